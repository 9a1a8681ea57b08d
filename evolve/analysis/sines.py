"""A copula's coefficients in the modes of the heat flow."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits, spec
from evolve.copulas.measures.covariances import covariances
from evolve.errors import EvolveWarning
from evolve.flows.heat import Sines
from evolve.numerics.arrays import as_count, quiet

_MOST_MODES = 2560  # along each axis; a smooth copula's then take about a minute
_WARN_FROM = 1e-9  # the estimated error of a coefficient


@quiet
def sine_coefficients(copula: Any, modes: int = 8) -> xr.DataArray:
    """The a_mn in C(u, v) - uv = sum of a_mn sin(m pi u) sin(n pi v), over `m` and `n` from 1.

    The heat flow multiplies each by exp(-pi^2 (m^2 + n^2) t).

    Parameters
    ----------
    copula
        A copula, a spec, or anything else that `evolve.copula` takes.
    modes
        How many along each axis.

    Examples
    --------
    >>> a = evolve.sine_coefficients("comonotone", modes=2)
    >>> round(float(a.sel(m=1, n=1)) * np.pi**2, 9)
    2.0
    """
    count = as_count("modes", modes, 1)
    limits.require_within("the number of modes", count, _MOST_MODES, "ask for fewer")
    sines = Sines(count)
    matrix, error = covariances(spec.bivariate(copula), sines, sines)
    if not (error := error * sines.gains.max() ** 2) <= _WARN_FROM:
        message = f"the sine coefficients may be off by {error:.1e}."
        warnings.warn(message, EvolveWarning, stacklevel=3)
    numbers = np.arange(1, count + 1)
    return xr.DataArray(matrix, {"m": numbers, "n": numbers}, name="a")
