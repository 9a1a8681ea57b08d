"""The verdict has to fail for a wrong solver, wherever the fault lies."""

import numpy as np
import pytest

import evolve
from evolve.flows import gaussian, heat, jacobi, logistic
from evolve.flows.flow import Flow

FLOWS = {
    "heat": heat.Heat,
    "gaussian": gaussian.GaussianFlow,
    "jacobi": jacobi.Jacobi,
    "logistic": logistic.Logistic,
}
CROSS = "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])"


def solved(start="comonotone", flow="heat", **options):
    times = np.linspace(0, 2 / FLOWS[flow].gap, 6)
    return evolve.solve(start, times, flow=flow, **{"grid": 32} | options)


def failing(run):
    return {name for name, verdict in evolve.decay(run).checks.items() if not verdict}


@pytest.fixture
def spoil(monkeypatch):
    """Multiplies some of the rates of a flow's modes, for the solver and for the analysis alike."""

    def spoil(flow, factor, which=slice(None)):
        right, changed = FLOWS[flow].modes, {}

        def modes(self, count, horizon):
            if (found := right(self, count, horizon)) not in changed:
                changed[found] = rates = found.rates.copy()
                rates[which] *= factor
                monkeypatch.setattr(found, "rates", rates)
            return found

        monkeypatch.setattr(FLOWS[flow], "modes", modes)

    return spoil


@pytest.mark.parametrize(
    ("flow", "factor"), [("heat", 1.2), ("gaussian", 1.0001), ("jacobi", 0.99), ("logistic", 1.01)]
)
def test_wrong_eigenvalues_fail(spoil, flow, factor):
    spoil(flow, factor)
    by_kernel = {"kernel"} if FLOWS[flow].scale else set()
    assert {"sine_series", "energy_identity"} | by_kernel <= failing(solved(flow=flow))


def test_one_wrong_eigenvalue_that_rho_cannot_see_fails(spoil):
    spoil("heat", 1.01, 1)
    assert "sine_series" in failing(solved(CROSS, surfaces=False))


def test_wrong_eigenvalues_fail_under_a_pull_and_from_a_callable(spoil):
    spoil("heat", 1.01)
    assert "sine_series" in failing(solved(target="fgm(theta=-1)", pull=5))
    assert "sine_series" in failing(solved(lambda u, v: u * v * (1 + (1 - u) * (1 - v))))


def test_a_flow_whose_clock_runs_fast_fails(monkeypatch):
    for name in ("axis_times", "axis_times_at"):
        right = getattr(Flow, name)
        monkeypatch.setattr(Flow, name, lambda self, t, f=right: f(self, 1.01 * np.asarray(t)))
    assert {"sine_series", "kernel"} <= failing(solved())


@pytest.mark.parametrize(
    ("factor", "options"),
    [(1.2, {"solver": "fd", "grid": 64}), (1.01, {}), (1.01, {"flow": "logistic"})],
)
def test_a_trajectory_with_scaled_times_fails(factor, options):
    run = solved(**options)
    assert not failing(run)
    assert "sine_series" in failing(run.assign_coords(time=run.time * factor))


def test_the_energy_identity_reads_the_surfaces():
    run, x = solved(), np.linspace(0, 1, 33)
    run["cdf"].values[3:5] = (
        np.outer(x, x)
        + 0.1
        * np.outer(*np.sin(np.pi * np.outer([1, 2], x)))
        * run["l2_distance"].values[3:5, None, None]
    )
    assert failing(run) == {"energy_identity"}


def test_the_bound_on_the_cdf_reads_the_surfaces():
    run = solved(flow="jacobi")
    run["cdf"].values[4, 16, 16] += 0.02
    assert "gap_bound" in failing(run)
