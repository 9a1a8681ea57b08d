import mpmath
import numpy as np
import pytest

import evolve
from evolve.copulas.measures.covariances import by_quadrature, covariances
from evolve.copulas.measures.grid import node_values
from evolve.flows.heat import Sines
from evolve.numerics.student import log_gamma_ratio


@pytest.mark.parametrize(
    "spec", ["student(-0.9, 2.5)", "student(0, 1)", "student(0.5, 100)", "gaussian(0.999)"]
)
def test_the_lattice_agrees_with_adaptive_quadrature(spec):
    c, other = evolve.copula(spec), evolve.copula(spec)
    fading = np.exp(-37 * (np.arange(1, 33) / 32) ** 2)
    found, wanted = (
        covariances(c, modes := Sines(32), modes),
        by_quadrature(other.law, modes, modes),
    )
    assert found.error < 1e-14 < wanted.error  # so the two routes did differ
    assert np.abs((found.matrix - wanted.matrix) * np.outer(fading, fading)).max() < 1e-14
    assert c.l2_distance() == pytest.approx(other.l2_distance(), abs=1e-14)
    assert c.spearman_rho() == pytest.approx(other.spearman_rho(), abs=1e-13)
    x = np.arange(0, 257, 16) / 256
    np.testing.assert_allclose(
        node_values(c, 256)[::16, ::16], c.cdf(x[:, None], x), rtol=0, atol=1e-14
    )


@pytest.mark.parametrize("a", [1e-9, 0.3, 15.1, 20, 50, 1e9])
def test_the_ratio_of_gammas_has_every_digit(a):
    with mpmath.workdps(40):
        exact = mpmath.loggamma(mpmath.mpf(a) + 0.5) - mpmath.loggamma(a) - mpmath.log(a) / 2
    assert log_gamma_ratio(a) == pytest.approx(float(exact), abs=1e-15, rel=1e-15)


def test_the_spline_gives_many_points_what_the_integral_gives_few():
    c, (u, v) = evolve.Student(-0.6, 3.5), np.random.default_rng(0).random((2, 3000)) ** 3
    many = c.cdf(u, v)
    assert vars(c)["_spline"]
    np.testing.assert_allclose(many[:1500], c.cdf(u[:1500], v[:1500]), rtol=2e-11, atol=0)
