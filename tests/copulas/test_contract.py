"""What every copula must do, over the whole registry."""

import pickle
from functools import cache

import numpy as np
import pytest

import evolve
from evolve.catalogue import entries
from evolve.copulas.measures import dependence
from evolve.copulas.measures.covariances import by_quadrature
from evolve.flows.heat import Sines
from evolve.spec import COPULAS

SPECS = [
    entry.example if entry.kind != "gamma" else f"transform(frank(theta=4), gamma={entry.example})"
    for entry in entries()
] + [
    "clayton(theta=-0.4)",
    "frank(theta=-7)",
    "gaussian(rho=-0.9)",
    "student(rho=-0.3, df=0.6)",
    "amh(theta=-0.7, alpha=2)",
    "nelsen(17, theta=-4)",
    "rotate(tawn(theta=3, alpha=0.4, beta=0.9), 270)",
    "mixture([clayton(theta=3), rotate(joe(theta=2), 90)], weights=[0.25, 0.75])",
    'archimedean("max(1-2*t, (1-t)/2)")',
    'archimedean("1/t**3-1")',
    'extreme_value("max(1-t/2, (1+2*t)/3)")',
    'formula("min(u**0.5*v, u*v**0.8)")',
    "shuffle([3, 1, 2], widths=[0.2, 0.5, 0.3], flips=[true, false, true])",
    "evolved(comonotone(), t=0.003, diffusivity=[1, 4])",
]
# 1 + 4 times the integral of phi / phi', by hand. Their curved kinks make the generic route slow.
TAUS = {'archimedean("max(1-2*t, (1-t)/2)")': -1 / 3, 'archimedean("(1-t)**2")': 0}
X = (np.arange(23) + 0.37) / 23
U, V = X[:, None], X[None, :] * 0.987

build = cache(evolve.copula)
everywhere = pytest.mark.parametrize("spec", SPECS)


def test_the_suite_covers_the_registry():
    assert {spec.partition("(")[0] for spec in SPECS} == set(COPULAS)


@everywhere
def test_margins_bounds_and_volumes(spec):
    c, x = build(spec), np.array([0, 1e-300, 1e-17, 1e-9, *X, 1 - 1e-9, 1 - 1e-16, 1])
    values = c.cdf(x[:, None], x)
    assert not values[0].any()
    assert not values[:, 0].any()
    assert np.array_equal(values[-1], x)
    assert np.array_equal(values[:, -1], x)
    assert (values <= np.minimum(x[:, None], x)).all()
    assert (values >= np.maximum(x[:, None] + x - 1 - 2e-16, 0)).all()
    assert np.diff(np.diff(values, axis=0), axis=1).min() >= -1e-13
    assert (c.pdf(x[:, None], x) >= 0).all()
    conditional = c.cond_cdf(x[:, None], x)
    assert ((conditional >= 0) & (conditional <= 1)).all()
    assert evolve.check(c).ok


@everywhere
def test_derivatives_match_differences_of_the_cdf(spec):
    c, h = build(spec), 1e-6
    along_u = (c.cdf(U + h, V) - c.cdf(U - h, V)) / (2 * h)
    along_v = (c.cdf(U, V + h) - c.cdf(U, V - h)) / (2 * h)
    np.testing.assert_allclose(c.cond_cdf(U, V), along_u, atol=2e-7)
    np.testing.assert_allclose(evolve.Transposed(c).cond_cdf(V, U), along_v, atol=2e-7)
    h = 1e-4 if c.law.traits().differenced else h
    density = (c.cond_cdf(U, V + h) - c.cond_cdf(U, V - h)) / (2 * h)
    np.testing.assert_allclose(
        c.pdf(U, V), density, rtol=2e-4 if c.law.traits().differenced else 1e-5, atol=1e-5
    )


@everywhere
def test_cond_ppf_inverts_cond_cdf(spec):
    c, p = build(spec), np.array([1e-6, *V[0, ::3], 1 - 1e-6])
    u = U[::3]
    v, slack = c.cond_ppf(u, p), 1e-8 if c.law.traits().differenced else 1e-11
    assert (c.cond_cdf(u, np.maximum(v - 1e-12, 0)) <= p + slack).all()
    assert (c.cond_cdf(u, np.minimum(v + 1e-12, 1)) >= p - slack).all()


@everywhere
def test_samples_follow_the_cdf(spec):
    c, n, x = build(spec), 8000, np.linspace(0.1, 1, 10)
    points = c.sample(n, rng=1)
    assert points.shape == (n, 2)
    assert ((points >= 0) & (points <= 1)).all()
    assert np.array_equal(c.sample(5, rng=2), c.sample(5, rng=2))
    seen = (points[:, :1] <= x).T.astype(float) @ (points[:, 1:] <= x) / n
    wanted = c.cdf(x[:, None], x)
    assert (np.abs(seen - wanted) <= 4.5 * np.sqrt(wanted * (1 - wanted) / n) + 2 / n).all()


@everywhere
def test_closed_forms_agree_with_the_generic_routes(spec):
    c = evolve.copula(spec)
    routes = {
        "tau": dependence.kendall_tau,
        "rho": dependence.spearman_rho,
        "l2": dependence.l2_distance,
        "gamma": dependence.gini_gamma,
    }
    with np.errstate(all="ignore"):
        for name, route in routes.items():
            if getattr(c.law, f"known_{name}")() is not None:
                known = dependence.measure(c, name).value
                wanted = TAUS[spec] if name == "tau" and spec in TAUS else route(c.law).value
                assert known == pytest.approx(wanted, abs=2e-11), name
        if (own := c.law.known_covariances(Sines(40), Sines(32))) is not None:
            generic = by_quadrature(c.law, Sines(40), Sines(32)).matrix
            np.testing.assert_allclose(own.matrix[:12, :12], generic[:12, :12], atol=1e-12)
    assert c.blomqvist_beta() == pytest.approx(4 * c.cdf(0.5, 0.5) - 1, abs=1e-13)


@everywhere
def test_tail_coefficients_are_the_limits_of_quantile_dependence(spec):
    for c in (build(spec), evolve.Rotated(build(spec), 90)):
        for limit, tail in zip(c.tail_dependence(), ("lower", "upper"), strict=True):
            q = np.array([1e-2, 1e-6])
            far, near = c.quantile_dependence(q if tail == "lower" else 1 - q, tail)
            assert abs(near - limit) <= 0.75 * abs(far - limit) + 1e-5, (tail, far, near, limit)


@everywhere
def test_the_spec_round_trips(spec):
    c = build(spec)
    again = evolve.copula(str(c))
    assert str(again) == str(c)
    assert type(again) is type(c)
    assert np.array_equal(again.cdf(U, V), c.cdf(U, V))


@everywhere
def test_a_used_copula_can_be_sent_to_another_process(spec):
    c = build(spec)
    c.sample(3, rng=0)
    assert np.array_equal(pickle.loads(pickle.dumps(c)).cdf(U, V), c.cdf(U, V))


@everywhere
def test_arguments_broadcast_and_bad_ones_are_refused(spec):
    c = build(spec)
    for method in (c.cdf, c.pdf, c.logpdf, c.cond_cdf, c.cond_ppf):
        assert isinstance(method(0.3, 0.6), float)
        assert method(np.full((2, 1, 1), 0.3), [0.2, 0.5, 0.6]).shape == (2, 1, 3)
        assert method([], 0.5).shape == (0,)
        for bad in (1.0000001, -1e-300, np.nan):
            with pytest.raises(ValueError, match=r"must lie in \[0, 1\]"):
                method(0.5, bad)
    assert c.sample(0).shape == (0, 2)
