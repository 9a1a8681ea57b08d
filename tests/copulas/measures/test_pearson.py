"""Pearson's correlation under heavy tails, bounded margins, and each kind of SciPy's objects."""

import numpy as np
import pytest
from scipy import stats

import evolve
from evolve.copulas.margins import margin
from evolve.copulas.measures.pearson import correlation

pytestmark = pytest.mark.filterwarnings("error::evolve.EvolveWarning")


@pytest.mark.parametrize(
    ("copula", "margins", "right"),
    [
        ("comonotone", "t(df=2.1)", 1),
        ("student(0.5, 2.1)", "t(df=2.1)", 0.5),
        ("gaussian(0.9)", "lognorm(s=3)", np.expm1(0.9 * 9) / np.expm1(9)),
        ("gaussian(-0.5)", "lognorm(s=2)", np.expm1(-0.5 * 4) / np.expm1(4)),
    ],
)
def test_heavy_tails_have_nine_decimals_and_no_warning(copula, margins, right):
    assert evolve.copula(copula).pearson(margins) == pytest.approx(right, abs=1e-9)


def test_the_stated_error_covers_the_tails_that_a_formula_cannot_reach():
    heavy = margin("t(df=3)")
    found = correlation(evolve.Formula("u*v/(u+v-u*v)"), heavy, heavy)
    assert 1e-9 < abs(found.value - evolve.Clayton(1).pearson(heavy)) <= found.error


def test_the_stated_error_covers_a_tail_that_reaches_underflow():
    heavy = margin("t(df=2.07)")
    found = correlation(evolve.Student(0.5, 2.07), heavy, heavy)
    assert abs(found.value - 0.5) <= found.error < 1e-9


@pytest.mark.parametrize("ends", [(-1, 1), (0, np.inf), (0.5, 3)])
def test_a_truncated_distribution_is_a_margin(ends):
    new, old, c = stats.truncate(stats.Normal(), *ends), stats.truncnorm(*ends), evolve.Frank(4)
    assert c.pearson(new, "norm") == pytest.approx(c.pearson(old, "norm"), abs=1e-9)
    inside = np.nextafter(ends[0], 9)
    assert evolve.Joint(c, new, new).cdf(inside, 1) == pytest.approx(0, abs=1e-15)
