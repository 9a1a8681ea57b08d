"""The equation C_t = k_u a(u) C_uu + k_v a(v) C_vv + pull (C* - C), as a value.

Each of U and V diffuses on its own with the generator (a f')', which keeps the uniform law, and
the pair is drawn afresh from the target C* at the rate `pull`. So C stays a copula for any a >= 0.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
import scipy

from evolve.copulas.base import Copula, as_any_copula
from evolve.copulas.contract import Law
from evolve.errors import InputError
from evolve.flows.kernel import Normals, Scale
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array, as_number, brief, interior, unit_grid
from evolve.numerics.functions import FADE, gauss_rule

Pair: TypeAlias = tuple[float, float]
"""One number along u, and one along v."""

_FOR_EVER = 1e6  # an axis time that leaves nothing of any mode; a longer one might overflow
_ROOT_PANELS = np.array([0, 1 / 16, 1 / 4, 1])  # finer where a short diffusion changes most
_SCANNED = 4096  # cells on which the largest coefficient is looked for


def as_diffusivities(given: Any) -> tuple[float, ...]:
    """One diffusivity for each of two or more axes; a single number stands for two."""
    listed = list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given] * 2
    rates = tuple(as_number("diffusivity", rate) for rate in listed)
    if len(rates) < 2 or min(rates) < 0 or max(rates) == 0:
        raise InputError(
            "diffusivity must be a positive number or a pair (along u, along v), "
            f"not {brief(given)}."
        )
    return rates


def as_diffusivity(given: Any) -> Pair:
    """The same, for two variables."""
    if len(rates := as_diffusivities(given)) > 2:
        raise InputError(
            "two variables need a diffusivity that is a positive number or a pair (along u, "
            f"along v), not {brief(given)}."
        )
    return rates[0], rates[1]


def as_time(given: Any) -> float:
    """How long a flow has run."""
    if (t := as_number("t", given)) < 0:
        raise InputError(f"t must not be negative, but is {t:g}: nothing is un-diffused.")
    return t


def as_target(given: Any) -> Any:
    """The copula that a pull draws from, of any number of variables, if one is given."""
    if isinstance(given, str) and given.strip().lower() == "history":
        raise InputError(
            'target="history" is for forecasts; elsewhere give the data themselves, or a spec.'
        )
    try:
        return None if given is None else as_any_copula(given)
    except InputError as error:
        error.args = (f"the target: {error}",)
        raise


@dataclass(frozen=True)
class Flow(ABC):
    """One equation, with its diffusivities and its pull.

    A subclass states the mathematics of one axis at diffusivity 1. Where its methods take a
    `time`, that is an axis time: the diffusivity times t.

    Attributes
    ----------
    gap
        The least eigenvalue of -a f'' with f = 0 at both ends.
    most_modes
        How many modes along each axis the spectral solver can afford.
    smooth_modes
        If a smooth start has far fewer modes than are alive: how many it is worth trying first.
    has_modes
        False for a flow that only finite differences can solve.
    pure_decay
        Whether the spectrum is discrete, so that a start decays as one exponential in the end.
    scale
        The score in which `normals` are given, for a flow that has them.
    tail_speeds
        The limit of a over the squared distance from 0, and from 1.
    """

    diffusivity: Pair = (1.0, 1.0)
    target: Copula | None = None
    pull: float = 0.0

    name: ClassVar[str]
    most_modes: ClassVar[int] = 640
    smooth_modes: ClassVar[int | None] = None
    has_modes: ClassVar[bool] = True
    pure_decay: ClassVar[bool] = True
    scale: ClassVar[Scale | None] = None
    tail_speeds: ClassVar[tuple[float, float]] = (np.inf, np.inf)

    def __post_init__(self) -> None:
        pull = as_number("pull", self.pull)
        if pull < 0:
            raise InputError(
                f"pull must not be negative, but is {pull:g}: it is the rate at which the pair is "
                "drawn afresh from the target. To move away from a copula, choose another target."
            )
        if pull and self.target is None:
            raise InputError(
                "a pull needs a copula to pull towards; give a target such as "
                '"frank(theta=-4)", or leave out the pull.'
            )
        if (target := as_target(self.target)) is not None and target.dim != 2:
            raise InputError(
                f"the start has two variables, and the target {target.dim}; give a target of two, "
                "such as target.pair(0, 1)."
            )
        vars(self).update(diffusivity=as_diffusivity(self.diffusivity), target=target, pull=pull)

    # What each flow states.

    @abstractmethod
    def coefficient(self, u: Array) -> Array:
        """The a(u) of the equation. The coefficients of a series are called A_mn."""

    @property
    @abstractmethod
    def gap(self) -> float: ...

    @abstractmethod
    def alive(self, time: float, horizon: float) -> int:
        """How many of the modes that serve until `horizon` are above rounding at `time`."""

    @abstractmethod
    def modes(self, count: int, horizon: float) -> Modes:
        """The slowest eigenfunctions, good until the axis time `horizon`."""

    @abstractmethod
    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        """The exact transition: where points are after times that broadcast with them."""

    def normals(self, score: Array, time: float) -> Normals:
        """The transition law in closed form, for a flow that has a `scale`."""
        raise NotImplementedError

    def require_modes(self) -> None:
        """Refuse to go on without modes."""
        return

    def sum_on_grid(self, coefficients: Array, cells: int) -> Array | None:
        """A long series on the inner nodes of a uniform grid, if a fast transform gives it."""
        return None

    def rate_text(self, rate: float) -> str | None:
        """A rate in the flow's natural unit, if it has one."""
        return None

    # What follows from that.

    @property
    def label(self) -> str:
        """The coefficient, in a few words."""
        return self.name

    def transition(self, u: Array, w: Array, time: float) -> Array:
        """F(u | w) = P(U_t <= u | U_0 = w), with a row for each u and a column for each w."""
        if not time:
            return (w <= u[:, None]).astype(float)
        if self.scale is not None:
            normals = self.normals(self.scale.score(interior(u))[:, None], time)
            found = normals.above(self.scale.score(interior(w)))
            return np.where((u % 1 == 0)[:, None], u[:, None], found)
        modes = self.modes(self.alive(time, time), time)
        return u[:, None] - (modes.shapes(u) * np.exp(-modes.rates * time)) @ modes.values(w)

    def origins(self, start: Law, t: float) -> list[tuple[float, Law, float]]:
        """C(t) as a mixture: weights, copulas, and how long each has diffused with no pull.

        The time s since the last fresh draw is exponential, and a Gauss rule in its root follows
        a singular target, which moves as that root.
        """
        if self.target is None or not self.pull:
            return [(1.0, start, t)]
        longest = np.sqrt(min(t, FADE / self.pull))
        roots, weights = gauss_rule(longest * _ROOT_PANELS)
        weights *= 2 * roots * self.pull * np.exp(-self.pull * roots**2)
        drawn = [
            (w, self.target, s) for w, s in zip(weights.tolist(), (roots**2).tolist(), strict=True)
        ]
        return [(self.kept(t), start, t), *drawn]

    @cached_property
    def largest_coefficient(self) -> float:
        """The maximum of a, which sets the time step and bounds how fast a copula moves."""
        return float(self.coefficient(unit_grid(_SCANNED)[1:-1]).max())

    @cached_property
    def is_uniform(self) -> bool:
        """Whether a is constant, so that this is the heat flow at some speed."""
        return not np.ptp(self.coefficient(unit_grid(_SCANNED)[1:-1]))

    @property
    def slowest_rate(self) -> float:
        """No start nears the limit more slowly than at this rate."""
        return self.gap * sum(self.diffusivity) + self.pull

    def axis_times(self, t: float) -> Pair:
        """The diffusivity times t, along each axis."""
        along_u, along_v = self.diffusivity
        return min(along_u * t, _FOR_EVER), min(along_v * t, _FOR_EVER)

    def axis_times_at(self, times: Sequence[float]) -> Array:
        """`axis_times` of several times, with a row for each axis."""
        longest = [[_FOR_EVER / k if k else 0.0] for k in self.diffusivity]
        return np.array(self.diffusivity)[:, None] * np.minimum(times, longest)

    def mode_rates(self, along_u: Array, along_v: Array) -> Array:
        """The rate at which each A_mn nears its limit, from the modes' rates along each axis."""
        return self.diffusivity[0] * along_u[:, None] + self.diffusivity[1] * along_v + self.pull

    def kept(self, t: float) -> float:
        """The chance that no fresh draw has come by the time t."""
        return math.exp(-self.pull * t)

    def mode_law(self, rates: tuple[Array, Array], t: float) -> tuple[Array, Array]:
        """E and P in A_mn(t) = exp(-E) A_mn(0) + P A*_mn, where A* are the target's.

        It serves copulas of one time. A run's series decays for many at once, in `Series`.
        """
        along_u, along_v = self.axis_times(t)
        pulled = min(self.pull * t, _FOR_EVER)
        exponents = along_u * rates[0][:, None] + along_v * rates[1] + pulled
        return exponents, pulled * scipy.special.exprel(-exponents)

    def largest_move(self, t: float) -> float:
        """No value of any copula changes by more than this within a time t."""
        variances = self.largest_coefficient * np.array(self.axis_times(t))
        return float(np.sqrt(variances / np.pi).sum()) + self.pull * t / 2

    def step(self, points: Array, t: float, rng: np.random.Generator) -> Array:
        """Points of shape (n, 2), moved exactly as the flow moves them in a time t."""
        return moved(self, points, t, rng, self.diffusivity, self.target, self.pull)

    def draw_given(
        self, start: Law, t: float, axis: int, known: Array, rng: np.random.Generator
    ) -> Array:
        """`Law.draw_given` at the time t, exactly.

        A diffusion looks the same backward in time. So the known variable moves back to the last
        fresh draw, or to the start; the other is drawn there, and moves forward.
        """
        count, other = len(known), np.empty(len(known))
        since = rng.standard_exponential(count) / self.pull if self.pull else np.full(count, np.inf)
        times = np.minimum(np.outer(self.diffusivity, np.minimum(since, t)), _FOR_EVER)
        known = interior(self.move(known, times[axis], rng))
        for copula, at in ((start, since >= t), (self.target, since < t)):
            if copula is not None and at.any():
                other[at] = copula.law.draw_given(axis, known[at], rng)
        return self.move(other, times[1 - axis], rng)


def moved(
    axis: Flow,
    points: Array,
    t: float,
    rng: np.random.Generator,
    diffusivity: Sequence[float],
    target: Any,
    pull: float,
) -> Array:
    """The exact transition in any number of variables: each diffuses since the last fresh draw."""
    elapsed: Array = np.array(t)
    if pull:
        since = rng.standard_exponential(len(points)) / pull
        points, elapsed = points.copy(), np.minimum(since, t)[:, None]
        points[since < t] = target.sample(int(np.sum(since < t)), rng)
    return axis.move(points, np.minimum(elapsed * np.array(diffusivity), _FOR_EVER), rng)
