"""Log returns."""

import numpy as np

from evolve.io.tables.values.numbers import Floats

_LOGARITHMS = 4  # behind the difference of two returns, each with its own rounding


def log_returns(prices: Floats) -> Floats:
    """The differences of the logarithms, equal wherever only rounding would tell them apart.

    From 10 to 11 and from 20 to 22 is one return, and ranks must see a tie there.
    """
    logs = np.log(prices)
    returns = np.diff(logs)
    rounding = _LOGARITHMS * np.spacing(np.abs(logs).max(initial=1.0))
    returns[np.abs(returns) <= rounding] = 0
    ordered = np.sort(returns)
    gaps = np.diff(ordered, prepend=-np.inf)
    if not ((gaps > 0) & (gaps <= rounding)).any():
        return returns
    distinct = ordered[gaps > rounding]
    return distinct[np.searchsorted(distinct, returns, side="right") - 1]
