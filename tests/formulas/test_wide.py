"""Formulas that overflow or cancel in doubles, with no help from a long double."""

import mpmath
import numpy as np
import pytest

import evolve
from evolve.formulas.compiler import FUNCTIONS
from evolve.formulas.functions import Function
from evolve.formulas.wide import doubles

P = np.array([0.001, 0.02, 0.3, 0.31, 0.7, 0.95, 0.999])
U, V = P[:, None], P * 0.9999


def test_no_long_double_is_used(root):
    assert not [p for p in (root / "evolve").rglob("*.py") if b"longdouble" in p.read_bytes()]


@pytest.mark.parametrize("name", [name for name, (_, n) in FUNCTIONS.items() if n == 1])
def test_each_function_gives_what_it_gives_for_doubles(name):
    f = Function("f", f"{name}(4*t - 2) + 1 / (t + 1) - max(t, 0.4)**-1.5", {"t": 0})
    for wide, plain in zip(f.wide_derivatives(P), f.derivatives(P), strict=True):
        np.testing.assert_allclose(doubles(wide), plain, rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    ["t**-2000 - 1", "-log((exp(-40*t) - 1) / (exp(-41*t) - 1))", "sin(t**500)", "sinh(1/t**2)"],
)
def test_the_logarithm_of_a_value_beyond_doubles(text):
    with mpmath.workdps(60), np.errstate(all="ignore"):
        exact = [mpmath.log(eval(text, vars(mpmath) | {"t": mpmath.mpf(t)})) for t in P]
        found = doubles(np.log(Function("f", text, {"t": 0}).wide(P)))
    np.testing.assert_allclose(found, np.array(exact, float), rtol=1e-13)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ('archimedean("t**-200-1")', "clayton(200)"),
        ('archimedean("-log((exp(-30*t)-1)/(exp(-30)-1))")', "frank(30)"),
        ('archimedean("(-log(t))**150")', "gumbel(150)"),
        ('archimedean("exp(1/t)-e")', "nelsen(19, 1)"),
        (evolve.Archimedean(lambda t: -np.log(1 - (1 - t) ** 40)), "joe(40)"),
        ('transform(independence, "exp(1-x**-2)")', "clayton(2)"),
        ('transform(gumbel(2), "exp(1-1/x)")', "bb1(1, 2)"),
        ("transform(clayton(0.1), power(0.01))", "clayton(10)"),
    ],
    ids=str,
)
def test_a_steep_formula_is_the_family_that_it_spells(given, same):
    c, same = evolve.copula(given), evolve.copula(same)
    np.testing.assert_allclose(c.cdf(U, V), same.cdf(U, V), rtol=1e-12)
    np.testing.assert_allclose(c.cond_cdf(U, V), same.cond_cdf(U, V), rtol=0, atol=1e-10)
    np.testing.assert_allclose(c.pdf(U, V), same.pdf(U, V), rtol=1e-8, atol=1e-12)
    assert c.kendall_tau() == pytest.approx(same.kendall_tau(), abs=1e-11)


def test_a_homogeneous_copula_is_followed_past_underflow():
    c = evolve.Transform("mixture([independence])", "exp(1-1/x)")
    np.testing.assert_allclose(c.cdf(U, V), evolve.Clayton(1).cdf(U, V), rtol=1e-11)
    with pytest.raises(evolve.InputError, match=r"cannot tell .* too small"):
        evolve.Transform("gaussian(0.5)", "exp(1-x**-2)")
