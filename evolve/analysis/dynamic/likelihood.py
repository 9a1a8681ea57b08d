"""The likelihood of a dynamic copula, its maximum, and the standard errors there.

The search runs over the state's mean, its signed standard deviation, artanh(beta) and log(df).
Those are nearly independent, where omega, alpha and beta lie along a narrow ridge.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evolve.analysis.dynamic.links import filtered
from evolve.copulas.families.links import Density, Link
from evolve.errors import EvolveWarning
from evolve.numerics.arrays import Array, quiet

_BETAS = (-0.5, 0.3, 0.9, 0.99)  # starting points, as the likelihood may have several peaks
_MOST_BETA = 0.9999
_DF, _FIRST_DF = (1.0, 200.0), 6.0
_STEP = 1e-3
_SEARCHED = ("the strength of the dependence", "alpha", "beta", "df")


class Maximum(NamedTuple):
    """The best parameters by name, and the log-likelihood with them and with alpha = 0."""

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    loglik: float
    static_loglik: float


class _Likelihood:
    """The log density of each observation, as a function of the point of the search."""

    def __init__(self, link: Link, u: Array, v: Array, forcing: Array, lags: int) -> None:
        self._forcing, self._lags = forcing, lags
        self._density: Callable[..., Density] = lru_cache(8)(
            lambda *log_df: link.density(u, v, *np.exp(log_df))
        )

    def _signal(self, point: Array) -> Array:
        return filtered(self._forcing, np.tanh(point[2]), self._lags)

    def terms(self, point: Array) -> Array:
        signal = self._signal(point)
        return self._density(*point[3:])(point[0] + point[1] * signal / signal.std())

    def cost(self, point: Array) -> float:
        # The logarithm flattens the cliffs far from the peak, and moves no minimum.
        mean = -float(self.terms(point).mean())
        return 1e3 if not np.isfinite(mean) else mean if mean < 0 else float(np.log1p(mean))

    def natural(self, point: Array) -> Array:
        """Omega, alpha, beta and any df."""
        alpha, beta = point[1] / self._signal(point).std(), np.tanh(point[2])
        omega = point[0] * (1 - beta) - alpha * self._forcing.mean()
        return np.array([omega, alpha, beta, *np.exp(point[3:])])


def _slopes(f: Callable[[Array], Array], point: Array) -> Array:
    """The derivative of f along each coordinate, in the rows."""
    steps = _STEP * np.eye(len(point))
    return np.array([f(point + step) - f(point - step) for step in steps]) / (2 * _STEP)


def _standard_errors(likelihood: _Likelihood, point: Array, free: Array) -> Array:
    """The sandwich estimate, with the coordinates that are not `free` taken as known."""
    scores = _slopes(likelihood.terms, point)[free]
    hessian = _slopes(lambda at: _slopes(likelihood.terms, at).sum(axis=1), point)[free][:, free]
    if not free.any() or not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[-1] >= 0:
        return np.full(len(point), np.nan)
    influence = _slopes(likelihood.natural, point)[free].T @ np.linalg.solve(hessian, scores)
    return np.where(free, np.linalg.norm(influence, axis=1), np.nan)


@quiet
def maximise(link: Link, u: Array, v: Array, forcing: Array, lags: int) -> Maximum:
    """Fit the recursion to points in the open unit square, given the forcing of each."""
    from scipy.optimize import minimize

    likelihood, reach = _Likelihood(link, u, v, forcing, lags), np.arctanh(_MOST_BETA)
    bounds, start = [link.levels, (-link.swing, link.swing), (-reach, reach)], [0.0, 0.0, 0.0]
    if link.has_df:
        bounds, start = [*bounds, tuple(np.log(_DF))], [*start, np.log(_FIRST_DF)]

    def climb(point: Array, held: tuple[int, ...] = ()) -> Array:
        box = [(point[k], point[k]) if k in held else ends for k, ends in enumerate(bounds)]
        options = {"ftol": 1e-13, "gtol": 1e-8}
        return minimize(likelihood.cost, point, method="L-BFGS-B", bounds=box, options=options).x

    static = climb(np.array(start), held=(1, 2))
    starts = [np.array([static[0], 0, np.arctanh(beta), *static[3:]]) for beta in _BETAS]
    peaks = [climb(climb(point, held=(2, 3)), held=(3,)) for point in starts]
    best = climb(min(peaks, key=likelihood.cost))
    free = np.abs(best[:, None] - bounds).min(axis=1) > _STEP
    errors = _standard_errors(likelihood, best, free)
    if np.isnan(errors).any():
        stuck = " and ".join(_SEARCHED[k] for k in np.flatnonzero(~free))
        cause = f"{stuck} reached the end of the search" if stuck else "the likelihood is flat"
        warnings.warn(
            f"{cause}, so some standard errors are missing; the data may hold too little "
            "movement for this model, or suit another family.",
            EvolveWarning,
            stacklevel=4,
        )
    names = ("omega", "alpha", "beta", "df")[: len(best)]
    return Maximum(
        dict(zip(names, likelihood.natural(best).tolist(), strict=True)),
        dict(zip(names, errors.tolist(), strict=True)),
        float(likelihood.terms(best).sum()),
        float(likelihood.terms(static).sum()),
    )
