"""Further measures that a run can follow along the flow."""

import re
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any, NamedTuple

from evolve.copulas.base import Copula
from evolve.copulas.joint import Joint
from evolve.copulas.margins import continuous_margin, is_data, margin, margin_text
from evolve.copulas.risk.measures import as_level
from evolve.errors import InputError, unknown


class Tracker(NamedTuple):
    """One per-time variable."""

    description: str
    measure: Callable[[Copula], float]


_PLAIN = {
    "blomqvist_beta": Tracker("Blomqvist's beta", Copula.blomqvist_beta),
    "gini_gamma": Tracker("Gini's gamma", Copula.gini_gamma),
    "lower_tail": Tracker("lower tail dependence", lambda c: c.tail_dependence()[0]),
    "upper_tail": Tracker("upper tail dependence", lambda c: c.tail_dependence()[1]),
}
_SHORT = {
    "beta": ["blomqvist_beta"],
    "gamma": ["gini_gamma"],
    **{name: ["lower_tail", "upper_tail"] for name in ("tails", "tail_dependence")},
    **{name: [] for name in ("tau", "rho", "l2_distance")},  # every run has these
}
_QUANTILE = re.compile(r"(lower_)?lambda[_(]([-+.\de]+)\)?")
_RISKS = {
    "var": ("value at risk", Joint.value_at_risk),
    "es": ("expected shortfall", Joint.expected_shortfall),
}
_RISK = re.compile(r"(var|es)(?:[_(]([^()]*)\)?)?")
KNOWN = (*_PLAIN, "pearson", "lambda(Q)", "lower_lambda(Q)", "var(Q)", "es(Q)")


def _quantile(lower: bool, text: str) -> tuple[str, Tracker]:
    try:
        q = float(text)
    except ValueError:
        q = -1
    if not 0 <= q <= 1:
        raise InputError(f"lambda(q) needs q in [0, 1], as in lambda(0.95), not {text}.")
    tail, sign = ("lower", "<=") if lower else ("upper", ">")
    tracker = Tracker(f"P(V {sign} {q} | U {sign} {q})", lambda c: c.quantile_dependence(q, tail))
    return f"{'lower_' * lower}lambda_{q}", tracker


def _risk(
    kind: str, text: str | None, margins: Sequence[Any], loss: tuple[float, float]
) -> tuple[str, Tracker]:
    words, method = _RISKS[kind]
    try:
        number = float(text or "")
    except ValueError:
        raise InputError(f"the {words} needs a level, as in {kind}(0.99).") from None
    level, pair = as_level(number), [each if is_data(each) else margin(each) for each in margins]
    label = f"{words} at {level} of {loss[0]:g} X {'+-'[loss[1] < 0]} {abs(loss[1]):g} Y"
    label += f" under {' and '.join(map(margin_text, margins))}"
    return f"{kind}_{level}", Tracker(label, lambda c: method(Joint(c, *pair), level, loss))


def trackers(
    names: Sequence[str], margins: Sequence[Any], loss: tuple[float, float] = (1, 1)
) -> dict[str, Tracker]:
    """The variable and the measure for each name."""
    found = {}
    for given in names:
        short = str(given).lower().replace(" ", "")
        for name in _SHORT.get(short, [short]):
            if name in _PLAIN:
                found[name] = _PLAIN[name]
            elif name == "pearson":
                label = f"Pearson's correlation under {' and '.join(map(margin_text, margins))}"
                x, y = map(continuous_margin, margins)
                found[name] = Tracker(label, methodcaller("pearson", x, y))
            elif match := _QUANTILE.fullmatch(name):
                found.update([_quantile(bool(match[1]), match[2])])
            elif match := _RISK.fullmatch(name):
                found.update([_risk(match[1], match[2], margins, loss)])
            else:
                raise unknown("measure to track", given, KNOWN)
    return found
