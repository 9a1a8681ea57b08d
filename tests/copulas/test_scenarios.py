"""Boxes and conditional draws, against closed forms and each other."""

import numpy as np
import pytest
from scipy import integrate, stats

import evolve

DATA = evolve.Empirical(*evolve.Gumbel(2).sample(60, rng=0).round(1).T)
COPULAS = {
    "asymmetric": evolve.Tawn(3, 0.3, 0.9),
    "singular": evolve.MarshallOlkin(0.3, 0.7),
    "shuffle": evolve.Shuffle([3, 1, 2]),
    "data": DATA,
    "pulled": evolve.Evolved("tawn(3, 0.3, 0.9)", 0.05, (1, 3), "jacobi", "frank(-6)", 10),
    "logistic": evolve.Evolved("clayton(3)", 0.2, flow="logistic"),
}


def is_uniform(shares):
    return stats.kstest(shares, "uniform").pvalue > 1e-4


def test_volume():
    assert evolve.Comonotone().volume((0.2, 0.6), (0.5, 0.9)) == pytest.approx(0.1)
    assert DATA.volume((0, 1), (0, 1)) == 1 and DATA.volume((0.3, 0.3), (0, 1)) == 0
    c, x = COPULAS["asymmetric"], np.linspace(0, 1, 6)
    cells = c.volume((x[:-1, None], x[1:, None]), (x[:-1], x[1:]))
    assert cells == pytest.approx(np.diff(np.diff(c.cdf(x[:, None], x), axis=0)), abs=1e-15)


def test_a_rare_box_keeps_its_digits():
    edge, spread = stats.norm.isf(2.0**-10), np.sqrt(1 - 0.9**2)
    expected = integrate.quad(
        lambda z: stats.norm.pdf(z) * stats.norm.sf((edge + 0.9 * z) / spread), edge, 6, epsabs=0
    )[0]
    found = evolve.Gaussian(0.9).volume((0, 2.0**-10), (1 - 2.0**-10, 1))
    assert expected < 1e-40 and found == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", COPULAS)
@pytest.mark.parametrize(
    "given",
    [
        {"u": (0, 0.05)},
        {"v": (0.999, 1)},
        {"u": (0.1, 0.9), "v": (0.2, 0.5)},
        {"u": (0, 0.6), "v": (0.9, 1)},
    ],
    ids=str,
)
def test_draws_in_a_box_have_its_law(name, given):
    c, (u, v) = COPULAS[name], (given.get(key, (0, 1)) for key in "uv")
    x, y = c.sample(400, rng=1, **given).T
    assert u[0] <= x.min() <= x.max() <= u[1] and v[0] <= y.min() <= y.max() <= v[1]
    assert is_uniform(c.volume((u[0], x), v) / c.volume(u, v))
    assert is_uniform(c.volume(u, (v[0], y)) / c.volume(u, v))


@pytest.mark.parametrize("name", ["asymmetric", "data", "pulled"])
def test_draws_at_a_value(name):
    c = COPULAS[name]
    u, v = c.sample(500, rng=2, u=0.85).T
    assert (u == 0.85).all() and is_uniform(c.cond_cdf(u, v))
    u, v = c.sample(500, rng=2, v=0.85).T
    assert (v == 0.85).all() and is_uniform(evolve.Transposed(c).cond_cdf(v, u))


def test_conditions_far_too_rare_to_wait_for():
    c = evolve.Gaussian(0.9)
    u, v = (0, 1e-3), (0.999, 1)
    x, y = c.sample(200, rng=3, u=u, v=v).T
    assert is_uniform(c.volume((0, x), v) / c.volume(u, v))
    assert is_uniform(c.volume(u, (y, 1)) / c.volume(u, v))

    z = stats.norm.ppf(c.sample(300, rng=3, u=0.001, v=v))
    tail = stats.norm(0.9 * z[0, 0], np.sqrt(1 - 0.9**2)).sf
    assert is_uniform(tail(z[:, 1]) / tail(stats.norm.ppf(0.999)))

    thin = (0.3, 0.3 + 1e-9)  # here the density is all but constant
    assert all(map(is_uniform, (c.sample(300, rng=3, u=thin, v=thin).T - 0.3) / 1e-9))

    # The series ends long before this, but the draws come from the flow itself.
    later = evolve.Evolved("comonotone", 0.3, flow="logistic")
    together = np.mean(later.sample(4000, rng=3, u=(0, 1e-30))[:, 1] <= 1e-30)
    assert together == pytest.approx(2 * stats.norm.cdf(-np.sqrt(0.3)), abs=0.03)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"u": (0.5, 0.5)}, "is empty"),
        ({"v": (0.6, 0.2)}, "is empty"),
        ({"u": (0, 5)}, r"in \[0, 1\]"),
        ({"u": (0, 0.1, 0.2)}, "a number or a range"),
        ({"u": 0.2, "v": 0.2}, "nothing to draw"),
        ({"u": (0, 0.2), "v": (0.7, 1)}, "no probability"),
        ({"u": 0.2, "v": (0.7, 1)}, "no probability"),
    ],
)
def test_bad_conditions(given, cause):
    with pytest.raises(evolve.InputError, match=cause):
        evolve.Comonotone().sample(5, **given)


@pytest.mark.parametrize(("u", "cause"), [((0.6, 0.2), "is empty"), (0.5, "a range")])
def test_bad_boxes(u, cause):
    with pytest.raises(evolve.InputError, match=cause):
        DATA.volume(u, (0, 1))
