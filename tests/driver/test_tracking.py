"""Value at risk and expected shortfall along a run, by every way of asking for one."""

import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.io.archive import writing

X, Y = evolve.Clayton(2).sample(300, rng=0).round(3).T
DATA = evolve.Empirical(X, Y)
RISK = {"track": ["var(0.9)", "es(0.9)"], "margins": ("data", "data"), "loss": (-1, -2), "grid": 16}


def by_hand(t, **flow):
    joint = evolve.Joint(evolve.Evolved(DATA, t, **flow), X, Y)
    return [joint.value_at_risk(0.9, (-1, -2)), joint.expected_shortfall(0.9, (-1, -2))]


def figures(run, time):
    return [float(run[name].sel(time=time)) for name in ("var_0.9", "es_0.9")]


@pytest.mark.parametrize(
    ("settings", "tolerance"), [({}, 1e-12), ({"solver": "fd", "grid": 128}, 2e-3)]
)
def test_backward_to_the_historical_figures(settings, tolerance):
    run = evolve.solve(DATA, [0, 0.1], maturity=0.1, flow="jacobi", **RISK | settings)
    losses = np.sort(-X - 2 * Y)
    assert figures(run, 0.1) == [losses[269], pytest.approx(losses[270:].mean(), rel=1e-14)]
    assert figures(run, 0) == pytest.approx(by_hand(0.1, flow="jacobi"), rel=tolerance)


def test_a_grid_too_coarse_for_the_tail_is_said():
    with pytest.warns(evolve.EvolveWarning, match="grid is too coarse"):
        evolve.solve("gumbel(3)", [0.1], flow="logistic", solver="fd", grid=16, track="es(0.99)")


@pytest.mark.parametrize("margins", ["data", (X * 2, "norm")], ids=["data", "array"])
def test_a_resumed_run_has_its_margins(margins, tmp_path, monkeypatch):
    settings, write = RISK | {"margins": margins}, writing.Writer.write

    def interrupted(self, index, *more):
        if index:
            raise KeyboardInterrupt
        write(self, index, *more)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writing.Writer, "write", interrupted)
        evolve.solve(DATA, [0, 0.1], store=tmp_path / "a.h5", **settings)
    with evolve.resume(tmp_path / "a.h5") as resumed:
        xr.testing.assert_allclose(resumed, evolve.solve(DATA, [0, 0.1], **settings), rtol=1e-13)


def test_flags_files_and_sweeps(cli, tmp_path):
    np.savetxt(tmp_path / "d.csv", np.column_stack([X, Y]), "%.3f", ",", header="a,b", comments="")
    flags = ("--track", "var(0.9),es(0.9)", "--margins", "data", "data", "--loss", -1, -2)
    found = cli("run", "d.csv", "--times", 0.1, "--grid", 4, "--json", *flags).json
    assert found["var_0.9"] + found["es_0.9"] == pytest.approx(by_hand(0.1), rel=1e-12)
    (tmp_path / "e.toml").write_text(
        'source = "d.csv"\ntimes = [0.1]\ngrid = 4\ntrack = ["es(0.9)"]\nmargins = "data"\n'
        "[sweep]\nloss = [[-1, -2], [-2, -4]]\n"
    )
    swept = cli("sweep", "e.toml", "--workers", 1, "--json").json
    assert np.ravel(swept["es_0.9"]) == pytest.approx(found["es_0.9"][0] * np.array([1, 2]))


def test_an_infinite_shortfall_is_called_so(cli):
    arguments = ("run", "frank(2)", "--times", 0, "--track", "es(0.9)", "--margins", "levy", "norm")
    assert " inf\n" in cli(*arguments).out
    found = cli(*arguments, "--json")
    assert found.json["es_0.9"] == [None] and "es_0.9 is infinite" in found.err


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"track": "var"}, "needs a level"),
        ({"track": "es(1)"}, "between 0 and 1"),
        ({"loss": (0, 0)}, "both zero"),
        ({"margins": "data"}, "comes from data"),
        ({"margins": "data", "track": "pearson"}, "no density"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(evolve.InputError, match=cause):
        evolve.solve("frank(2)", [0.1], **settings)
