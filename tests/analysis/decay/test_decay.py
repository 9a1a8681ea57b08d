import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evolve

PI2 = np.pi**2
TIMES = np.linspace(0, 1, 101)
NAMES = ("tau", "rho", "l2_distance")
CROSS = "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])"


def waves(*modes):
    """The spec of uv plus a sin(m pi u) sin(n pi v) for each (a, m, n)."""
    terms = "".join(f"+({a})*sin({m}*pi*u)*sin({n}*pi*v)" for a, m, n in modes)
    return f'formula("u*v{terms}")'


def data(n, seed=0):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    return evolve.Empirical(x, x / 2 + noise)


def study(start, times=TIMES, **options):
    return evolve.decay(evolve.solve(start, times, **{"grid": 16} | options))


def assert_rates(result, multiples):
    """Each rate is a multiple of pi^2, or None where the quantity vanishes."""
    assert result.ok
    for name, multiple in zip(NAMES, multiples, strict=True):
        rate = result[name]
        if multiple is None:
            assert (rate.status, rate.fitted, rate.predicted) == ("identically zero", None, None)
        else:
            assert rate.predicted == pytest.approx(multiple * PI2, rel=1e-12)
            assert rate.fitted == pytest.approx(multiple * PI2, rel=1e-6)
            assert abs(rate.fitted - multiple * PI2) <= rate.uncertainty


STARTS = {
    "clayton": ("clayton(theta=2)", (2, 2, 2)),
    "negative": ("frank(theta=-5)", (2, 2, 2)),
    "singular": ("comonotone()", (2, 2, 2)),
    "asymmetric": ("marshall_olkin(alpha=0.3, beta=0.7)", (2, 2, 2)),
    "nearly independent": ("fgm(theta=1e-9)", (2, 2, 2)),
    "data": (data(5000), (2, 2, 2)),
    "rotated data": (evolve.Rotated(data(300), 90), (2, 2, 2)),
    "symmetric data": (
        evolve.Empirical(np.arange(-9, 10), np.arange(-9, 10) ** 2),
        (None, None, 5),
    ),
    "cross": (CROSS, (None, None, 8)),
    "cross as a formula": ('formula("(min(u,v)+max(u+v-1,0))/2")', (None, None, 8)),
    "one wave": (waves((0.04, 1, 2)), (None, None, 5)),
    "callable": (lambda u, v: u * v * (1 + (1 - u) * (1 - 2 * u) * (1 - v)), (None, None, 5)),
    "tau from a pair": (waves((0.02, 1, 2), (0.02, 2, 1)), (10, None, 5)),
    "three rates": (waves((0.01, 1, 2), (0.01, 2, 1), (0.004, 3, 3)), (10, 18, 5)),
    "close rates": (waves((0.002, 3, 4), (0.002, 1, 5)), (26, 26, 25)),
    "cancelling": (waves((0.01, 1, 3), (-0.01, 3, 1), (0.002, 3, 3)), (18, 18, 10)),
    "underflowing": (waves((0.001, 9, 9)), (162, 162, 162)),
    "faint slowest mode": (waves((1e-12, 1, 1), (0.04, 1, 2)), (2, 2, 2)),
    "independence": ('formula("u*v")', (None, None, None)),
}


@pytest.mark.parametrize("name", STARTS)
def test_fitted_and_predicted_rates_are_the_true_ones(name):
    start, multiples = STARTS[name]
    assert_rates(study(start), multiples)


@settings(max_examples=12)
@given(st.integers(1, 6), st.integers(1, 6), st.sampled_from([0.25, 0.5, 1]))
def test_one_mode_decays_at_its_own_rate(m, n, along_v):
    result = study(waves((0.05 / (m * n), m, n)), TIMES[::4], diffusivity=(1, along_v))
    own = m**2 + along_v * n**2
    assert_rates(result, (own, own, own) if m * n % 2 else (None, None, own))
    assert result.l2_distance.amplitude == pytest.approx(0.025 / (m * n), rel=1e-6)


