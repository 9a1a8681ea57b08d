import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evolve


@pytest.fixture(scope="module")
def script(root):
    return runpy.run_path(root / "runs/dynamic.py")


def test_trailing_ranks_look_only_back(script):
    values = np.random.default_rng(0).integers(40, size=260)
    expected = [stats.rankdata(values[end - 251 : end])[-1] / 252 for end in range(251, 261)]
    assert script["trailing_ranks"](values) == pytest.approx(expected)


def test_the_comparison_on_the_first_years(script, root, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = (root / "runs/yen.csv").read_text().splitlines()[:1402]
    Path("y.csv").write_text("\n".join(lines))
    found = script["main"](Path("y.csv"))
    assert f"Scored from {lines[702][:10]} on" in capsys.readouterr().out
    assert Path("out/dynamic.png").read_bytes().startswith(b"\x89PNG")
    points = np.column_stack([found.pairs.x, found.pairs.y])
    assert found.t == evolve.forecast(points[:700], step=50).t
    assert {len(scores) for scores in found.log_densities.values()} == {700}
    unchanged = evolve.backtest(points, step=50)["no_change"].sel(time=list(found.origins))
    assert found.squared_errors["no change"].mean() == pytest.approx(
        unchanged.values.mean(), rel=0.02
    )
