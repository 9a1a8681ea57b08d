import numpy as np
import pytest

import evolve


def test_the_first_index_runs_along_u():
    found = evolve.sine_coefficients("formula('u*v+0.04*sin(pi*u)*sin(2*pi*v)')", modes=3)
    assert found.dims == ("m", "n") and found.sel(m=1, n=2) == pytest.approx(0.04, abs=1e-13)
    assert np.abs(found).sum() == pytest.approx(0.04, abs=1e-12)


def test_the_heat_flow_damps_those_of_the_comonotone_copula():
    m = np.arange(1, 9)
    expected = np.diag(2 / (np.pi * m) ** 2 * np.exp(-2 * (np.pi * m) ** 2 * 1e-3))
    found = evolve.sine_coefficients(evolve.Evolved("comonotone", 1e-3))
    assert found.values == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("modes", [0, 2.5, 10**6])
def test_a_bad_count(modes):
    with pytest.raises(evolve.InputError, match="modes"):
        evolve.sine_coefficients("frank(2)", modes)
