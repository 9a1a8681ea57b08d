"""Parametric families: ranges of parameters, limiting members, and the way to independence."""

from abc import ABCMeta, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.naming import write
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array, as_number

_NEAR = 1e-4  # closer than this to independence, C - uv keeps fewer than eleven digits
_NEIGHBOURS = 2e-3 * np.arange(1, 6)


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take. Finite ends belong to it unless `open_low`."""

    low: float = -np.inf
    high: float = np.inf
    open_low: bool = False
    without: float | None = None

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.open_low else value >= self.low
        return above and value <= self.high and value != self.without

    def describe(self, name: str) -> str:
        """The range as an inequality."""
        if self.without is not None:
            return f"{name} != {self.without:g}"
        if np.isinf(self.low):
            return f"any {name}"
        if np.isinf(self.high):
            return f"{name} {'>' if self.open_low else '>='} {self.low:g}"
        return f"{self.low:g} {'<' if self.open_low else '<='} {name} <= {self.high:g}"


ANY, UNIT, SIGNED = Range(), Range(0, 1), Range(-1, 1)
POSITIVE, NON_NEGATIVE, FROM_ONE = Range(0, open_low=True), Range(0), Range(1)
OPEN_UNIT = Range(0, 1, open_low=True)


class _Calibrating(ABCMeta):
    """Lets `tau=` or `spearman=` stand in for a parameter in every family's constructor."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        if "tau" in kwargs or "spearman" in kwargs:
            return cls.calibrated(*args, **kwargs)  # type: ignore[attr-defined]
        return super().__call__(*args, **kwargs)


class Family(Copula, metaclass=_Calibrating):
    """A copula with a name and numeric parameters; a frozen dataclass.

    `formula`, `ranges` and `example` feed the catalogue and the tests. `independent_at` gives
    the parameters at which the family is, or tends to, independence in a smooth way.
    """

    formula: ClassVar[str]
    ranges: ClassVar[dict[str, Range]] = {}
    example: ClassVar[dict[str, float]] = {}
    independent_at: ClassVar[dict[str, float]] = {}

    def __post_init__(self) -> None:
        ranges = self._ranges(**vars(self))
        for key in ranges:
            object.__setattr__(self, key, as_number(f"{key} of {self.name}", getattr(self, key)))
        for key, allowed in ranges.items():
            if getattr(self, key) not in allowed:
                raise NotACopulaError(
                    f"{self} is not a copula: {key}={write(getattr(self, key))} is out of range; "
                    f"use {allowed.describe(key)}.",
                    self,
                )
        if (same := self._same_as()) is not None:
            self._defer_to(same)

    @classmethod
    def _ranges(cls, **given: Any) -> dict[str, Range]:
        return cls.ranges

    def _independent_at(self) -> dict[str, float]:
        return self.independent_at

    def _same_as(self) -> Copula | None:
        """The copula whose mathematics serves for this member, as at a limit of the range."""
        return None

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's name and value."""
        return {key: getattr(self, key) for key in self._ranges(**vars(self))}

    @classmethod
    def calibrated(cls, *args: Any, **kwargs: Any) -> Self:
        """The member with a given `tau=` or `spearman=`; the first missing parameter is found."""
        from evolve.copulas.families.calibration import calibrate

        return calibrate(cls, args, kwargs)

    def _crossed_tails(self) -> tuple[float, float]:
        return 0, 0

    def _neighbours(self) -> list[tuple[float, Copula]]:
        origin = self._independent_at()
        offsets = {key: getattr(self, key) - value for key, value in origin.items()}
        distance = max(map(abs, offsets.values()), default=np.inf)
        if not 0 < distance < _NEAR:
            return []
        if "neighbours" not in self._memo:
            # Any measure divided by the distance is smooth along the ray from independence.
            terms: list[tuple[float, Copula]] = []
            for node in _NEIGHBOURS:
                others = _NEIGHBOURS[node != _NEIGHBOURS]
                weight = distance / node * float(np.prod((distance - others) / (node - others)))
                moved = {key: origin[key] + offsets[key] / distance * node for key in origin}
                try:
                    terms.append((weight, replace(self, **moved)))
                except NotACopulaError:
                    return []
            self._memo["neighbours"] = terms
        return self._memo["neighbours"]


class Alias(Family):
    """A family each of whose members is another copula under a new name."""

    @abstractmethod
    def _same_as(self) -> Copula: ...

    def _cdf(self, u: Array, v: Array) -> Array:
        return self._same_as()._cdf(u, v)

    def _du(self, u: Array, v: Array) -> Array:
        return self._same_as()._du(u, v)

    def _logpdf(self, u: Array, v: Array) -> Array:
        return self._same_as()._logpdf(u, v)
