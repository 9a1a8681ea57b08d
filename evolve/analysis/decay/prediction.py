"""The leading terms of tau, rho and the L2 distance, from the start's coefficients."""

from typing import NamedTuple

import numpy as np

from evolve.analysis.decay.exact import Exact
from evolve.numerics.arrays import EPS, Array
from evolve.solvers.spectral.sums import rho_weights

_PAIRED = 400  # tau's pair terms are formed among this many of the slowest modes that are there
_SAME = 1e-12  # rates this close are one rate


class Terms(NamedTuple):
    """A sum of amplitude * exp(-rate * t), with each amplitude's error and its highest mode."""

    rate: Array
    amplitude: Array
    error: Array
    mode: Array


class Leading(NamedTuple):
    """The slowest term that is not zero. `residues` are slower ones that cancel within error."""

    rate: float
    amplitude: float
    mode: int
    residues: Terms


def _merged(terms: Terms) -> Terms:
    """One term for each rate, slowest first."""
    order = np.argsort(terms.rate, kind="stable")
    rate, amplitude, error, mode = (part[order] for part in terms)
    firsts = np.flatnonzero(np.diff(rate, prepend=-1) > _SAME * rate)
    amplitude, error = (np.add.reduceat(part, firsts) for part in (amplitude, error))
    return Terms(rate[firsts], amplitude, error, np.minimum.reduceat(mode, firsts))


def _leading(terms: Terms) -> Leading | None:
    if not len(terms.rate):
        return None
    terms = _merged(terms)
    there = np.abs(terms.amplitude) > terms.error
    if not there.any():
        return None
    i = int(np.argmax(there))
    residues = Terms(*(part[:i] for part in terms))
    return Leading(float(terms.rate[i]), float(terms.amplitude[i]), int(terms.mode[i]), residues)


def leading_terms(exact: Exact) -> dict[str, Leading | None]:
    """The leading term of each quantity, or None where it is identically zero."""
    coefficients, k = exact.spectrum.coefficients, exact.flow.diffusivity
    shape, rates, (f, g) = coefficients.shape, exact.rates, exact.spectrum[:2]
    slowest_first = np.argsort(rates, axis=None, kind="stable")
    m, n = np.unravel_index(slowest_first[coefficients.flat[slowest_first] != 0], shape)
    a, rate = coefficients[m, n], rates[m, n]
    error = exact.spectrum.noise[m, n] / 2 + 4 * EPS * np.abs(a)
    mode = 1 + np.maximum(m * (k[0] > 0), n * (k[1] > 0))
    # Along an axis that does not diffuse, endless modes share a rate. The last half of those
    # that are known stands for the rest.
    outer = (k[0] == 0) & (2 * m >= shape[0]) | (k[1] == 0) & (2 * n >= shape[1])

    weights = rho_weights(f, g, shape)[m, n]
    odd = weights > 0
    rho = Terms(rate, weights * a, weights * (error + 2 * outer * np.abs(a)), mode)
    rho = Terms(*(part[odd] for part in rho))

    i, j = np.triu_indices(min(len(a), _PAIRED), 1)
    links = -8 * f.coupling[m[i], m[j]] * g.coupling[n[j], n[i]]
    i, j, links = i[links != 0], j[links != 0], links[links != 0]
    product = a[i] * a[j]
    doubt = error[i] * np.abs(a[j]) + error[j] * np.abs(a[i])
    doubt += 2 * (outer[i] | outer[j]) * np.abs(product)
    pairs = rate[i] + rate[j], links * product, np.abs(links) * doubt, np.maximum(mode[i], mode[j])
    single = rho.rate, 2 / 3 * rho.amplitude, 2 / 3 * rho.error, rho.mode
    tau = Terms(*map(np.concatenate, zip(single, pairs, strict=True)))
    if len(a) > _PAIRED:  # from this rate on, some of the pairs are missing
        tau = Terms(*(part[tau.rate < rate[0] + rate[_PAIRED]] for part in tau))

    l2 = _leading(Terms(rate, np.abs(a) * (np.abs(a) > error), error * (np.abs(a) <= error), mode))
    if l2 is not None:
        norm = np.hypot.reduce(a[np.abs(rate - l2.rate) <= _SAME * l2.rate], initial=0)
        l2 = l2._replace(amplitude=float(norm * np.sqrt(f.overlaps * g.overlaps)))
    return {"tau": _leading(tau), "rho": _leading(rho), "l2_distance": l2}
