"""Values of copulas of many variables, against routes that share no code with them."""

import json
from functools import partial
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import evolve
from evolve.flows.registry import make_flow

KNOWN = json.loads((Path(__file__).parents[2] / "data/multivariate.json").read_text())
STRONG = [[1, 0.95, 0.9, 0.7], [0.95, 1, 0.93, 0.75], [0.9, 0.93, 1, 0.8], [0.7, 0.75, 0.8, 1]]
POINTS = np.array([[0.3, 0.3 + 1e-7, 0.31, 0.9, 0.6], [0.02, 0.7, 0.999, 0.45, 0.8]])


def transitions(flow, columns, t):
    return [partial(make_flow(flow=flow).transition, u, time=t) for u in columns]


@pytest.mark.parametrize("case", KNOWN["starts"], ids=lambda case: case["copula"][:26])
def test_values_agree_with_r(case):
    c = evolve.copula(case["copula"])
    for method in {"cdf", "pdf"} & case.keys():
        assert getattr(c, method)(case["points"]) == pytest.approx(case[method], rel=1e-12)


@pytest.mark.parametrize("case", KNOWN["evolved"], ids=lambda case: case["copula"][:26])
def test_one_rule_serves_every_time_of_the_heat_flow(case):
    rule = evolve.copula(case["copula"]).rule(np.sqrt(2 * case["time"][0]))
    for t, expected in zip(case["time"], case["cdf"], strict=True):
        found = rule.expectation(transitions("heat", np.transpose(case["points"]), t), paired=True)
        assert abs(found.values - expected).max() < min(found.error, 1e-10)


def one_factor(loadings, df, u):
    """The cdf as a double integral over the factor and the scale, by the trapezoid rule."""
    z, logs = np.linspace(-8, 8, 801), np.arange(-60 / min(df, 30), 3, 0.06)[:, None]
    scales, weights, x = np.ones((1, 1)), stats.norm.pdf(z), stats.norm.ppf(u)
    if df < np.inf:
        scales, x = np.exp(logs), stats.t.ppf(u, df)
        weights = weights * np.exp(df * (logs - scales**2 / 2))
    sides = zip(x, loadings, strict=True)
    shares = [special.ndtr((scales * x - a * z) / np.sqrt(1 - a * a)) for x, a in sides]
    return np.sum(weights * np.prod(shares, axis=0)) / weights.sum()


@pytest.mark.parametrize(
    ("loadings", "df"),
    [
        ([0.999, 0.998, -0.999], np.inf),
        ([0.99, 0.9, -0.6], 0.7),
        ([0.995, 0.99, -0.9, 0.2], np.inf),
        ([0.9, 0.99, 0.5, -0.7], 3.3),
        ([0.9, 0.6, 0.5, -0.7, 0.8], np.inf),
        ([0.7] * 12, 6),
    ],
)
def test_the_elliptical_cdf(loadings, df):
    rho = np.where(np.eye(len(loadings)), 1, np.outer(loadings, loadings))
    c = evolve.MultivariateStudent(rho, df) if df < np.inf else evolve.MultivariateGaussian(rho)
    points = np.tile(POINTS, 3)[:, : c.dim]
    assert c.cdf(points) == pytest.approx([one_factor(loadings, df, u) for u in points], abs=5e-10)


def test_singular_matrices():
    u, v, w = np.array([[0.3, 0.3 + 1e-9, 0.8], [0.6, 0.6, 0.4], [0.9, 0.7, 0.95]]).T
    opposed = evolve.copula("student([[1, 1, -1], [1, 1, -1], [-1, -1, 1]], df=3)")
    assert opposed.cdf(u, v, w) == pytest.approx(np.maximum(np.minimum(u, v) + w - 1, 0), abs=1e-12)
    assert opposed.pdf(0.5, 0.5, 0.5) == 0
    assert opposed.sample(9, rng=0) @ [1, 1, 2] == pytest.approx(np.full(9, 2))
    assert evolve.copula("gaussian(-0.5, dim=3)").cdf(0.5, 0.5, 0.5) == pytest.approx(0, abs=1e-12)
    found = opposed.expectation([lambda w: w[None]] * 3, 1, paired=True)
    assert abs(found.values[0] - 1 / 12) < found.error < 1e-4


def test_a_rough_cdf_says_how_rough():
    """A random walk stays below 0 for n steps with the chance C(2n, n) / 4^n."""
    steps = np.arange(1, 11)
    rho = np.minimum.outer(steps, steps) / np.sqrt(np.outer(steps, steps))
    with pytest.warns(evolve.EvolveWarning, match="may be off by") as caught:
        value = evolve.MultivariateGaussian(rho).cdf([0.5] * 10)
    stated = float(str(caught[0].message).split()[-1].rstrip("."))
    assert abs(value - special.comb(20, 10) / 4**10) < stated < 1e-3


GENERATORS = {
    "clayton": (lambda u, t: (u**-t - 1) / t, lambda s, t: (1 + t * s) ** (-1 / t)),
    "gumbel": (lambda u, t: (-mp.log(u)) ** t, lambda s, t: mp.exp(-(s ** (1 / t)))),
    "frank": (
        lambda u, t: -mp.log(mp.expm1(-t * u) / mp.expm1(-t)),
        lambda s, t: -mp.log(1 + mp.expm1(-t) * mp.exp(-s)) / t,
    ),
    "joe": (lambda u, t: -mp.log(1 - (1 - u) ** t), lambda s, t: 1 - (1 - mp.exp(-s)) ** (1 / t)),
}


