"""`evolve.check`: is this a copula, and if not, why not?"""

from dataclasses import replace
from typing import Any

import numpy as np

from evolve import spec
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import accumulate, as_matrix, holds_masses
from evolve.copulas.multivariate.validity import check_joint
from evolve.copulas.validity import Check, check_function, check_values, tolerance_of
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array, as_array, interior, unit_grid

_MOST_AXES = 4  # as in a run's joint cdf
_JOINT_CELLS = 8  # along each axis: four variables then have 4,096 boxes


def _check_copula(copula: Copula) -> Check:
    def values(u: Array, v: Array) -> Array:
        # An interior formula is tested right up to the edges, with nothing settled or pinned.
        return np.where(np.minimum(u, v) == 0, 0, copula.law.distribution(interior(u), interior(v)))

    return check_function(values, copula.law.traits().blurred_corner)


def _check_many(copula: Any) -> Check:
    checked = copula if copula.dim <= _MOST_AXES else copula.margin(range(_MOST_AXES))
    return check_joint(checked.on_grid(unit_grid(_JOINT_CELLS)))


def _explain(error: NotACopulaError) -> Check:
    if isinstance(error.candidate, Check):
        return error.candidate
    reason = str(error).split(" is not a copula: ")[-1].rstrip(".")
    report = Check(np.nan, (np.nan,) * 4, np.nan)
    try:  # the family's formula at its impossible parameter, which may not even evaluate
        found = _check_copula(error.candidate)  # type: ignore[arg-type]
        report = found if np.isfinite(found.min_volume) and not found.ok else report
    except (ArithmeticError, AttributeError, IndexError, KeyError, TypeError, ValueError):
        pass
    return replace(report, problems=(reason, *(p for p in report.problems if p not in reason)))


def check(candidate: Any) -> Check:
    """Check the margins and the 2-increasing condition, to a tolerance of 1e-12.

    Parameters
    ----------
    candidate
        A copula, a spec or a callable, which is tested on some 300 nodes along each axis, graded
        towards the edges; or a matrix of values on a uniform grid, or of cell masses, which is
        allowed the rounding of its own precision. Of a copula of many variables, the parameters
        are tested, and the first four variables on a grid of eight cells along each axis.

    Returns
    -------
    Check
        With `ok`, `min_volume`, `rectangle`, `margin_error` and `problems`. What is not a copula
        gives a report, not an exception.

    Examples
    --------
    >>> evolve.check("fgm(theta=1)").ok, evolve.check("fgm(theta=2)").ok
    (True, False)
    """
    is_data = spec.is_table(candidate) or hasattr(candidate, "provenance")
    if isinstance(candidate, list | tuple) or (hasattr(candidate, "__array__") and not is_data):
        array = as_array("the grid", candidate)
        as_matrix("the grid", np.zeros(array.shape), 1)
        masses = holds_masses(array) or min(array.shape) < 2
        return check_values(
            accumulate(array) if masses else array, tolerance=tolerance_of(candidate)
        )
    try:
        found = spec.copula(candidate)
        return _check_copula(found) if found.dim == 2 else _check_many(found)
    except NotACopulaError as error:
        return _explain(error)
