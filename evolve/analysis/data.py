"""The way from whatever holds a sample to its empirical copula."""

from typing import Any

import numpy as np

from evolve import spec
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.errors import DataError
from evolve.numerics.arrays import as_array, brief

_FORMS = (
    "two columns, an array with a row for each observation, a DataFrame, a pathlib.Path, or "
    "the result of evolve.read_pairs"
)


def as_sample(data: Any, y: Any = None) -> Empirical | MultivariateEmpirical:
    """The empirical copula of a sample of two or more variables.

    `data` is such a copula, the result of `read_pairs` or `read_series`, a DataFrame, a
    `pathlib.Path` or an array of shape (n, d); with `y`, it is the first of two columns.
    """
    if y is not None:
        return Empirical(data, y)
    if spec.is_table(data) or spec.is_series(data):
        data = spec.copula(data)
    if isinstance(data, Empirical | MultivariateEmpirical):
        return data
    if isinstance(data, str):
        raise DataError(f"the text {brief(data)} is not data, and names no file; give {_FORMS}.")
    if not hasattr(data, "__len__"):
        raise DataError(f"{brief(data)} is not data; give {_FORMS}.")
    try:  # in their own type, and with their mask
        points = np.asanyarray(data)
    except ValueError:
        points = as_array("the data", data)
    if points.ndim == 2 and 2 < points.shape[1] < len(points):
        return MultivariateEmpirical(points)
    if points.ndim != 2 or points.shape[1] != 2:
        raise DataError(f"the data have shape {points.shape}; give {_FORMS}.")
    return Empirical(points[:, 0], points[:, 1])


def as_empirical(data: Any, y: Any = None) -> Empirical:
    """`as_sample`, for what works with two variables only."""
    if isinstance(sample := as_sample(data, y), Empirical):
        return sample
    raise DataError(
        f"this takes two variables, and the data have shape {sample.data.shape}; choose two "
        "columns, or series.pair(0, 1) of the result of evolve.read_series."
    )
