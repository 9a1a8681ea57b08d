"""Blocks of consecutive observations, which keep serial dependence when data are resampled."""

from typing import Literal

import numpy as np

from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_count, brief
from evolve.numerics.ranks import rho_influence

Block = int | Literal["auto"] | None

# Short blocks understate a variance, which harms a level more than the noise of long ones does.
_OVER_OPTIMAL = 2
_FEWEST_AUTOMATIC = 10  # blocks: fewer would leave a test little power, and bands very wide
_LONGEST_AUTOMATIC = 3  # times sqrt(n): a real change looks like dependence without end


def as_block(block: object) -> Block:
    """A length, "auto", or None for independent observations."""
    if block is None:
        return None
    if isinstance(block, str) and block == "auto":
        return "auto"
    try:
        return as_count("block", block, 1)
    except InputError:
        raise InputError(
            f'block must be a number of observations, such as 20, or "auto", not {brief(block)}.'
        ) from None


def block_length(block: Block, x: Array, y: Array) -> int:
    """The observations in a block. "auto" takes them from the autocorrelation of rho's influence.

    Blocks of length L understate the variance of a mean by the share `bias` / L, and add a
    relative variance of 4 L / (3 n). The squared error is least at L^3 = 1.5 bias^2 n.
    """
    if block != "auto":
        return block or 1
    influence, n = rho_influence(x, y), len(x)
    long_run, moment = 1.0, 0.0
    for lag in range(1, int(n**0.5) + 1):
        if (correlation := float(np.mean(influence[lag:] * influence[:-lag]))) <= 0:
            break  # what follows is mostly noise
        long_run += 2 * correlation
        moment += 2 * lag * correlation
    bias = moment / long_run
    wanted = max(_OVER_OPTIMAL * (1.5 * bias**2 * n) ** (1 / 3), n ** (1 / 3))
    return max(1, round(min(wanted, _LONGEST_AUTOMATIC * n**0.5, n // _FEWEST_AUTOMATIC)))


def block_numbers(n: int, blocks: int) -> Array:
    """The block of each of n observations. The lengths differ by at most one."""
    return np.arange(n) * blocks // n
