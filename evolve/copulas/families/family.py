"""Parametric families: their parameters, limiting members, and the way to independence."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Law, Terms, Traits
from evolve.copulas.families.calibration import calibrate
from evolve.copulas.families.fitting import Fitting, Separable
from evolve.copulas.families.links import Link
from evolve.copulas.families.ranges import Range
from evolve.copulas.measures.dependence import measure
from evolve.copulas.naming import write
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, as_number

_NEAR = 1e-4  # closer than this to independence, C - uv keeps fewer than eleven digits
_NEIGHBOURS = 2e-3 * np.arange(1, 6)  # far enough for twelve digits, near enough for a quartic
_MEASURES = {"tau": "tau", "spearman": "rho"}


class Default(float):
    """The default of a parameter, for which `tau=` or `spearman=` may find another value."""

    def __repr__(self) -> str:
        return "..." if np.isnan(self) else super().__repr__()


REQUIRED: float = Default("nan")
"""The default of a parameter that has to be given, or found from `tau=` or `spearman=`."""


class Variant(NamedTuple):
    """A family as the catalogue lists it and a fit names it; Nelsen's class holds 22.

    `build` takes the parameters by name. `call` is how a spec does, if not by the class's own
    signature. `group` names the variants of one class together, and `repeats` is true of one
    that is also a family of its own.
    """

    name: str
    build: Callable[..., "Family"]
    formula: str
    ranges: dict[str, Range]
    example: dict[str, float]
    fitting: Fitting
    call: str = ""
    group: str = ""
    repeats: bool = False


@dataclass(frozen=True)
class Family(Copula):
    """A copula with a name and numeric parameters; a frozen dataclass.

    Every family takes `tau=` or `spearman=` in place of the first parameter that is left out.

    Attributes
    ----------
    formula, ranges, example
        Feed the catalogue and the tests.
    independent_at
        The parameters at which the family is, or tends to, independence in a smooth way.
    fitting
        What a fit should know beyond the ranges.
    link
        How it moves in a dynamic copula, if it can.
    """

    _: KW_ONLY
    tau: InitVar[float | None] = None
    spearman: InitVar[float | None] = None

    formula: ClassVar[str]
    ranges: ClassVar[dict[str, Range]] = {}
    example: ClassVar[dict[str, float]] = {}
    independent_at: ClassVar[dict[str, float]] = {}
    fitting: ClassVar[Fitting] = Fitting()
    link: ClassVar[Link | None] = None

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        if tau is not None or spearman is not None:
            vars(self).update(self._calibration({"tau": tau, "spearman": spearman}))
        ranges = self.own_ranges()
        for key in ranges:
            if getattr(self, key) is REQUIRED:
                raise InputError(
                    f"{self.name} needs its {key}, as in {type(self)(**self.example)}."
                )
            if key == "rho" and np.iterable(rho := getattr(self, key)) and not isinstance(rho, str):
                raise InputError(
                    f"rho of {self.name} must be one number here; for a matrix, use "
                    f"evolve.Multivariate{self.name.title()}."
                )
            vars(self)[key] = as_number(f"{key} of {self.name}", getattr(self, key))
        for key, allowed in ranges.items():
            if getattr(self, key) not in allowed:
                raise NotACopulaError(
                    f"{self} is not a copula: {key}={write(getattr(self, key))} is out of range; "
                    f"use {allowed.describe(key)}.",
                    self,
                )

    def _calibration(self, targets: dict[str, float | None]) -> dict[str, float]:
        """The value of the first parameter left out at which a measure has its target."""
        key, *others = (key for key, target in targets.items() if target is not None)
        if others:
            raise InputError(f"give {self.name} either tau= or spearman=, and only one of them.")
        ranges, given = self.own_ranges(), {f.name: getattr(self, f.name) for f in fields(self)}
        free, *rest = [name for name in ranges if isinstance(given[name], Default)] or [""]
        if not free:
            raise InputError(f"{key}= leaves no parameter of {self.name} to find; leave one out.")
        if missing := [name for name in rest if given[name] is REQUIRED]:
            raise InputError(
                f"{key}= stands for {free} only; give {self.name} its {missing[0]} too."
            )

        @cache
        def member(value: float) -> Family:
            return type(self)(**given | {free: value})

        def reached(value: float) -> float:
            return measure(member(value), _MEASURES[key]).value

        target = as_number(key, targets[key])
        return {free: calibrate(member, reached, ranges[free], target, self.name, key)}

    @classmethod
    def calibrated(cls, *args: Any, **kwargs: Any) -> Self:
        """The member with a given `tau=` or `spearman=`; the same as calling the class.

        Parameters
        ----------
        *args, **kwargs
            The family's other parameters, and `tau` or `spearman`.

        Examples
        --------
        >>> print(evolve.Gumbel.calibrated(tau=0.5))
        gumbel(theta=2)
        """
        return cls(*args, **kwargs)

    @classmethod
    def variants(cls) -> list[Variant]:
        """The families that the class holds: as a rule, one."""
        return [Variant(cls.name, cls, cls.formula, cls.ranges, cls.example, cls.fitting)]

    def margin_terms(self, p: Array) -> tuple[Array, ...]:
        """The part of the work for the density that takes one coordinate alone.

        Both columns of a sample have the same ranks, so a fit does it once for the two. A family
        that gains by this states its density as `joined` of these terms.
        """
        return (p,)

    def margin_key(self) -> Hashable:
        """What `margin_terms` depend on: members with the same key can share them."""
        return self

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array:
        """The log density, given the `margin_terms` of u and of v."""
        return self.log_density(first[0], second[0])

    def for_fitting(self) -> Separable:
        """Itself, or a quicker form of its density that need hold only at a sample's ranks."""
        return self

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's name and value."""
        return {key: getattr(self, key) for key in self.own_ranges()}

    def own_ranges(self) -> dict[str, Range]:
        """`ranges`, for a family in which they differ from member to member."""
        return self.ranges

    def independence_point(self) -> dict[str, float]:
        """`independent_at`, for a family in which it differs from member to member."""
        return self.independent_at

    def same_as(self) -> Copula | None:
        """The copula whose formulas serve for this member, as at an end of the range."""
        return None

    @cached_property
    def _same(self) -> Copula | None:
        return self.same_as()

    @property
    def law(self) -> Law:
        return self if self._same is None else self._same.law

    def known_crossed_tails(self) -> tuple[float, float] | None:
        return 0, 0

    def traits(self) -> Traits:
        return Traits(narrow_features=False, neighbours=self._neighbours)

    @cached_property
    def _neighbours(self) -> Terms:
        origin = self.independence_point()
        offsets = {key: getattr(self, key) - value for key, value in origin.items()}
        distance = max(map(abs, offsets.values()), default=np.inf)
        if not 0 < distance < _NEAR:
            return []
        # Any measure divided by the distance is smooth along the ray from independence.
        terms: Terms = []
        for node in _NEIGHBOURS:
            others = _NEIGHBOURS[node != _NEIGHBOURS]
            weight = distance / node * float(np.prod((distance - others) / (node - others)))
            moved = {key: origin[key] + offsets[key] / distance * node for key in origin}
            try:
                terms.append((weight, replace(self, **moved)))
            except NotACopulaError:
                return []
        return terms


class RadiallySymmetric(Family):
    """A family that is its own survival copula, and holds its own reflections."""

    @abstractmethod
    def reflection(self) -> Copula:
        """The copula of (U, 1 - V)."""

    def seen_from(self, corner: Corner) -> Law:
        return self if corner[0] == corner[1] else self.reflection().law


class Alias(Family):
    """A family each of whose members is another copula under a new name.

    That may be any copula, so a fit relies on no density unless the family says otherwise.
    """

    fitting = Fitting(singular=True)

    @abstractmethod
    def same_as(self) -> Copula: ...

    def distribution(self, u: Array, v: Array) -> Array:
        return self.law.distribution(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self.law.partial_u(u, v)

    def log_density(self, u: Array, v: Array) -> Array:
        return self.law.log_density(u, v)