@pytest.mark.parametrize(
    ("name", "theta", "dim"),
    [
        *[("clayton", 80, 4), ("clayton", 1e-8, 3), ("clayton", -0.02, 15)],
        *[("gumbel", 60, 3), ("gumbel", 1 + 1e-8, 4), ("gumbel", 3, 12)],
        *[("frank", 150, 4), ("frank", -0.01, 7), ("frank", 5, 12)],
        *[("joe", 40, 4), ("joe", 1 + 1e-8, 3), ("joe", 2, 12)],
    ],
)
def test_archimedean_values_agree_with_high_precision(name, theta, dim):
    u = np.resize(POINTS[1], dim)
    with mp.workdps(150):
        phi, psi = (partial(f, t=mp.mpf(theta)) for f in GENERATORS[name])
        total = sum(phi(mp.mpf(x)) for x in u)
        joint = mp.diff(lambda r: psi(total * r), 1, dim) / total**dim
        slopes = mp.fprod(mp.diff(phi, mp.mpf(x)) for x in u)
        cdf, logpdf = float(psi(total)), float(mp.log(joint * slopes))
    c = evolve.copula(f"{name}(theta={theta}, dim={dim})")
    assert c.cdf(u) == pytest.approx(cdf, rel=1e-12, abs=0)
    assert c.logpdf(u) == pytest.approx(logpdf, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("name", GENERATORS)
def test_densities_of_a_thousand_variables_do_not_overflow(name):
    c = evolve.copula(f"{name}(tau=0.6, dim=1000)")
    assert np.all(np.isfinite(logs := c.logpdf(c.sample(5, rng=0))) & (logs > 0))


@pytest.mark.parametrize("theta", [5, -0.5])
def test_franks_density_where_the_cdf_underflows(theta):
    expected = (theta / -np.expm1(-theta)) ** 2
    assert evolve.copula(f"frank({theta}, dim=3)").pdf(0, 1e-200, 0) == pytest.approx(expected)


def test_the_student_density_far_in_the_tails():
    c, u = evolve.MultivariateStudent(STRONG, 2.5), np.array([1e-30, 1e-31, 1e-29, 0.4])
    x = stats.t.ppf(u, 2.5)
    expected = stats.multivariate_t(shape=STRONG, df=2.5).logpdf(x) - stats.t.logpdf(x, 2.5).sum()
    assert c.logpdf(u) == pytest.approx(expected, rel=1e-9)
    # Further out the copula is homogeneous, and the scores are past the float range.
    thin, ray = evolve.MultivariateStudent(STRONG, 0.3), np.array([1, 2, 3, 4])
    assert thin.logpdf(1e-200 * ray) - thin.logpdf(1e-100 * ray) == pytest.approx(300 * np.log(10))


@pytest.mark.parametrize(
    "source",
    [
        *(f"clayton({theta}, dim=3)" for theta in (-0.5, 1e-6, 25)),
        *(f"gumbel({theta}, dim=4)" for theta in (1.001, 1.7, 12)),
        *(f"frank({theta}, dim=3)" for theta in (-0.6, 0.1, 60)),
        *(f"joe({theta}, dim=4)" for theta in (1.001, 9)),
        *("gumbel(2, dim=40)", "comonotone(dim=3)", "independence(dim=4)"),
        f"student({STRONG}, df=5.5)",
        np.random.default_rng(0).poisson(3, (300, 3)),
    ],
    ids=lambda source: str(source)[:20] if isinstance(source, str) else "data",
)
def test_the_expectation_of_steps_is_the_cdf(source):
    c = evolve.copula(source)
    points = np.tile(POINTS, 8)[:, : c.dim]
    with np.errstate(all="ignore"):
        rule = c.rule_on(np.unique(points))
    steps = [partial(np.greater_equal.outer, u) for u in points.T]
    values, error = rule.expectation(steps, paired=True)
    assert abs(values - c.cdf(points)).max() < error < 2e-7


def test_the_gaussian_flow_shrinks_every_correlation():
    t, nodes = 2e-4, np.array([1e-4, 0.3, 0.97])
    found = evolve.MultivariateGaussian(STRONG).expectation(
        transitions("gaussian", [nodes] * 4, t), np.sqrt(2 * t)
    )
    later = evolve.MultivariateGaussian(np.where(np.eye(4), 1, np.exp(-2 * t) * np.array(STRONG)))
    assert found.values == pytest.approx(later.cdf(*np.ix_(*[nodes] * 4)), abs=3e-10)


@pytest.mark.parametrize("flow", ["heat", "logistic"])
@pytest.mark.parametrize("source", ["joe(3, dim=3)", "student(0.8, df=3, dim=3)"])
def test_sharp_functions_keep_margins_and_volumes(source, flow):
    nodes, t = np.array([0, 1e-5, 0.01, 0.5, 0.51, 0.999, 1]), 1.25e-5
    grid = evolve.copula(source).expectation(transitions(flow, [nodes] * 3, t), 0.005).values
    assert grid[-1, :, -1] == pytest.approx(nodes, abs=1e-10)
    assert np.diff(np.diff(np.diff(grid, axis=0), axis=1), axis=2).min() > -1e-14
