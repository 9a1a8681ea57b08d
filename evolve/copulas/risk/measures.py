"""The risk measures as users meet them: their arguments, and a warning where digits are lost."""

import warnings
from typing import Any

import numpy as np

from evolve.copulas.contract import Law
from evolve.copulas.margins import Margin
from evolve.copulas.risk.pair import Pair
from evolve.copulas.risk.quantile import size_of, value_at_risk
from evolve.copulas.risk.shortfall import expected_shortfall
from evolve.copulas.risk.terms import term
from evolve.errors import EvolveWarning, InputError
from evolve.numerics.arrays import Estimate, as_array, as_number, brief, quiet

_WARN_FROM = 1e-6  # the estimated error, over the size of the loss


def as_level(given: Any) -> float:
    """A level of confidence."""
    if not 0 < (level := as_number("the level", given)) < 1:
        example = level / 100 if 50 <= level < 100 else 0.99
        raise InputError(
            f"the level must lie strictly between 0 and 1, such as {example:g}, not {level:g}."
        )
    return level


def as_loss(given: Any) -> tuple[float, float]:
    """The weights of X and Y in the loss."""
    weights = as_array("loss", given)
    if weights.shape != (2,) or not np.isfinite(weights).all():
        raise InputError(
            f"loss must be two finite weights (w1, w2), for w1 X + w2 Y, not {brief(given)}."
        )
    if not weights.any():
        raise InputError("the weights of the loss are both zero; give at least one that is not.")
    return float(weights[0]), float(weights[1])


def _found(pair: Pair, level: float, shortfall: bool) -> Estimate:
    at_risk = value_at_risk(pair, level)
    return expected_shortfall(pair, level, at_risk.value) if shortfall else at_risk


@quiet
def risk(law: Law, margins: tuple[Margin, ...], level: Any, loss: Any, shortfall: bool) -> float:
    """The value at risk, or the expected `shortfall`."""
    level, (a, b) = as_level(level), map(term, margins, as_loss(loss))
    value, error = _found(pair := Pair(law, a, b), level, shortfall)
    size = size_of(pair, level) + (abs(value) if np.isfinite(value) else 0)
    cause = "it rests on tails that the margins or the copula do not resolve"
    if error <= _WARN_FROM * size and np.isfinite(value) and (coarser := law.coarser()):
        change = abs(_found(Pair(coarser[0], a, b), level, shortfall).value - value)
        if not change <= coarser[1] * size:
            error, cause = change, "the solver's grid is too coarse for this tail"
            cause += (
                "; use a finer one, or the spectral solver" if coarser[1] else " at so short a time"
            )
    if not error <= _WARN_FROM * size:
        what = "expected shortfall" if shortfall else "value at risk"
        digits = int(np.clip(np.nan_to_num(-np.log10(error / size)), 0, 6))
        message = f"the {what} at {level!r} may have only {digits} correct digit(s): {cause}."
        warnings.warn(message, EvolveWarning, stacklevel=4)
    return float(value)