@pytest.mark.parametrize(
    ("times", "options", "multiple"),
    [
        (TIMES, {"maturity": 1}, 2),
        (TIMES, {"maturity": 1.5}, 2),
        (TIMES, {"surfaces": False}, 2),
        (TIMES, {"diffusivity": (1, 0.3)}, 1.3),
        (TIMES * 1e-6, {"diffusivity": 1e6}, 2e6),
        (np.append(0, np.geomspace(1e-3, 1, 40)), {}, 2),
        (TIMES[::2] * 100, {}, 2),
        (TIMES[:51] / 2, {}, 2),
    ],
)
def test_any_kind_of_spectral_run_shows_its_rate(times, options, multiple):
    result = study(data(200), times, **options)
    assert_rates(result, [multiple] * 3)
    assert result["B"] == pytest.approx(multiple * PI2)


def test_a_callable_needs_no_frame_at_the_start():
    assert_rates(study(STARTS["callable"][0], TIMES[10::10]), (None, None, 5))


def test_a_start_built_on_cells_gets_its_gradient_or_the_bound_on_it():
    # D is half a product of two tents, and the square of its gradient integrates to 1/24.
    start = evolve.Mixture([evolve.Checkerboard(np.eye(2) / 2), evolve.Independence()], [0.5, 0.5])
    assert study(start, [0, 0.1])["A"] == pytest.approx(20 * start.l2_distance() + 2 / 24)
    start = evolve.Mixture([evolve.Checkerboard(np.eye(200) / 200), evolve.Frank(2)], [0.5, 0.5])
    assert study(start, [0, 0.1])["A"] == pytest.approx(20 * start.l2_distance() + 2 / 3)


def test_amplitudes_and_constants_have_their_closed_forms():
    # For FGM, D = u(1-u) v(1-v): a_11 = 64 / pi^6, ||D|| = 1/30 and ||grad D||^2 = 1/45.
    result, first = study("fgm(theta=1)"), 64 / np.pi**6
    for name, weight in zip(NAMES, (32 / PI2, 48 / PI2, 1 / 2), strict=True):
        assert result[name].amplitude == pytest.approx(weight * first, rel=1e-9)
        assert result[name].predicted_amplitude == pytest.approx(weight * first, rel=1e-12)
        assert result[name].half_life == pytest.approx(np.log(2) / (2 * PI2))
        assert 0 <= result[name].window[0] < result[name].window[1] <= 1
    assert result["A"] == pytest.approx(20 / 30 + 2 / 45, rel=1e-12)
    assert study("comonotone()")["A"] == pytest.approx(20 / 90**0.5 + 2 / 3, rel=1e-10)


@pytest.mark.parametrize(
    "start",
    [
        evolve.Empirical([1, 1, 1, 2, 3, 3, 4, 4], [5, 5, 6, 5, 7, 8, 8, 6]),
        evolve.Transposed(evolve.Empirical([1, 2, 3, 4], [1, 3, 2, 4])),
        evolve.Checkerboard(np.array([[2, 1, 1, 0], [0, 1, 1, 2]]) / 8),
        evolve.Evolved(evolve.Comonotone(), 0.02),
    ],
    ids=["ties", "transposed", "checkerboard", "evolved"],
)
def test_the_constant_agrees_with_differences_of_the_cdf(start):
    x = np.linspace(0, 1, 401)
    excess = start.cdf(x[:, None], x) - np.outer(x, x)
    gradient = sum(np.sum(np.diff(excess, axis=axis) ** 2) for axis in (0, 1))
    found = (study(start, [0, 0.1]).A - 20 * start.l2_distance()) / 2
    assert found == pytest.approx(gradient, rel=3e-4)


@pytest.mark.parametrize("times", [[0], [0.3], [0, 1], TIMES[::5] / 100])
def test_a_short_run_says_so_and_still_predicts(times):
    result = study(data(200), times)
    assert result.ok
    for name in NAMES:
        assert (result[name].status, result[name].fitted) == ("too short", None)
        assert result[name].predicted == pytest.approx(2 * PI2)


def test_a_faster_mode_that_hides_the_slowest_is_not_taken_for_it():
    rate = study(waves((1e-13, 1, 1), (0.04, 1, 2)), TIMES[:21]).l2_distance
    assert (rate.status, rate.predicted) == ("too short", pytest.approx(2 * PI2))


