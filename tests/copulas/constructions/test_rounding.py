"""Formulas as books print them, which cancel."""

import numpy as np
import pytest

import evolve


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ('archimedean("-log((exp(-25*t)-1)/(exp(-25)-1))")', "frank(25)"),
        ('archimedean("-log(1-(1-t)**8)")', "joe(8)"),
        ("transform(clayton(2), gamma=power(1e6))", "clayton(2e-6)"),
    ],
)
def test_error_covers_the_rounding_of_a_formula(spec, same):
    run, exact = (evolve.solve(start, [0, 0.005], grid=4) for start in (spec, same))
    for name in ("tau", "rho"):
        assert (abs(run[name] - exact[name]) <= run.error + exact.error).all()
        np.testing.assert_allclose(run[name], exact[name], rtol=0, atol=1e-9)


def test_a_slight_convex_kink_of_gamma_is_refused():
    with pytest.raises(evolve.NotACopulaError, match="has volume -"):
        evolve.Transform(evolve.Frank(3), "max(0.999*x, 1.001*x-0.001)")
