"""The way from whatever holds a sample to its empirical copula."""

from typing import Any

import numpy as np

from evolve import spec
from evolve.copulas.data.empirical import Empirical
from evolve.errors import DataError
from evolve.numerics.arrays import as_array, brief

_FORMS = (
    "two columns, an array of shape (n, 2), a DataFrame, a pathlib.Path, or the result of "
    "evolve.read_pairs"
)


def as_empirical(data: Any, y: Any = None) -> Empirical:
    """The empirical copula of a sample.

    `data` is an `Empirical`, a `Pairs`, a DataFrame, a `pathlib.Path` or an array of shape
    (n, 2); with `y`, it is the first of two columns.
    """
    if y is not None:
        return Empirical(data, y)
    if spec.is_table(data):
        data = spec.bivariate(data)
    if isinstance(data, Empirical):
        return data
    if isinstance(data, str):
        raise DataError(
            f"the text {brief(data)} is not data; for a file, give evolve.read_pairs(name)."
        )
    if not hasattr(data, "__len__"):
        raise DataError(f"{brief(data)} is not data; give {_FORMS}.")
    try:  # in their own type, and with their mask
        points = np.asanyarray(data)
    except ValueError:
        points = as_array("the data", data)
    if points.ndim != 2 or points.shape[1] != 2:
        raise DataError(f"the data have shape {points.shape}; give {_FORMS}.")
    return Empirical(points[:, 0], points[:, 1])
