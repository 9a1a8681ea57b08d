import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_banded

from evolve.formulas.functions import Function
from evolve.formulas.jets import UNARY
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import Inverse, solve_unit, unit_table
from evolve.numerics.threads import ordered_map
from evolve.numerics.tridiagonal import Resolvent

MPMATH = {
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "absolute": abs,
    "square": lambda x: x * x,
    "exp2": lambda x: 2**x,
    "log2": lambda x: mp.log(x, 2),
}


@pytest.mark.parametrize("name", UNARY)
def test_derivatives_of_every_function(name):
    exact = MPMATH.get(name) or getattr(mp, name.replace("arc", "a"))
    shift = 1 if name == "arccosh" else 0
    f = Function("f", f"{name}({shift} + t**2 / (1 + t)) * t**t", {"t": 0})
    with mp.workdps(30):
        wanted = list(mp.diffs(lambda t: exact(shift + t**2 / (1 + t)) * t**t, mp.mpf(0.7), 2))
    np.testing.assert_allclose(
        np.ravel(f.derivatives(np.array([0.7]))), np.float64(wanted), rtol=1e-13
    )


def test_conditions_in_formulas():
    f = Function(
        "f", "where(0.2 < t <= 0.5 or (t > 0.8) & (t != 0.9), 1, 2) + (t >= 0.9)", {"t": 0}
    )
    assert f(np.array([0.2, 0.5, 0.85, 0.9])).tolist() == [2, 1, 1, 3]


@given(st.floats(1e-12, 1 - 1e-12))
def test_quadrature_finds_a_kink_or_a_step_anywhere_and_knows_its_error(at):
    cases = [
        (lambda x: np.abs(x - at), (at**2 + (1 - at) ** 2) / 2),
        (lambda x: 1.0 * (x < at), at),
    ]
    for f, exact in cases:
        value, error = integrate(f, np.linspace(0, 1, 4))
        assert abs(value - exact) <= error + 3e-16
        assert error < 1e-13


def test_quadrature_reports_what_it_cannot_resolve():
    value, error = integrate(lambda x: np.sin(1e9 * x) ** 2, np.linspace(0, 1, 2))
    assert abs(value - 0.5) < error


def test_roots_keep_their_relative_precision_and_the_side_of_a_jump():
    targets = np.array([1e-200, 1e-9, 0.3, 1 - 1e-13])
    np.testing.assert_allclose(
        solve_unit(lambda x, i: x**0.25 - targets[i] ** 0.25, 4), targets, rtol=1e-14
    )
    low, high = Inverse(lambda x: x + (x >= 0.3), unit_table()).bracket(np.array([0.8]))
    assert low < 0.3 <= high < 0.3 + 1e-15


@pytest.mark.parametrize("cells", [2, 3, 23, 24, 25, 26, 48, 101])
@pytest.mark.parametrize("r", [1e-9, 0.4, 300, 1e12])
def test_the_resolvent_against_lapack(cells, r):
    y, out = np.zeros((2, cells + 1, cells + 1))
    y[1:-1, 1:-1] = np.random.default_rng(0).random((cells - 1, cells - 1))
    bands = np.array([[-r], [1 + 2 * r], [-r]]) * np.ones(cells - 1)
    for source, target in ((y, out), (y.T, out.T)):
        Resolvent(r, cells, gain=2).apply(source, target)
        exact = 2 * solve_banded((1, 1), bands, source[1:-1]) - source[1:-1]
        np.testing.assert_allclose(target[1:-1], exact, atol=1e-13)


def test_threads_keep_the_order():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(2):
        assert list(ordered_map(lambda k: k * k, range(20))) == [k * k for k in range(20)]
