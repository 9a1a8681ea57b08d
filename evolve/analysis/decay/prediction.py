"""The slowest terms of tau, rho and the L2 distance, from the coefficients of the solution."""

from typing import NamedTuple

import numpy as np

from evolve.analysis.decay.exact import QUANTITIES, Exact
from evolve.numerics.arrays import EPS, Array
from evolve.solvers.spectral.sums import coupled, overlapped, rho_weights, total

_PAIRED = 400  # pair terms are formed among this many of the slowest modes that are there
_SAME = 1e-7  # rates this close are one rate
_NOTHING = 1e-6  # a weight this small beside the largest is a zero that quadrature has missed
_FAINT = 1e-9  # and so is a quantity this small beside the largest
_GLIMPSES = np.array([0.25, 1.0, 4.0])  # times the slowest time of decay; a quantity shows at one


class Terms(NamedTuple):
    """A sum of amplitude * exp(-rate * t), with each amplitude's error and its highest mode."""

    rate: Array
    amplitude: Array
    error: Array
    mode: Array


class Leading(NamedTuple):
    """The slowest term that is not zero. `residues` are slower ones that cancel within error.

    Where the decay is no pure exponential there is only the rate.
    """

    rate: float
    amplitude: float | None = None
    mode: int = 1
    residues: Terms = Terms(*np.empty((4, 0)))


def _leading(*sums: Terms, below: float = np.inf) -> Leading | None:
    """Of several sums together, among the rates `below` a given one."""
    terms = Terms(*map(np.concatenate, zip(*sums, strict=True)))
    order = np.argsort(terms.rate, kind="stable")[: np.sum(terms.rate < below)]
    if not len(order):
        return None
    rate, amplitude, error, mode = (part[order] for part in terms)
    firsts = np.flatnonzero(np.diff(rate, prepend=-1) > _SAME * rate)
    amplitude, error = (np.add.reduceat(part, firsts) for part in (amplitude, error))
    terms = Terms(rate[firsts], amplitude, error, np.minimum.reduceat(mode, firsts))
    if not (there := np.abs(amplitude) > error).any():
        return None
    i = int(np.argmax(there))
    residues = Terms(*(part[:i] for part in terms))
    return Leading(float(terms.rate[i]), float(amplitude[i]), int(terms.mode[i]), residues)


def _cleared(weights: Array) -> Array:
    return weights * (np.abs(weights) > _NOTHING * np.abs(weights).max())


class _Fading:
    """The coefficients that fade and are not zero, slowest first, and sums made of them."""

    def __init__(self, exact: Exact) -> None:
        found, k = exact.expansion, exact.flow.diffusivity
        shape, order = found.fading.shape, np.argsort(found.rates, axis=None, kind="stable")
        self.place = m, n = np.unravel_index(order[found.fading.flat[order] != 0], shape)
        a = found.fading[m, n]
        mode = 1 + np.maximum(m * (k[0] > 0), n * (k[1] > 0))
        self.terms = Terms(found.rates[m, n], a, found.noise[m, n] + 4 * EPS * np.abs(a), mode)
        # Along an axis that does not diffuse, endless modes share a rate. The last half of those
        # that are known stands for the rest.
        self._outer = (k[0] == 0) & (2 * m >= shape[0]) | (k[1] == 0) & (2 * n >= shape[1])

    def linear(self, weights: Array) -> Terms:
        """The sum of weights * A."""
        (rate, a, error, mode), w = self.terms, _cleared(weights)[self.place]
        terms = Terms(rate, w * a, np.abs(w) * (error + 2 * self._outer * np.abs(a)), mode)
        return Terms(*(part[w != 0] for part in terms))

    def links(self, left: Array, right: Array, chosen: Array) -> Array:
        """The matrix of the form sum(A * (left @ A @ right)) on some of the coefficients."""
        m, n = (index[chosen] for index in self.place)
        return _cleared(left)[m[:, None], m] * _cleared(right)[n, n[:, None]]

    def quadratic(self, weights: Array, left: Array, right: Array) -> Leading | None:
        """Of the sum of weights * A + A * (left @ A @ right)."""
        rate, a, error, mode = self.terms
        links = self.links(left, right, np.arange(min(len(a), _PAIRED)))
        i, j = np.nonzero(links := np.triu(links) + np.triu(links, 1))
        product = a[i] * a[j]
        doubt = error[i] * np.abs(a[j]) + error[j] * np.abs(a[i])
        doubt += 2 * (self._outer[i] | self._outer[j]) * np.abs(product)
        highest, links = np.maximum(mode[i], mode[j]), links[i, j]
        pairs = Terms(rate[i] + rate[j], links * product, np.abs(links) * doubt, highest)
        complete = rate[0] + rate[_PAIRED] if len(a) > _PAIRED else np.inf
        return _leading(self.linear(weights), pairs, below=complete)

    def norm(self, left: Array, right: Array) -> Leading | None:
        """Of the root of the sum of A * (left @ A @ right)."""
        rate, a, error, mode = self.terms
        there = np.abs(a) > error
        if (found := _leading(Terms(rate, np.abs(a) * there, error * ~there, mode))) is None:
            return None
        chosen = np.flatnonzero(np.abs(rate - found.rate) <= _SAME * found.rate)
        unit = a[chosen] / (size := np.abs(a[chosen]).max())
        square = unit @ self.links(left, right, chosen) @ unit
        return found._replace(amplitude=float(size * np.sqrt(square)))


def _of_a_continuum(exact: Exact) -> list[Leading | None]:
    """Whatever moves at all has a share in the rates next to the slowest."""
    flow, reference = exact.flow, exact.reference
    times = _GLIMPSES / (flow.slowest_rate or flow.largest_coefficient * sum(flow.diffusivity))
    fine, coarse = (
        np.array([level.measures(level.at(t)) - level.measures(level.limit) for t in times])
        for level in (reference.fine, reference.coarse)
    )
    moves = np.abs(fine) > np.abs(fine - coarse) + _FAINT * np.abs(fine).max()
    tau, rho, l2 = (Leading(flow.slowest_rate) if each else None for each in moves.any(axis=0))
    if tau and not rho and not flow.pull:  # only its pair terms are left
        tau = Leading(2 * tau.rate)
    return [tau, rho, l2]


def leading_terms(exact: Exact) -> dict[str, Leading | None]:
    """The leading term of each quantity's distance from its limit; None where that is zero."""
    if not exact.flow.pure_decay:
        return dict(zip(QUANTITIES, _of_a_continuum(exact), strict=True))
    fading, (f, g, *_, settled) = _Fading(exact), exact.expansion
    weights = rho_weights(f, g, settled.shape)
    tau = fading.quadratic(
        2 / 3 * weights - 8 * coupled(f, g, settled), -4 * f.coupling, g.coupling
    )
    left, right = (np.dot(np.eye(x.count), x.overlaps) for x in (f, g))
    if size := np.sqrt(total(settled, against := overlapped(f, g, settled))):
        l2 = fading.quadratic(against / size, left / (2 * size), right)
    else:
        l2 = fading.norm(left, right)
    return {"tau": tau, "rho": _leading(fading.linear(weights)), "l2_distance": l2}
