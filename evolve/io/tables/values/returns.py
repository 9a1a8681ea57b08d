"""Log returns."""

import math

import numpy as np
from numpy.typing import NDArray

from evolve.io.tables.values.numbers import Floats

ROUNDING = 1e-12  # the most that making ties whole moves a return: no logarithm is above 745

_LOGARITHMS = 4  # behind the difference of two returns, each with its own rounding
_IMMATERIAL = 1e-6  # a share of all pairs of returns; split ties move tau by no more than theirs


def _tied_pairs(begins: NDArray[np.bool_]) -> int:
    """How many pairs of sorted values share a run, given where the runs begin."""
    sizes = np.diff(np.flatnonzero(begins), append=len(begins))
    return int(sizes @ (sizes - 1)) // 2


def log_returns(prices: Floats) -> Floats:
    """The differences of the logarithms, with the ties that rounding has split made whole.

    From 10 to 11 and from 20 to 22 is one return, and ranks must see a tie there. A long series
    with only a chance few of those is left to the last bit as pandas and R compute it.
    """
    logs = np.log(prices)
    returns = np.diff(logs)
    rounding = _LOGARITHMS * np.spacing(np.abs(logs).max(initial=1.0))
    returns[np.abs(returns) <= rounding] = 0
    ordered = np.sort(returns)
    gaps = np.diff(ordered, prepend=-np.inf)
    split = _tied_pairs(gaps > rounding) - _tied_pairs(gaps > 0)
    if split <= _IMMATERIAL * math.comb(len(returns), 2):
        return returns
    distinct = ordered[gaps > rounding]
    return distinct[np.searchsorted(distinct, returns, side="right") - 1]
