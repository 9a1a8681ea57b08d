"""The names that a spec may use for more than two variables, and how it tells that it does."""

from typing import Any

import numpy as np

from evolve.copulas.multivariate.archimedean import (
    MultivariateClayton,
    MultivariateFrank,
    MultivariateGumbel,
    MultivariateJoe,
)
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.basic import MultivariateComonotone, MultivariateIndependence
from evolve.copulas.multivariate.correlation import as_correlation
from evolve.copulas.multivariate.elliptical import MultivariateGaussian, MultivariateStudent
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.copulas.registry import CONSTRUCTIONS, FAMILIES
from evolve.numerics.arrays import as_array, as_count

MULTIVARIATE: dict[str, type[Multivariate]] = {
    cls.name: cls
    for cls in (
        *(MultivariateIndependence, MultivariateComonotone),
        *(MultivariateGaussian, MultivariateStudent),
        *(MultivariateClayton, MultivariateGumbel, MultivariateFrank, MultivariateJoe),
        MultivariateEmpirical,
    )
}


def of_any_dim(name: str, /, **given: Any) -> Any:
    """The copula with these arguments, by name: a plain `Copula` if it has two variables."""
    two = {key: value for key, value in given.items() if key not in ("dim", "names")}
    dim = as_count(f"dim of {name}", given.get("dim", 2), 2)
    if "data" in given:
        columns = as_array("the data", given["data"]).T
        if columns.ndim == len(columns) == 2:
            return CONSTRUCTIONS[name](*columns)
    elif isinstance(given.get("rho"), list | np.ndarray):
        if len(rho := as_correlation(name, given["rho"], given.get("dim"))) == 2:
            return FAMILIES[name](**two | {"rho": rho[0, 1]})
    elif dim == 2:
        return FAMILIES[name](**two)
    return MULTIVARIATE[name](**given)
