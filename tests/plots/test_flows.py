"""The decay plots under other flows, and under a pull."""

import numpy as np
import pytest

import evolve
from evolve import plots

TIMES = np.linspace(0, 1, 11)


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.fixture(scope="module")
def pulled():
    """FGM is Jacobi's slowest mode, so theta' = -4 theta + 2 (1 - theta), and rho = theta / 3."""
    return evolve.solve("fgm(theta=-1)", TIMES, flow="jacobi", target="fgm(1)", pull=2, grid=4)


def test_under_a_pull_the_distance_from_the_limit_is_drawn(pulled, ax):
    plots.decay(pulled, measure="rho", ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 4 / 9 * np.exp(-6 * TIMES), rtol=1e-7)
    assert labels(ax) == ["ρ → 0.1111: rate 6", "predicted: 6", "dashed: below its limit"]
    assert ax.get_ylabel() == "|ρ − limit|, log scale"
    assert ax.get_title() == "fgm(theta=-1)\njacobi flow, pull 2 towards fgm(theta=1)"


def test_under_a_pull_the_bound_is_of_the_sum_of_the_distances(pulled, ax):
    plots.decay(pulled, ax=ax)
    (both,) = [line for line in ax.lines if line.get_label() == "sum for τ and ρ"]
    np.testing.assert_allclose(both.get_ydata(), 20 / 27 * np.exp(-6 * TIMES), rtol=1e-7)


def test_a_run_that_starts_at_its_limit_gives_that_value(pulled, ax):
    still = evolve.solve(evolve.FGM(1 / 3), TIMES, flow="jacobi", target="fgm(1)", pull=2, grid=4)
    plots.decay({"a": pulled, "b": still}, measure="rho", scaled=True, ax=ax)
    assert labels(ax) == ["a", "b: 0.1111 throughout", "predicted, r = 6"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), -4 / 9, rtol=1e-7)


def test_a_slope_is_not_called_a_rate(logistic, fgm, ax):
    tau, predicted, remark = labels(plots.decay(logistic, measure="tau", ax=ax))
    slope = -np.diff(np.log(logistic["tau"].values[-2:]))[0] / 0.25
    assert float(tau.removeprefix("τ: last slope ")) == pytest.approx(slope, rel=0.02)
    assert (predicted, remark) == ("predicted: 0.5", "no pure exponential")
    together = plots.figure([logistic, fgm], "decay").axes[0]
    assert "no pure exponential:\nlogistic flow" in labels(together)
