"""What each flow must do: reference values, closed forms, and agreement with its own sampler."""

import json
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import evolve
from evolve.flows.registry import FLOWS, make_flow
from evolve.solvers.pointwise import kernel_excess

REFERENCE = json.loads((Path(__file__).parents[1] / "data/flows.json").read_text())
CASES = REFERENCE["flows"] + REFERENCE["targets"]
POINTS = np.array(REFERENCE["cdf_points"])
flows = pytest.mark.parametrize("flow", FLOWS)


def equation(case):
    return {key: case[key] for key in ("flow", "target", "pull") if key in case}


def named(case):
    return f"{case['flow']}-{case['copula']}"


@pytest.mark.parametrize("case", CASES, ids=named)
def test_the_series_gives_the_reference_values(case):
    run = evolve.solve(case["copula"], case["time"], grid=8, **equation(case))
    for name in ("tau", "rho", "l2_distance"):
        assert run[name].values == pytest.approx(case[name], abs=1e-11)
    assert run.cdf.values[:, *(8 * POINTS.T).astype(int)] == pytest.approx(
        np.array(case["cdf"]), abs=1e-10
    )
    missed = np.maximum(abs(run.tau - case["tau"]), abs(run.rho - case["rho"]))
    assert (missed <= run.error + 2 * case["agreement"]).all()
    assert run.error.max() < 1e-9


@pytest.mark.parametrize("case", CASES, ids=named)
def test_finite_differences_come_near_them_and_know_how_near(case):
    run = evolve.solve(case["copula"], case["time"], grid=64, solver="fd", **equation(case))
    missed = np.maximum(abs(run.tau - case["tau"]), abs(run.rho - case["rho"]))
    assert (missed <= np.minimum(run.error, 4e-3)).all()
    assert run.min_volume.min() > -1e-15


@pytest.mark.parametrize("diffusivity", [(0.3, 2), (0, 1)])
def test_a_gaussian_start_stays_gaussian_under_the_gaussian_flow(diffusivity):
    times = np.array([0.03, 0.5, 4])
    run = evolve.solve(
        "gaussian(rho=-0.8)", times, flow="gaussian", diffusivity=diffusivity, grid=5
    )
    r = -0.8 * np.exp(-np.sum(np.broadcast_to(diffusivity, 2)) * times)
    assert run.tau.values == pytest.approx(2 / np.pi * np.arcsin(r), abs=1e-11)
    assert run.rho.values == pytest.approx(6 / np.pi * np.arcsin(r / 2), abs=1e-11)
    assert abs(run.cdf[1] - evolve.Gaussian(r[1]).cdf(run.u, run.v)).max() < 1e-11


@pytest.mark.parametrize("start", ["countermonotone", "joe(theta=4)", "shuffle([3, 1, 2])"])
def test_rho_decays_as_one_exponential_under_the_jacobi_flow(start):
    run = evolve.solve(start, [0, 0.001, 0.1, 10], flow="jacobi", grid=4)
    assert run.rho.values == pytest.approx(run.rho.values[0] * np.exp(-4 * run.time), rel=1e-11)


def test_fgm_stays_fgm_under_the_jacobi_flow():
    found = evolve.Evolved("fgm(theta=0.9)", 0.2, flow="jacobi")
    expected = evolve.FGM(0.9 * np.exp(-0.8))
    assert found.pdf(*POINTS.T) == pytest.approx(expected.pdf(*POINTS.T), abs=1e-12)


@pytest.mark.parametrize("t", [1e-9, 0.1, 1, 9])
def test_the_logistic_flow_keeps_the_tails_of_the_comonotone_copula(t):
    found = evolve.Evolved("comonotone", t, flow="logistic").tail_dependence()
    assert found == pytest.approx([2 * stats.norm.cdf(-np.sqrt(t))] * 2, abs=1e-10)