@pytest.mark.parametrize("dt_over_h", [0.08, None])
def test_the_finite_difference_rate_tends_to_the_true_one_at_order_two(dt_over_h):
    errors = []
    for grid in (16, 32, 64, 128):
        dt = dt_over_h and dt_over_h / grid
        result = study("frank(theta=5)", TIMES[:51:2], grid=grid, solver="fd", dt=dt)
        errors.append(abs(result.tau.fitted - 2 * PI2))
        assert result.ok and errors[-1] <= result.tau.uncertainty
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("grid", [16, 32, 64])
def test_default_steps_keep_the_rate_within_the_error_in_space(grid):
    fitted = study("fgm(theta=1)", TIMES[::5], grid=grid, solver="fd").tau.fitted
    assert fitted == pytest.approx(2 * PI2, rel=(np.pi / grid) ** 2 / 12)


def test_the_fit_reads_the_trajectory_and_not_the_coefficients():
    h, dt = 1 / 16, 1 / 2000
    result = study("fgm(theta=1)", TIMES[::4], solver="fd", scheme="explicit", dt=dt)
    of_scheme = -np.log(1 - 8 * dt / h**2 * np.sin(np.pi * h / 2) ** 2) / dt
    assert result.rho.fitted == pytest.approx(of_scheme, rel=1e-9)
    assert result.rho.predicted == pytest.approx(2 * PI2, rel=1e-14)


@pytest.mark.parametrize("name", ["singular", "data", "cross", "callable", "three rates"])
@pytest.mark.parametrize(
    "options",
    [
        {"grid": 5},
        {"scheme": "implicit", "dt": 0.025},
        {"scheme": "explicit", "grid": 8, "dt": 1 / 256},
        {"diffusivity": (0.2, 1), "maturity": 0.5},
    ],
)
def test_finite_differences_raise_no_false_alarm(name, options):
    result = study(STARTS[name][0], TIMES[:51:5], solver="fd", **options)
    assert [name for name, verdict in result.checks.items() if not verdict] == []
    for rate in (result.tau, result.rho, result.l2_distance):
        assert rate.fitted is None or abs(rate.fitted - rate.predicted) <= rate.uncertainty


@pytest.mark.parametrize(
    ("name", "factor", "check", "solver"),
    [
        ("tau", 10, "theorem", "spectral"),
        ("tau", 10, "theorem", "fd"),
        ("tau", 1.01, "tau_bound", "spectral"),
        ("rho", -2, "rho_bound", "spectral"),
        ("l2_distance", 1.1, "l2_bound", "spectral"),
        ("l2_distance", 1 - 1e-8, "energy_identity", "spectral"),
        ("l2_distance", 0.5, "sine_series", "fd"),
        ("rho", 1 - 1e-8, "sine_series", "spectral"),
        ("rho", np.nan, "theorem", "spectral"),
        ("min_volume", -1, "two_increasing", "spectral"),
    ],
)
def test_one_changed_number_fails_at_its_frame(name, factor, check, solver):
    run = evolve.solve("fgm(theta=1)", TIMES[::10], grid=48, solver=solver)
    run[name].values[8] *= factor
    result = evolve.decay(run)
    assert not result.ok
    assert result.checks[check].time == TIMES[80]


def test_a_trajectory_that_decays_too_slowly_fails_with_the_rate_that_it_shows():
    run = evolve.solve("fgm(theta=1)", TIMES, grid=4, diffusivity=0.9)
    result = evolve.decay(run.assign_attrs(diffusivity=1.0))
    assert not result.checks["theorem"]
    assert result.tau.fitted == pytest.approx(1.8 * PI2, rel=1e-6)


def test_what_is_not_one_run_is_refused():
    run = evolve.solve("fgm(theta=1)", [0, 1], grid=4)
    for bad, words in [
        ("fgm(theta=1)", "a run is needed"),
        (run.drop_vars("rho"), "no rho"),
        (run.isel(time=0), "whole trajectory"),
        (run.assign_attrs(kind="history"), "calendar time"),
    ]:
        with pytest.raises(evolve.InputError, match=words):
            evolve.decay(bad)


@pytest.mark.parametrize(
    ("times", "diffusivity"), [([0, 1e-9, 5e-6, 0.1, 0.5, 1], 1), (TIMES[::10], (1, 0))], ids=str
)
def test_frames_too_early_for_the_series_are_checked_too(times, diffusivity):
    result = evolve.decay(evolve.solve("frank(3)", times, diffusivity=diffusivity, grid=8))
    assert result.ok
    assert result.rho.predicted == pytest.approx(PI2 * np.sum(np.broadcast_to(diffusivity, 2)))
