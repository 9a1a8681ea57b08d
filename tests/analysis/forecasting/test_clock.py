"""A diffusivity that the data set."""

import pickle

import numpy as np
import pandas as pd
import pytest

import evolve

POINTS = evolve.Dynamic("gaussian", 0.1, -0.3, 0.95).simulate(520, rng=0)
START = evolve.Empirical(*POINTS.T)


@pytest.mark.parametrize("equation", [{}, {"flow": "jacobi", "target": "history"}])
def test_a_horizon_of_observations_is_the_forecasts_time(equation):
    found = evolve.forecast(POINTS, **equation)
    quick = {"grid": 4, "accuracy": 1e-3}
    run = evolve.solve(START, steps=1, diffusivity="data", **quick, **equation)
    own = {"flow": found.flow, "target": found.target, "pull": found.pull}
    assert run["time"].values.tolist() == [0, 250]
    assert run.attrs["unit"] == "observations"
    expected = evolve.solve(START, [0, found.t], **quick, **own)
    np.testing.assert_allclose(run["tau"], expected["tau"], atol=1e-9)


def test_the_command_names_the_unit_and_the_archive_keeps_it(cli):
    pd.DataFrame(POINTS[:100], columns=["a", "b"]).to_csv("a.csv", index=False)
    flags = ("--diffusivity", "data", "--until", 50, "--steps", 2, "--grid", 4, "-o", "a.h5")
    assert "t in observations" in cli("run", "a.csv", *flags).out
    found = cli("show", "a.h5", "--json").json
    assert (found["unit"], found["time"]) == ("observations", [0, 25, 50])
    assert found["diffusivity"][0] == evolve.forecast(POINTS[:100], window=25, step=2).diffusivity
    assert "unit" not in cli("run", "a.h5", "--diffusivity", 2, "--json").json


def test_what_sets_no_speed_is_refused():
    twice = evolve.Empirical(*np.tile(POINTS[:250].T, 2))
    for start, message in [
        ("clayton(theta=2)", "start that comes from data"),
        ("clayton(theta=2, dim=3)", "two series, not 3"),
        (evolve.Empirical(*POINTS[:30].T), "needs 40 observations"),
        (twice, "does not fade"),
    ]:
        with pytest.raises(evolve.InputError, match=message):
            evolve.solve(start, [1], diffusivity="data")
    with pytest.raises(evolve.InputError, match="unit must be"):
        evolve.solve("independence", [1], unit="<b>")


def test_solve_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(evolve.solve)) is evolve.solve
