"""Value at risk and expected shortfall against closed forms, enumeration and the sampler."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, ndtr

import evolve
from evolve import Joint

pytestmark = pytest.mark.filterwarnings("error::evolve.EvolveWarning")


def both(joint, level, loss=(1, 1)):
    return joint.value_at_risk(level, loss), joint.expected_shortfall(level, loss)


def elliptical(rho, level, loss, df=None):
    """A weighted sum of such a pair has the margins' law, stretched."""
    stretch = np.sqrt(loss[0] ** 2 + loss[1] ** 2 + 2 * rho * loss[0] * loss[1])
    law = stats.t(df) if df else stats.norm
    z = law.ppf(level)
    beyond = law.pdf(z) / (1 - level) * ((df + z * z) / (df - 1) if df else 1)
    return stretch * z, stretch * beyond


def enumerated(losses, masses, level):
    order = np.argsort(losses, axis=None)
    losses, masses = np.ravel(losses)[order], np.ravel(masses)[order]
    at_risk = losses[np.argmax(masses.cumsum() >= level - 1e-12)]
    return at_risk, at_risk + masses @ np.maximum(losses - at_risk, 0) / (1 - level)


@pytest.mark.parametrize(
    ("rho", "level", "loss", "df"),
    [
        (0.5, 0.99, (1, 1), None),
        (0.999, 0.975, (1, -1), None),
        (-0.9, 0.05, (-2, 1e-4), None),
        (0.5, 1 - 1e-9, (1e-9, 3e-9), None),
        (0.5, 0.9, (0, -1), 3),
        (-0.3, 0.99, (-1, -2), 4),
        (0.5, 0.975, (1, 1), 1.2),
    ],
)
def test_elliptical_sums(rho, level, loss, df):
    copula = evolve.Student(rho, df) if df else evolve.Gaussian(rho)
    margins = (stats.t(df), f"t({df})") if df else (stats.Normal(), "norm")
    found = both(Joint(copula, *margins), level, loss)
    assert found == pytest.approx(elliptical(rho, level, loss, df), rel=1e-9, abs=0)


def test_the_gaussian_flow_keeps_a_normal_sum():
    joint = Joint(evolve.Evolved("gaussian(0.8)", 0.2, flow="gaussian"), "norm", "norm")
    expected = elliptical(0.8 * np.exp(-0.4), 0.99, (1, -2))
    assert both(joint, 0.99, (1, -2)) == pytest.approx(expected, rel=1e-7)


def test_heavy_tails_that_offset_each_other_under_the_logistic_flow():
    """The comonotone start moves by the flow's kernel, which reaches where the series has ended."""
    joint = Joint(evolve.Evolved("comonotone", 0.1, flow="logistic"), "t(2.5)", "t(2.5)")
    at_risk, shortfall = both(joint, 0.99, (1, -1))
    w, r, law = np.arange(-60, 60, 0.2)[:, None], np.arange(-20, 20, 0.05), stats.t(2.5)

    def below(x, w):
        z = law.logcdf(x) - law.logsf(x)
        return sum(expit(k * z) * ndtr((z - w + k * 0.1) / 0.2**0.5) for k in (1, -1))

    x = at_risk / 2 + np.sinh(r)
    together = np.sum(0.2 * expit(w) * expit(-w) * below(-x, -w) * below(x - at_risk, w), axis=0)
    assert shortfall == pytest.approx(at_risk + 0.05 * np.cosh(r) @ together / 0.01, rel=1e-7)


@pytest.mark.parametrize(
    ("copula", "margin", "level", "loss", "expected"),
    [
        ("frank(3)", np.arange(1, 11), 0.75, (1, 0), (8, 9.2)),
        ("frank(3)", "randint(1, 31)", 0.9, (0, 1), (27, 29)),
        ("independence", "bernoulli(0.04)", 0.95, (100, 100), (100, 103.2)),
        ("comonotone", "bernoulli(0.04)", 0.95, (100, 100), (0, 160)),
        ("comonotone", "bernoulli(0.04)", 0.96, (100, 100), (0, 200)),
        ("countermonotone", "norm", 0.99, (1, 1), (0, 0)),
    ],
)
def test_atoms_are_exact(copula, margin, level, loss, expected):
    at_risk, shortfall = both(Joint(copula, margin, margin), level, loss)
    assert at_risk == expected[0] and shortfall == pytest.approx(expected[1], rel=1e-14)


