"""Archimedean copulas as mixtures: given a frailty V, each phi(U_i) is exponential with rate V.

In logarithms, log phi(U_i) = log E_i - log V. So one kernel serves every family, and a family
gives only a rule for log V: nodes, and weights that need not sum to one.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from evolve.copulas.families.archimedean.generators import Generator
from evolve.copulas.multivariate.rules import (
    DEPTH,
    ORDER,
    Block,
    Conditional,
    Functions,
    banded,
    once_each,
    values_at,
)
from evolve.numerics.arrays import Array, interior
from evolve.numerics.functions import gauss_rule
from evolve.numerics.logspace import log1m_exp

Frailty: TypeAlias = tuple[Array, Array]

_TOP = 3.5  # the logarithm of an exponential variable lies between -DEPTH and this
_PANEL = 3.0  # on which the Gauss rule integrates its density to 1e-13
_HANDOVER, _BLEND = 3.6, 0.3  # where in log k a sum over k turns into an integral, and how gently
_ANGLE_STEP = 0.1  # in the logit of Kanter's angle
_BIN_STEPS, _BIN_NODES = 4, 8  # a Gauss rule of so many nodes is as good as so many steps


def _of_log_exponential(x: Array) -> Array:
    """The density of log E."""
    return np.exp(x - np.exp(x))


def step_for(exponentials: float) -> float:
    """The trapezoid step that gives 1e-12 for the logarithm of a sum of so many exponentials."""
    return 0.7 / math.sqrt(exponentials + 7)


def gamma(shape: float, dim: float) -> Frailty:
    """Clayton's."""
    reach = math.sqrt(2 * DEPTH / shape)
    low, high = -reach - DEPTH / shape, math.log1p(reach + DEPTH / shape)
    x = np.arange(low, high, step_for(shape + dim))
    return x + math.log(shape), np.exp(shape * (x - np.expm1(x)))


def whole(log_mass: Callable[[Array], Array], end: float, dim: int) -> Frailty:
    """One on 1, 2, 3, ..., given log(k P(V = k)) as a smooth function of log k up to `end`.

    A smooth step splits the sum. The part with small k is summed, and the other, which varies
    slowly from one k to the next, equals its integral.
    """
    reach = 7 * _BLEND
    few = np.log(np.arange(1, math.exp(_HANDOVER + reach)))
    many = np.arange(_HANDOVER - reach, max(end, _HANDOVER + reach), step := step_for(dim + 6))
    summed = np.exp(log_mass(few) - few) * scipy.special.ndtr((_HANDOVER - few) / _BLEND)
    integrated = np.exp(log_mass(many)) * scipy.special.ndtr((many - _HANDOVER) / _BLEND) * step
    return np.concatenate([few, many]), np.concatenate([summed, integrated])


def kanter(theta: float, share: Array, rest: Array) -> Array:
    """log V + (theta - 1) log E for Gumbel's stable V, at the angle pi share = pi (1 - rest)."""

    def log_sine(part: float, other: float) -> Array:
        return np.log(np.sin(np.pi * np.minimum(part * share, other + part * rest)))

    alpha, beta = 1 / theta, (theta - 1) / theta
    return log_sine(alpha, beta) + (theta - 1) * log_sine(beta, alpha) - theta * log_sine(1, 0)


def stable(theta: float, dim: int) -> Frailty:
    """Gumbel's, from Kanter's representation by an angle and an exponential variable."""
    step, spread = step_for(dim + 1), theta - 1
    logits = np.arange(-DEPTH, DEPTH, min(_ANGLE_STEP, step / 2))
    share, rest = scipy.special.expit([logits, -logits])
    centres, weights = kanter(theta, share, rest), share * rest
    if spread >= 1:  # then the density of log V is smooth
        x = np.arange(centres[0] - _TOP * spread, centres[-1], step)
        density = np.zeros(len(x))
        for centre, weight in zip(centres, weights, strict=True):
            density += weight * _of_log_exponential((centre - x) / spread)
        return x, density
    log_e = np.arange(-DEPTH, _TOP, step)
    atoms = (
        np.subtract.outer(centres, spread * log_e),
        np.outer(weights, _of_log_exponential(log_e)),
    )
    return _condensed(atoms[0].ravel(), atoms[1].ravel(), _BIN_STEPS * step)


def _condensed(x: Array, weights: Array, width: float) -> Frailty:
    """Many atoms replaced, bin by bin, by their own Gauss rule."""
    order = np.argsort(x)
    rules = []
    for members in np.split(order, np.flatnonzero(np.diff(x[order] // width)) + 1):
        at, mass = x[members], weights[members]
        if len(at) > _BIN_NODES:
            basis = chebyshev.chebvander(2 * (at % width) / width - 1, _BIN_NODES - 1)
            basis = np.linalg.qr(np.sqrt(mass)[:, None] * basis)[0]
            at, vectors = np.linalg.eigh(basis.T @ (at[:, None] * basis))
            mass = mass.sum() * vectors[0] ** 2
        rules.append((at, mass))
    nodes, masses = map(np.concatenate, zip(*rules, strict=True))
    return nodes, masses


def logarithmic(theta: float, dim: int) -> Frailty:
    """Frank's: P(V = k) is proportional to (1 - e^-theta)^k / k."""
    log_rate = -theta if theta > DEPTH else math.log(-float(log1m_exp(np.array(-theta))))
    return whole(lambda x: math.exp(log_rate) - np.exp(x + log_rate), _TOP - log_rate, dim)


def sibuya(theta: float, dim: int) -> Frailty:
    """Joe's: P(V = k) is proportional to Gamma(k - 1 / theta) / k!."""
    alpha = 1 / theta

    def log_mass(x: Array) -> Array:
        near = np.minimum(x, DEPTH)  # beyond that it is a pure power
        ratio = scipy.special.poch((np.exp(near) - 1) + (theta - 1) / theta, alpha)
        return -np.log(ratio) - alpha * (x - near)

    return whole(log_mass, DEPTH * theta, dim)


class FrailtyRule(Conditional):
    """Each state is a value of the frailty."""

    def __init__(self, generator: Generator, frailty: Frailty, edges: Array) -> None:
        log_v, weights = frailty
        kept = weights > math.exp(-DEPTH) * weights.sum() / len(weights)
        log_v, self.weights = log_v[kept], weights[kept] / weights[kept].sum()
        even = np.arange(-log_v.max() - DEPTH, -log_v.min() + _TOP + _PANEL, _PANEL)
        cuts = generator.log_phi(-np.log(edges))
        log_phi, lengths = gauss_rule(np.union1d(even, cuts.clip(even[0], even[-1])), ORDER)
        self.nodes = interior(np.exp(-generator.inverse(log_phi)))
        self.kernel = banded(_of_log_exponential, -log_v, (-DEPTH, _TOP), log_phi, lengths)

    def blocks(self, functions: Functions) -> Iterator[Block]:
        yield self.weights, once_each(self.kernel.dot, values_at(functions, self.nodes))
