import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evolve
from evolve.analysis.fitting.smoothing import LeaveOneOut

MIDDLES = (np.arange(100) + 0.5) / 100
CROSS = "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])"


@settings(max_examples=12)
@given(st.sampled_from(["comonotone()", "frank(theta=-4)", CROSS]), st.floats(-4, -0.6))
def test_the_time_of_a_flow_comes_back(text, exponent):
    start = evolve.copula(text)
    found = evolve.fit_time(start, evolve.Evolved(start, 10**exponent))
    assert found == pytest.approx(10**exponent, rel=1e-10)


@pytest.mark.parametrize("diffusivity", [1, 4, (0.5, 2)])
def test_one_mode_decays_as_its_closed_form_says(diffusivity):
    source, target = (f"formula('u*v+{a}*sin(pi*u)*sin(2*pi*v)')" for a in (0.04, 0.01))
    along_u, along_v = np.broadcast_to(diffusivity, 2)
    expected = np.log(4) / (np.pi**2 * (along_u + 4 * along_v))
    assert evolve.fit_time(source, target, diffusivity=diffusivity) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flow", "source", "target", "expected"),
    [
        ("gaussian", "gaussian(rho=0.6)", "gaussian(rho=0.5)", np.log(1.2) / 2),
        ("jacobi", "fgm(theta=-1)", "fgm(theta=-0.2)", np.log(5) / 4),
        ("logistic", "clayton(theta=2)", "evolved(clayton(theta=2), t=0.3, flow='logistic')", 0.3),
        ("logistic", "frank(theta=2)", "frank(theta=-2)", np.inf),
    ],
)
def test_the_time_under_each_flow(flow, source, target, expected):
    assert evolve.fit_time(source, target, flow=flow) == pytest.approx(expected, rel=1e-10)


def test_a_coefficient_of_ones_own_is_refused():
    with pytest.raises(evolve.InputError, match="choose one of the flows heat"):
        evolve.fit_time("frank(theta=2)", "frank(theta=1)", flow="u*(1-u)")


def test_a_time_that_the_modes_do_not_settle_is_named():
    points = evolve.Frank(3).sample(1000, rng=0)
    with pytest.warns(evolve.EvolveWarning, match="may be off"):
        evolve.fit_time(points, points + np.random.default_rng(0).normal(0, 5e-4, points.shape))


@pytest.mark.parametrize("flow", ["heat", "gaussian", "jacobi"])
def test_the_time_to_data_minimises_the_distance_on_a_grid(flow):
    source, points = evolve.Gumbel(4), evolve.Frank(3).sample(500, rng=0)
    t, target = evolve.fit_time(source, points, flow=flow), evolve.Empirical(*points.T)
    u, v = MIDDLES[:, None], MIDDLES
    shorter, best, longer = (
        np.sum((evolve.Evolved(source, t * factor, flow=flow).cdf(u, v) - target.cdf(u, v)) ** 2)
        for factor in (0.99, 1, 1.01)
    )
    assert best < min(shorter, longer)
    assert evolve.fit_time(source, points[::-1].tolist(), flow=flow) == pytest.approx(t, rel=1e-12)


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("frank(theta=2)", "frank(theta=2)", 0),
        ("frank(theta=2)", "frank(theta=5)", 0),
        ("independence()", "frank(theta=2)", 0),
        ("frank(theta=2)", "frank(theta=-2)", np.inf),
        (CROSS, "independence()", np.inf),
    ],
)
def test_the_ends_of_the_flow(source, target, expected):
    assert evolve.fit_time(source, target) == expected


@pytest.mark.parametrize("digits", [9, 1])
def test_the_cross_validation_against_reflected_normal_kernels(digits):
    points, t = evolve.Clayton(2).sample(60, rng=0).round(digits), 0.004
    scale, n = np.sqrt(2 * t), len(points)

    def twice_integrated(x):
        return x * stats.norm.cdf(x, 0, scale) + scale**2 * stats.norm.pdf(x, 0, scale)

    def kernel(values):
        """The mean density that each interval of ranks spreads on each other one."""
        low, high = (stats.rankdata(values, "min") - 1) / n, stats.rankdata(values, "max") / n
        total = 0
        for a, b in ((low, high), (-high, -low), (2 - high, 2 - low)):
            for end, sign in ((high[:, None], 1), (low[:, None], -1)):
                total += sign * (twice_integrated(end - a) - twice_integrated(end - b))
        return total / np.outer(high - low, high - low) * (1 - np.eye(n))

    along_u, along_v = map(kernel, points.T)
    others = (n - 1) * (along_u * along_v).sum(1) / along_u.sum(1) / along_v.sum(1)
    expected = np.log(((n - 1) * others + 1) / n).sum()
    assert LeaveOneOut(evolve.Empirical(*points.T))(t) == pytest.approx(expected, rel=1e-9)


def test_the_smooth_estimate_is_nearer_the_truth_than_with_other_times():
    truth = evolve.Frank(6)
    found = evolve.smooth(truth.sample(2000, rng=0))
    u, v = MIDDLES[:, None], MIDDLES
    rougher, best, flatter = (
        np.mean((evolve.Evolved(found.copula, found.t * factor).pdf(u, v) - truth.pdf(u, v)) ** 2)
        for factor in (0.25, 1, 4)
    )
    assert best < min(rougher, flatter, 0.05)
    assert evolve.check(found).ok


def test_smoothing_ignores_the_order_of_rows():
    tied = evolve.Gumbel(2).sample(300, rng=0).round(1)
    assert evolve.smooth(tied).t == evolve.smooth(*tied[::-1].T).t


def test_the_ends_of_smoothing():
    x, y = np.meshgrid(np.arange(12), np.arange(12))
    assert abs(evolve.smooth(x.ravel(), y.ravel()).kendall_tau()) < 1e-12
    with pytest.warns(evolve.EvolveWarning, match="still rises"):
        assert evolve.smooth(np.arange(800), np.arange(800)).t == pytest.approx(1e-5)