@pytest.mark.parametrize("seed", range(8))
def test_counts_agree_with_every_cell(seed):
    rng = np.random.default_rng(seed)
    copula = evolve.copula(["tawn(3, 0.4, 0.9)", "shuffle([3, 1, 2])"][seed % 2])
    loss, level = rng.integers(-3, 4, 2) + 0.5, rng.choice([0.03, 0.5, 0.9, 0.995])
    listed = stats.rv_discrete(values=([-1.5, 0.25, 7], [0.2, 0.7, 0.1]))(loc=0.1)
    x, y = np.arange(40) + 0.1 * (seed > 3), np.array([-1.4, 0.35, 7.1])
    u, v = stats.poisson(3).cdf(np.arange(-1, 40)), [0, 0.2, 0.9, 1]
    masses = np.diff(np.diff(copula.cdf(u[:, None], v), axis=0), axis=1)
    expected = enumerated(np.add.outer(loss[0] * x, loss[1] * y), masses, level)
    found = both(Joint(copula, stats.poisson(3, loc=x[0]), listed), level, loss)
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_data_give_the_historical_figures(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.standard_t(3, (200, 2)) @ [[1, 0.6], [0, 0.8]]).round(seed % 3).T
    loss, level = rng.normal(size=2).round(1), [0.99, 0.9, 0.5, 0.975, 0.1, 0.995][seed]
    at_risk, shortfall = enumerated(loss[0] * x + loss[1] * y, np.full(200, 1 / 200), level)
    found = both(Joint(evolve.Empirical(x, y), "data", "data"), level, loss)
    assert found[0] == at_risk and found[1] == pytest.approx(shortfall, rel=1e-13)


class Capped:
    """A claim that is 0 with probability 0.3, and else exponential up to the limit 3."""

    def cdf(self, x):
        return np.where(x < 0, 0, np.where(x >= 3, 1, 1 - 0.7 * np.exp(-x)))

    def ppf(self, p):
        return np.clip(-np.log((1 - p) / 0.7), 0, 3)


def test_a_margin_with_atoms_and_a_density():
    joint = Joint("comonotone", Capped(), Capped())
    assert both(joint, 0.98) == (6, 6) and joint.value_at_risk(0.3) == 0
    at_risk = np.log(7)
    expected = 2 * at_risk, 2 * (at_risk + 7 * (np.exp(-at_risk) - np.exp(-3)))
    assert both(joint, 0.9) == pytest.approx(expected, rel=1e-9)


def test_a_curve_that_only_touches_a_singular_copula():
    """sqrt(U) + sqrt(1 - U) is greatest at U = 1/2."""
    found = Joint("countermonotone", "beta(2, 1)", "beta(2, 1)").value_at_risk(0.998)
    assert found == pytest.approx(0.499**0.5 + 0.501**0.5, abs=1e-10)


def test_a_gap_in_the_loss_gives_its_lower_end():
    joint = Joint(
        "ordinal_sum([countermonotone, independence], [[0, 0.9], [0.9, 1]])",
        *["uniform", "uniform"],
    )
    assert joint.value_at_risk(0.9) == pytest.approx(0.9, abs=1e-10)


DATA = evolve.Empirical(*evolve.Clayton(2).sample(300, rng=0).T)


