"""The 22 one-parameter families of table 4.1 in Nelsen, An Introduction to Copulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Known, Traits
from evolve.copulas.families.archimedean import numbered
from evolve.copulas.families.archimedean.base import ArchimedeanFamily
from evolve.copulas.families.archimedean.generators import (
    Exponential,
    Generator,
    Odds,
    Raised,
    power_law,
)
from evolve.copulas.families.archimedean.named import (
    AMH,
    Clayton,
    Frank,
    Gumbel,
    GumbelBarnett,
    Joe,
)
from evolve.copulas.families.basic import Countermonotone
from evolve.copulas.families.family import REQUIRED, Variant
from evolve.copulas.families.fitting import FAR, Axis, Fitting
from evolve.copulas.families.ranges import FROM_ONE, NON_NEGATIVE, POSITIVE, UNIT, Range
from evolve.errors import InputError
from evolve.numerics.arrays import brief


class Row(NamedTuple):
    """One family. It is independence, or countermonotone, at the theta given under that name."""

    formula: str
    range: Range
    example: float
    generator: Callable[[float], Generator]
    independent: float | None = None
    countermonotone: float | None = None
    named: Any = None


def _named(formula: str, family: Any) -> Row:
    return Row(
        formula,
        family.ranges["theta"],
        family.example["theta"],
        lambda theta: family(theta).log_generator,
        family.independent_at["theta"],
        named=family,
    )


TABLE = {
    1: _named("(t^-theta - 1) / theta", Clayton),
    2: Row("(1-t)^theta", FROM_ONE, 2, lambda th: Raised(power_law(-1), th), None, 1),
    3: _named("ln((1 - theta (1-t)) / t)", AMH),
    4: _named("(-ln t)^theta", Gumbel),
    5: _named("-ln((e^(-theta t) - 1) / (e^-theta - 1))", Frank),
    6: _named("-ln(1 - (1-t)^theta)", Joe),
    7: Row("-ln(theta t + 1 - theta)", UNIT, 0.6, numbered.Seventh, 1, 0),
    8: Row("(1-t) / (1 + (theta-1) t)", FROM_ONE, 3, numbered.Eighth, None, 1),
    9: _named("ln(1 - theta ln t)", GumbelBarnett),
    10: Row("ln(2 t^-theta - 1)", UNIT, 0.6, lambda th: Odds(-1, 1 / th), 0),
    11: Row("ln(2 - t^theta)", Range(0, 0.5), 0.3, numbered.Eleventh, 0),
    12: Row("(1/t - 1)^theta", FROM_ONE, 2, lambda th: Raised(power_law(1), th)),
    13: Row("(1 - ln t)^theta - 1", POSITIVE, 4, numbered.Thirteenth, 1),
    14: Row("(t^(-1/theta) - 1)^theta", FROM_ONE, 2, lambda th: Raised(power_law(1 / th), th)),
    15: Row(
        "(1 - t^(1/theta))^theta", FROM_ONE, 2, lambda th: Raised(power_law(-1 / th), th), None, 1
    ),
    16: Row("(theta/t + 1)(1-t)", NON_NEGATIVE, 0.2, numbered.Sixteenth, None, 0),
    17: Row(
        "-ln(((1+t)^-theta - 1) / (2^-theta - 1))", Range(without=0), 6, numbered.Seventeenth, -1
    ),
    18: Row("exp(theta / (t-1))", Range(2), 3, numbered.Eighteenth),
    19: Row("exp(theta/t) - exp(theta)", POSITIVE, 0.5, lambda th: Exponential(power_law(1), th)),
    20: Row("exp(t^-theta) - e", NON_NEGATIVE, 0.5, lambda th: Exponential(power_law(th), 1), 0),
    21: Row("1 - (1 - (1-t)^theta)^(1/theta)", FROM_ONE, 2, numbered.TwentyFirst, None, 1),
    22: Row("arcsin(1 - t^theta)", UNIT, 0.6, numbered.TwentySecond, 0),
}
_FITTING = {
    **dict.fromkeys((2, 8, 18), Fitting(singular=True)),
    7: Fitting(singular=True, negative=True),
    **dict.fromkeys((10, 11, 22), Fitting(negative=True)),
    16: Fitting((Axis("theta", 1e-8, FAR, "log"),)),
}
_BESIDE = 1e-12  # how far a search steps aside from the one value that a range leaves out


@dataclass(frozen=True)
class Nelsen(ArchimedeanFamily):
    """Family `number`, from 1 to 22, of Nelsen's table of Archimedean generators.

    Parameters
    ----------
    number
        The row of the table.
    theta
        Within that row's range, which `evolve families` lists.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Nelsen(12, theta=2).kendall_tau():.4f}")
    0.6667
    """

    number: int
    theta: float = REQUIRED

    name = "nelsen"
    formula = "phi from Nelsen's table 4.1"
    example: ClassVar = {"number": 12, "theta": 2}
    positional = 1

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        if (
            isinstance(self.number, bool)
            or not np.isscalar(self.number)
            or self.number not in TABLE
        ):
            raise InputError(
                "nelsen needs a number from 1 to 22, as in nelsen(12, theta=2), "
                f"not {brief(self.number)}."
            )
        vars(self)["number"] = int(self.number)
        super().__post_init__(tau, spearman)

    @classmethod
    def variants(cls) -> list[Variant]:
        def build(number: int, theta: float) -> Nelsen:
            return cls(number, theta + _BESIDE * (theta == TABLE[number].range.without))

        return [
            Variant(
                name=f"{cls.name}{number}",
                build=partial(build, number),
                formula=f"phi = {row.formula}",
                ranges={"theta": row.range},
                example={"theta": row.example},
                fitting=row.named.fitting if row.named else _FITTING.get(number, Fitting()),
                call=f"{cls.name}({number}, theta)",
                group=cls.name,
                repeats=bool(row.named),
            )
            for number, row in TABLE.items()
        ]

    def own_ranges(self) -> dict[str, Range]:
        return {"theta": TABLE[self.number].range}

    def independence_point(self) -> dict[str, float]:
        origin = TABLE[self.number].independent
        return {} if origin is None else {"theta": origin}

    def traits(self) -> Traits:
        # Number 7 has a term in d^2 log d at a distance d from independence, so no neighbours.
        return Traits() if self.number == 7 else super().traits()

    def make_generator(self) -> Generator:
        row = TABLE[self.number]
        return power_law(-1) if self.theta == row.countermonotone else row.generator(self.theta)

    def same_as(self) -> Copula | None:
        row = TABLE[self.number]
        if row.named:
            return row.named(self.theta)
        return Countermonotone() if self.theta == row.countermonotone else super().same_as()

    def known_tau(self) -> Known:
        if self.number == 7 and self.theta > 0.5:
            rest = 1 - self.theta
            return -2 * rest * (self.theta + rest * np.log(rest)) / self.theta**2
        return super().known_tau()
