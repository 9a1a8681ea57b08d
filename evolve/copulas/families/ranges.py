"""The values that a family's parameter may take."""

from dataclasses import dataclass

import numpy as np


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