@pytest.mark.parametrize(("t", "lower"), [(0.1, 0.62046743), (1, 0.28355019)])
def test_the_tail_coefficient_is_the_limit_of_lambda(t, lower):
    evolved = evolve.Evolved("clayton(theta=2)", t, flow="logistic")
    assert evolved.tail_dependence() == pytest.approx((lower, 0), abs=1e-8)
    assert evolved.quantile_dependence(1e-9, "lower") == pytest.approx(lower, abs=1e-6)


@pytest.mark.parametrize("flow", ["heat", "gaussian", "jacobi"])
def test_the_other_flows_leave_no_tail_dependence(flow):
    run = evolve.solve("gumbel(theta=3)", [0, 0.3], flow=flow, track="tails", grid=2)
    assert run.upper_tail.values == pytest.approx([2 - 2 ** (1 / 3), 0])


def test_lambda_is_right_at_a_time_too_short_for_any_grid():
    run = evolve.solve("comonotone", [1e-8], track=["lambda(0.9999)"], grid=4)
    near, below = 1e-4 / np.sqrt(2e-8), stats.norm.cdf  # the chance that both moves end so near
    both = integrate.quad(lambda w: (below(near - w) - below(-near - w)) ** 2, 0, 12)[0]
    assert run["lambda_0.9999"].item() == pytest.approx(both / near, abs=1e-9)


