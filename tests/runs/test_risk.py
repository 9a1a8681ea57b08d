import runpy

import numpy as np
import pandas as pd
import pytest

import evolve


def test_the_yen_portfolio(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = {"heat": [0, 0.006, 2], "logistic": [0, 0.25]}
    runs, limits = runpy.run_path(root / "runs/risk.py")["main"](times)
    prices = pd.read_csv(root / "runs/yen.csv")[["JPY_per_USD", "JPY_per_EUR"]].dropna()
    losses = -50 * np.diff(np.log(prices), axis=0).sum(axis=1)
    heat, logistic = (run["var_0.99"].values for run in runs.values())
    historical = np.quantile(losses, 0.99, method="inverted_cdf")
    assert heat[0] == logistic[0] == pytest.approx(historical, rel=1e-9)
    assert heat[-1] == pytest.approx(limits["var_0.99"], rel=1e-9)
    assert [float(run["tau"][1]) for run in runs.values()] == pytest.approx([0.33] * 2, abs=0.005)
    lost = (historical - np.array([heat[1], logistic[1]])) / (historical - heat[-1])
    assert lost[0] > 0.5 and lost[1] == pytest.approx(0.1, abs=0.03)
    assert (tmp_path / "out/risk.png").read_bytes().startswith(b"\x89PNG")


def test_one_start_under_several_flows(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(root / "runs/flows.py")["main"](["jacobi"])
    start, later = found.values()
    assert later.kendall_tau() == pytest.approx(0.35, abs=1e-5)
    assert later.spearman_rho() == pytest.approx(start.spearman_rho() * np.exp(-4 * later.t))
    assert (tmp_path / "out/flows.png").read_bytes().startswith(b"\x89PNG")


def test_a_tail_survives_one_flow_and_not_another(root, cli):
    assert cli("sweep", root / "runs/tails.toml", "--workers", 1).status == 0
    page = (root / "docs/flows.md").read_text(encoding="utf-8")
    with evolve.load("out/tails.h5") as sweep:
        assert sweep["lower_tail"].sel(time=0.1).values == pytest.approx([0, 0.62046743], abs=1e-8)
        for flow in ("heat", "logistic"):
            row = sweep["lower_lambda_0.01"].sel(flow=flow, time=[0, 0.01, 0.05, 0.2]).values
            assert f"| `{flow}` | {' | '.join(f'{x:.3f}' for x in row)} |" in page
