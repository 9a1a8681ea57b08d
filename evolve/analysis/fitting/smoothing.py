"""Smoothing a sample by the heat flow, for the time that cross-validation chooses."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from evolve.analysis.data import as_empirical
from evolve.copulas.data.empirical import Empirical
from evolve.errors import EvolveWarning
from evolve.flows.heat import Heat
from evolve.numerics.arrays import Array
from evolve.solvers.spectral.evolved import Evolved

_SMOOTHING = np.geomspace(1, 1e-5, 18)  # from independence to the shortest time of the series
_HOPELESS = 25.0  # this far below the best log-likelihood, shorter times are not tried
_HELD_OUT = 30_000  # observations that are scored; more would hardly move the best time
_BLOCK = 2048  # cells evaluated together
_FLOW = Heat()


class LeaveOneOut:
    """The cross-validated log-likelihood of a sample's evolved copula, as a function of t.

    An observation is the rectangle of its ranks, and is scored by the mean over that rectangle
    of the density that the others give. A density at its centre would reward ties without bound
    as t falls.
    """

    def __init__(self, sample: Empirical) -> None:
        self._sample, self._n = sample, sample.observations
        self._all = self._cells(slice(None))
        self._scored = self._cells(slice(None, None, -(-self._n // _HELD_OUT)))
        self._moments = np.empty((0, 0))

    def _cells(self, chosen: slice) -> list[tuple[Array, Array, Array]]:
        """Distinct pairs of tie groups and their counts, in blocks, in an order of their own."""
        (i, j), columns = self._sample.groups, len(self._sample.ranks[1].sizes)
        keys, counts = np.unique(i[chosen] * columns + j[chosen], return_counts=True)
        blocks = (slice(k, k + _BLOCK) for k in range(0, len(keys), _BLOCK))
        return [(keys[block] // columns, keys[block] % columns, counts[block]) for block in blocks]

    @staticmethod
    def _eigenfunctions(axis: tuple[Array, Array], groups: Array, modes: int) -> Array:
        """The mean over each group of the eigenfunctions of the density, which have the norm 1."""
        family = _FLOW.modes(modes, np.inf)
        return family.means(axis[0][groups], axis[1][groups]) * np.sqrt(family.rates / 2)[:, None]

    def __call__(self, t: float) -> float:
        n, modes = self._n, _FLOW.alive(t, t)
        along_u, along_v = ((side.centres, side.widths) for side in self._sample.ranks)
        if modes > len(self._moments):
            kept = max(modes, min(2 * modes, _FLOW.most_modes))
            self._moments = np.zeros((kept, kept))
            for i, j, counts in self._all:
                left, right = (
                    self._eigenfunctions(along_u, i, kept),
                    self._eigenfunctions(along_v, j, kept),
                )
                self._moments += (left * (counts / n)) @ right.T
        damping = np.exp(-_FLOW.modes(modes, t).rates * t)
        damped = self._moments[:modes, :modes] * np.outer(damping, damping)
        total = 0.0
        for i, j, counts in self._scored:
            left, right = (
                self._eigenfunctions(along_u, i, modes),
                self._eigenfunctions(along_v, j, modes),
            )
            density = 1 + np.sum(left * (damped @ right), axis=0)
            own_u, own_v = 1 + damping @ left**2, 1 + damping @ right**2
            # Taking out an observation leaves a dent in each margin, which is divided out.
            others = (n * density - own_u * own_v) * (n - 1) / ((n - own_u) * (n - own_v))
            # Its mass goes back in evenly. Without that, one stray point would decide t, through
            # a density far below the 1e-11 that the series resolves.
            total += float(counts @ np.log((others * (n - 1) + 1) / n))
        return total


def smooth(data: Any, y: Any = None) -> Evolved:
    """A smooth estimate of a sample's copula: the empirical one, evolved for the best time.

    The time, `t` of the result, maximises the leave-one-out likelihood between 1e-5 and 1, where
    the flow has reached independence.

    Parameters
    ----------
    data, y
        The sample, as for `fit`.

    Warns
    -----
    EvolveWarning
        If the likelihood still rises at the shortest time.

    Examples
    --------
    >>> estimate = evolve.smooth(evolve.Frank(5).sample(300, rng=0))
    >>> bool(estimate.pdf(0.9, 0.9) > 1 > estimate.pdf(0.1, 0.9))
    True
    """
    from scipy.optimize import minimize_scalar

    sample = as_empirical(data, y)
    score = cache(LeaveOneOut(sample))
    scores: list[float] = []
    for t in _SMOOTHING:
        scores.append(score(t))
        if scores[-1] < max(scores) - _HOPELESS:
            break
    best = int(np.argmax(np.round(scores, 9)))
    if best == len(_SMOOTHING) - 1:
        warnings.warn(
            f"the cross-validated likelihood still rises at t = {_SMOOTHING[-1]:g}, the shortest "
            "time tried: data need no smoothing if they lie on a curve, take few values or are "
            "very many.",
            EvolveWarning,
            stacklevel=2,
        )
    if best in (0, len(_SMOOTHING) - 1):
        return Evolved(sample, _SMOOTHING[best])
    bounds = np.log(_SMOOTHING[[best + 1, best - 1]])
    found = minimize_scalar(lambda x: -score(np.exp(x)), bounds=bounds, options={"xatol": 2e-3})
    return Evolved(sample, float(f"{np.exp(found.x):.3g}"))
