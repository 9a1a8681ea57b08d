"""Correlation matrices: what is one, and why something is not."""

from typing import Any

import numpy as np

from evolve.copulas.naming import write
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import EPS, Array, as_array, as_count, as_number, precision

SINGULAR = 4 * EPS
"""Times the number of variables: an eigenvalue this near to 0 is 0 but for rounding."""

NEARLY_SINGULAR = 2e-5
"""With a smaller eigenvalue, the variables have too little noise of their own to rely on."""

_BARRIERS, _NEWTON_STEPS = 0.1 ** np.arange(13), 50
_MOST_SEARCHED = 60  # variables
_ROUNDING = 1e-12  # by which a computed matrix may miss its symmetry, diagonal and eigenvalues


def equal_correlations(name: str, rho: Any, dim: int) -> Array:
    """The matrix with one correlation for all pairs."""
    rho, least = as_number(f"rho of {name}", rho), -1 / (dim - 1)
    if not least - EPS <= rho <= 1:
        raise NotACopulaError(
            f"{name} is not a copula: rho={write(rho)} is out of range for all pairs of {dim} "
            f"variables; use {write(least)} <= rho <= 1, or give a matrix."
        )
    return np.where(np.eye(dim, dtype=bool), 1.0, rho)


def as_correlation(name: str, given: Any, dim: int | None = None) -> Array:
    """A symmetric matrix with ones on its diagonal and no negative eigenvalue."""
    rho = as_array(f"rho of {name}", given)
    if rho.ndim != 2 or not 2 <= len(rho) == rho.shape[1]:
        raise InputError(
            f"rho of {name} has shape {rho.shape}; give a square matrix such as "
            "[[1, 0.5, 0.3], [0.5, 1, 0.2], [0.3, 0.2, 1]], or one number with dim=."
        )
    if dim is not None and as_count(f"dim of {name}", dim, 2) != len(rho):
        raise InputError(f"rho of {name} has {len(rho)} rows, but dim={dim}; leave out dim.")
    slack, start = max(_ROUNDING, 4 * precision(given)), f"rho of {name} is no correlation matrix"
    for faults, cause in (
        (~np.isfinite(rho), "give a number for every pair"),
        (np.diag(abs(np.diag(rho) - 1) > slack), "the diagonal must hold ones, not variances"),
        (abs(rho) > 1 + slack, "a correlation lies between -1 and 1"),
        (abs(np.nan_to_num(rho) - np.nan_to_num(rho.T)) > slack, "make it equal to [{1}, {0}]"),
    ):
        if faults.any():
            i, j = np.argwhere(faults)[0]
            raise NotACopulaError(
                f"{start}: entry [{i}, {j}] is {write(rho[i, j])}; {cause.format(i, j)}."
            )
    rho = np.where(np.eye(len(rho), dtype=bool), 1.0, np.clip((rho + rho.T) / 2, -1, 1))
    if (least := np.linalg.eigvalsh(rho)[0]) < -_ROUNDING:
        raise NotACopulaError(
            f"{start}: its least eigenvalue is {least:.4g}, so no variables have these "
            f"correlations together. Multiply those off the diagonal by "
            f"{np.floor(1e4 / (1 - least)) / 1e4:g} or less, or let evolve.fit find a matrix."
        )
    return rho


def largest_noise(rho: Array) -> Array:
    """The variances of greatest product that can be taken off the diagonal, leaving a covariance.

    Newton's method follows the barrier log det(rho - variances) down to nothing. If that is too
    dear or too ill-conditioned, they are in proportion to each variable's variance given the rest.
    """
    least = np.linalg.eigvalsh(rho)[0]
    if least < NEARLY_SINGULAR:
        return np.full(len(rho), max(least, EPS))

    def stretched(noise: Array) -> Array:
        return noise * np.linalg.eigvalsh(rho / np.sqrt(np.outer(noise, noise)))[0]

    noise = stretched(1 / np.diag(np.linalg.inv(rho))) / 2
    for barrier in _BARRIERS[_BARRIERS * least > EPS] if len(rho) <= _MOST_SEARCHED else ():
        for _ in range(_NEWTON_STEPS):
            inverse = np.linalg.inv(rho / np.sqrt(np.outer(noise, noise)) - np.eye(len(rho)))
            slope = 1 / barrier - np.diag(inverse)
            step = np.linalg.solve(np.eye(len(rho)) / barrier + inverse**2, slope)
            size = np.sqrt(abs(slope @ step))
            noise *= 1 + step / (1 + size)
            if size < 0.5:
                break
    return stretched(noise)