@pytest.mark.parametrize(
    ("copula", "margins", "loss"),
    [
        ("marshall_olkin(0.3, 0.7)", ("lognorm(0.5)", "expon"), (1, -2)),
        ("gumbel(2)", (Capped(), "poisson(2)"), (-1, 0.7)),
        ("tawn(3, 0.4, 0.9)", (Capped(), Capped()), (1, -0.3)),
        ("frank(-3)", (stats.truncate(stats.Normal(), -1, 2), "poisson(4, loc=0.7)"), (3, 1)),
        (DATA, ("t(6)", "expon"), (-1, -1)),
        (evolve.Evolved(DATA, 0.01), ("norm", "data"), (1, -5)),
        (evolve.Evolved("clayton(3)", 0.1, flow="logistic"), ("t(6)", "t(6)"), (-1, -1)),
        (evolve.Evolved("comonotone", 0.1, (1, 3), "jacobi"), ("norm", "expon"), (1, 1)),
    ],
    ids=["singular", "count", "mixed", "truncated", "data", "heat", "logistic", "jacobi"],
)
def test_against_the_sampler(copula, margins, loss):
    joint, n = Joint(copula, *margins), 30_000
    (at_risk, shortfall), drawn = both(joint, 0.9, loss), joint.sample(n, rng=1) @ loss
    noise = 4 * np.sqrt(0.09 / n)
    assert np.mean(drawn < at_risk) - noise < 0.9 < np.mean(drawn <= at_risk) + noise
    beyond = np.maximum(drawn - at_risk, 0) / 0.1
    assert shortfall == pytest.approx(at_risk + beyond.mean(), abs=4 * beyond.std() / n**0.5)


@pytest.mark.parametrize(
    ("copula", "margins", "loss", "finite"),
    [
        ("gaussian(0.5)", ("cauchy", "norm"), (1, 1), False),
        ("gaussian(0.5)", ("norm", "pareto(0.8)"), (1, 1), False),
        ("gaussian(0.5)", ("norm", "pareto(0.8)"), (1, -1), True),
        ("gaussian(0.5)", ("norm", "cauchy"), (1, 0), True),
        ("evolved(clayton(2), 0.05)", ("cauchy", "cauchy"), (1, -1), False),
        ("gumbel(2)", ("zipf(2)", "poisson(2)"), (1, 1), False),
        ("comonotone", ("pareto(1)", "pareto(1)"), (1, -2), True),
    ],
)
def test_a_shortfall_is_infinite_exactly_where_the_loss_has_no_mean(copula, margins, loss, finite):
    assert (Joint(copula, *margins).expected_shortfall(0.95, loss) < np.inf) == finite


def test_tails_that_barely_have_a_mean():
    found = both(Joint("comonotone", "pareto(1.01)", "pareto(1.01)"), 0.99)
    assert found == pytest.approx(2 * 100 ** (1 / 1.01) * np.array([1, 101]), rel=1e-9)
    law = stats.zipf(2.5)
    at_risk, head = law.ppf(0.99), np.arange(1, law.ppf(0.99) + 1)
    beyond = law.mean() - head @ law.pmf(head) - at_risk * law.sf(at_risk)
    found = both(Joint("frank(2)", law, "norm"), 0.99, (1, 0))
    assert found == pytest.approx((at_risk, at_risk + beyond / 0.01), rel=1e-9)


def test_a_tail_that_a_series_does_not_resolve_is_said():
    joint = Joint(evolve.Evolved("gaussian(0.9)", 0.1, flow="gaussian"), "t(1.2)", "t(1.2)")
    with pytest.warns(evolve.EvolveWarning, match="correct digit"):
        joint.expected_shortfall(0.99, (1, -1))


@pytest.mark.parametrize(
    ("level", "loss", "cause"),
    [
        (0, (1, 1), "between 0 and 1"),
        (99, (1, 1), "such as 0.99"),
        (np.nan, (1, 1), "finite number"),
        (0.9, (0, 0), "both zero"),
        (0.9, (1, 2, 3), "two finite weights"),
        (0.9, (1, np.inf), "two finite weights"),
    ],
)
def test_bad_arguments(level, loss, cause):
    with pytest.raises(evolve.InputError, match=cause):
        Joint("frank(2)", "norm", "norm").expected_shortfall(level, loss)


def test_bad_margins():
    with pytest.raises(evolve.InputError, match="comes from data"):
        Joint("frank(2)", "data", "norm")
    with pytest.raises(evolve.InputError, match="finite numbers"):
        Joint("frank(2)", np.array([1, np.nan]), "norm")
    with pytest.raises(evolve.LimitError, match="continuous one"):
        Joint("frank(2)", "randint(0, 1e9)", "norm").value_at_risk(0.9)
