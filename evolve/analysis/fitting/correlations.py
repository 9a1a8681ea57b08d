"""The correlation matrix of a Gaussian or Student copula: the most likely one, and repairs."""

import numpy as np
import scipy

from evolve.numerics import student
from evolve.numerics.arrays import Array

SINGULAR = 1e-8
"""An eigenvalue below this leaves the density fewer than eight digits."""

_REPAIRED = 1e-3  # the least eigenvalue of a repair: no correlation moves by more for its sake
_SETTLED = 1e-13  # a gain in log-likelihood per observation that is near rounding
_ROUNDS = 200
_HALVINGS = 30


def _unit_diagonal(matrix: Array) -> Array:
    scales = np.sqrt(np.diag(matrix))
    scaled = (matrix + matrix.T) / 2 / np.outer(scales, scales)
    return np.where(np.eye(len(matrix), dtype=bool), 1.0, scaled)


def is_regular(matrix: Array) -> bool:
    """Whether a symmetric matrix is positive definite, with room to spare."""
    return bool(np.linalg.eigvalsh(matrix)[0] > SINGULAR)


def nearest_correlation(matrix: Array) -> Array:
    """The nearest correlation matrix that is clearly positive definite, by Higham's projections."""
    correction = np.zeros_like(matrix)
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(shifted := matrix - correction)
        definite = (vectors * np.maximum(values, _REPAIRED)) @ vectors.T
        correction, matrix = definite - shifted, definite + np.diag(1 - np.diag(definite))
        if np.abs(np.diag(definite) - 1).max() < SINGULAR:
            break
    return _unit_diagonal(definite)


class MatrixLikelihood:
    """The likelihood of a correlation matrix, for points of shape (n, d) and a fixed `df`.

    The Gaussian copula has an infinite `df`. Derivatives are by the entries above the diagonal.
    """

    def __init__(self, points: Array, df: float) -> None:
        self._power, self._upper = df + points.shape[1], np.triu_indices(points.shape[1], 1)
        if df == np.inf:
            self._x = scipy.special.ndtri(points)
        else:
            r, scale = student.score(df, points.ravel())
            self._x = (r * np.exp(scale)).reshape(points.shape)

    def _parts(self, rho: Array) -> tuple[float, Array, Array]:
        """The mean log density but for a constant, each x times rho^-1, and each point's weight."""
        solved = self._x @ np.linalg.inv(rho)
        squares, log_det = np.einsum("ij,ij->i", solved, self._x), np.linalg.slogdet(rho)[1]
        if self._power == np.inf:
            return -(squares.mean() + log_det) / 2, solved, np.ones_like(squares)
        height = -(self._power * np.log1p(squares).mean() + log_det) / 2
        return height, solved, self._power / (1 + squares)

    def _step(self, rho: Array, weights: Array) -> Array:
        """Fisher's scoring step among the matrices with ones on the diagonal."""

        def tangent(matrix: Array) -> Array:
            return matrix - (rho * np.linalg.solve(rho**2, np.diag(matrix))) @ rho

        scatter = (self._x.T * weights) @ self._x / len(weights)
        towards, shrinking, inverse = tangent(scatter - rho), tangent(rho), np.linalg.inv(rho)
        # Heavy tails take away a share of the information, most of all along rho itself.
        lost = 1 / (self._power + 2)
        along = lost * np.vdot(inverse, towards) / (1 - lost * (2 + np.vdot(inverse, shrinking)))
        return (towards + along * shrinking) / (1 - 2 * lost)

    def peak(self, start: Array | None = None) -> Array | None:
        """The most likely matrix; None if the likelihood rises on towards a singular one."""
        rho = _unit_diagonal(self._x.T @ self._x) if start is None else start
        if not is_regular(rho):
            return None
        height, _, weights = self._parts(rho)
        for _ in range(_ROUNDS):
            step, before = self._step(rho, weights), height
            for share in 0.5 ** np.arange(_HALVINGS):
                if is_regular(tried := _unit_diagonal(rho + share * step)):
                    reached, _, tried_weights = self._parts(tried)
                    if reached > height - _SETTLED:
                        rho, height, weights = tried, reached, tried_weights
                        break
            if height - before < _SETTLED:
                break
        return rho if np.linalg.eigvalsh(rho)[0] > 2 * SINGULAR else None

    def scores(self, rho: Array) -> Array:
        """The derivatives of the log density; shape (pairs, n)."""
        (_, solved, weights), (i, j) = self._parts(rho), self._upper
        rooted = np.ascontiguousarray(solved.T * np.sqrt(weights))
        return rooted[i] * rooted[j] - np.linalg.inv(rho)[i, j, None]

    def hessian(self, rho: Array) -> Array:
        """The mean second derivatives of the log density; shape (pairs, pairs)."""
        (_, solved, weights), (i, j), inverse = self._parts(rho), self._upper, np.linalg.inv(rho)

        def crossed(a: Array, b: Array) -> Array:
            return a[np.ix_(i, i)] * b[np.ix_(j, j)] + a[np.ix_(i, j)] * b[np.ix_(j, i)]

        moments = (solved.T * weights) @ solved / len(weights)
        products = self.scores(rho) + inverse[i, j, None]
        tails = 2 / self._power * (products @ products.T) / len(weights)
        return crossed(inverse, inverse - moments) - crossed(moments, inverse) + tails