@pytest.mark.parametrize(
    ("flow", "pull"), [*((flow, 0) for flow in FLOWS), ("heat", 1), ("jacobi", 1)]
)
def test_paths_agree_with_the_solver(flow, pull):
    # Under the other pulled flows the kernel stands between them: below, and in solvers/joint.
    unit, n = 1 / FLOWS[flow]().gap, 40_000
    given = {
        "flow": flow,
        "diffusivity": (1, 0.4),
        "target": "frank(theta=-6)",
        "pull": pull / unit,
    }
    times = [0.1 * unit, 0.5 * unit]
    paths = evolve.sample_paths("clayton(theta=3)", times, n, rng=1, **given)
    run = evolve.solve("clayton(theta=3)", times, grid=5, **given)
    for points, cdf in zip(paths.transpose(1, 2, 0), run.cdf.values, strict=True):
        counts = np.histogram2d(*points, 5, [[0, 1]] * 2)[0]
        expected = n * np.diff(np.diff(cdf, axis=0), axis=1)
        assert stats.chisquare(counts.ravel(), expected.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("flow", ["heat", "gaussian", "logistic"])
def test_a_pull_agrees_with_a_quadrature_of_the_kernel(flow):
    unit, start = 1 / FLOWS[flow]().gap, evolve.Gumbel(2)
    given = {"flow": flow, "target": "clayton(theta=1)", "pull": 2 / unit}
    found = evolve.Evolved(start, 0.3 * unit, **given).cdf(0.3, 0.6) - 0.18
    assert found == pytest.approx(
        kernel_excess(start, make_flow(**given), 0.3 * unit, 0.3, 0.6), abs=1e-10
    )


def test_a_pull_leads_to_the_target_diffused_for_an_exponential_time():
    run = evolve.solve("joe(theta=3)", [50], flow="jacobi", target="fgm(theta=1)", pull=6, grid=2)
    assert run.rho.item() == pytest.approx(6 / (6 + 4) / 3, abs=1e-12)


@flows
def test_backward_is_forward_read_from_the_maturity(flow):
    back = evolve.solve("shuffle([3, 1, 2])", [0.25, 0.5, 1], maturity=1, flow=flow, grid=4)
    forth = evolve.solve("shuffle([3, 1, 2])", [0, 0.5, 0.75], flow=flow, grid=4)
    assert back.cdf.values == pytest.approx(forth.cdf.values[::-1], abs=1e-15)


@pytest.mark.parametrize(
    ("flow", "start"), list(zip(FLOWS, cycle(["clayton(theta=-0.7)", "comonotone"])))
)
def test_however_short_the_time_a_frame_is_a_copula(flow, start):
    run = evolve.solve(start, [1e-12, 1e-7], flow=flow, grid=37)
    assert run.min_volume.min() > -1e-14
    assert (abs(run.tau - evolve.copula(start).kendall_tau()) <= run.error + 2e-3).all()


def test_no_diffusion_along_one_axis_costs_no_digits():
    m = np.arange(1, 200)
    damped = 2 / (np.pi * m) ** 2 * np.exp(-0.02 * (np.pi * m) ** 2)
    run = evolve.solve("comonotone", [0.02], diffusivity=(0, 1), grid=4)
    assert run.cdf[0, 2, 2] == pytest.approx(0.25 + damped @ (m % 2), abs=1e-12)
    assert run.rho.item() == pytest.approx(48 / np.pi**2 * damped @ (m % 2 / m**2), abs=1e-12)


TIED = evolve.Empirical(*evolve.Tawn(3, 0.4, 0.9).sample(600, rng=0).round(3).T)


@pytest.mark.parametrize("diffusivity", [(0, 1), (1, 0)])
@pytest.mark.parametrize(
    "start",
    [
        TIED,
        evolve.Rotated(TIED, 90),
        evolve.Mixture([evolve.Transposed(TIED), "fgm(1)"]),
        evolve.Checkerboard(np.roll(np.eye(150), 40, axis=1) / 150),
        evolve.Shuffle(np.arange(50) * 17 % 50, flips=[True, False] * 25),
        evolve.OrdinalSum([TIED, "countermonotone"], [[0, 0.5], [0.7, 0.9]]),
    ],
    ids=["data", "rotated", "mixed", "cells", "segments", "squares"],
)
def test_nor_does_it_for_data_and_other_starts_with_many_kinks(start, diffusivity):
    run = evolve.solve(start, [0.3], flow="jacobi", diffusivity=diffusivity, grid=5)
    assert run.rho.item() == pytest.approx(start.spearman_rho() * np.exp(-0.6), abs=1e-12)
    assert run.error.item() < 1e-10
    # Along a line of the grid, the heat flow of one axis is a sine series in the other.
    run, x, m = evolve.solve(start, [0.02], diffusivity=diffusivity, grid=5), np.arange(6) / 5, 15
    w, modes = (np.arange(6000) + 0.5) / 6000, np.pi * np.arange(1, m)[:, None]
    line = start.cdf(0.4, w) if diffusivity[1] else start.cdf(w, 0.4)
    terms = 2 * np.mean((line - 0.4 * w) * np.sin(modes * w), 1) * np.exp(-0.02 * modes.T**2)
    found = run.cdf[0, 2] if diffusivity[1] else run.cdf[0, :, 2]
    assert found.values == pytest.approx(0.4 * x + terms[0] @ np.sin(modes * x), abs=1e-8)


@pytest.mark.parametrize("t", [2e-4, 0.5])
def test_a_strong_pull_to_a_singular_target_leaves_a_copula(t):
    given = {"flow": "jacobi", "target": "comonotone", "pull": 2000}
    run = evolve.solve("countermonotone", [t], grid=128, **given)
    assert run.min_volume > -1e-14
    assert run.error < 1e-4
    drawn = -np.expm1(-2004 * t)
    assert run.rho.item() == pytest.approx(drawn * 2000 / 2004 - (1 - drawn), abs=1e-12)
    if t == 2e-4:
        fine = evolve.solve("countermonotone", [t], grid=256, solver="fd", **given)
        assert abs(run.cdf.values - fine.cdf.values[:, ::2, ::2]).max() < 3e-4


@pytest.mark.parametrize(
    ("flow", "start"), [("gaussian", "bb1(1, 1.5)"), ("logistic", "survival(bb1(1, 1.5))")]
)
def test_a_smooth_start_with_two_tails_keeps_its_digits_at_any_time(flow, start):
    run = evolve.solve(start, [1e-15], flow=flow, grid=2)
    assert abs(run.tau.item() - (1 - 2 / 4.5)) <= min(run.error.item(), 1e-11)
