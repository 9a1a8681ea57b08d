"""A fitted copula, and how it shows itself."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evolve.display import html_table

ON_EDGE = "is on the edge of its range"
_SHOWN = 3  # fits in the repr of a ranking


def remarks(at_edge: Iterable[str], loglik: float) -> Iterator[str]:
    """The notes that any fit may need."""
    yield from (f"{name} {ON_EDGE}" for name in at_edge)
    if np.isnan(loglik):
        yield "it has mass on a curve, so its likelihood is not comparable"
    elif np.isinf(loglik):
        yield "its density is 0 at some of the observations"


def estimates(parameters: Mapping[str, Any]) -> str:
    """Parameters in a few characters each, for a repr."""
    return "".join(
        f" {name}=({len(x)} x {len(x)})" if np.ndim(x) else f" {name}={x:.6g}"
        for name, x in parameters.items()
    )


def estimate_rows(parameters: Mapping[str, Any], errors: Mapping[str, Any]) -> list[list[str]]:
    """Each parameter with its standard error, for a table; of a matrix, the range of its pairs."""
    rows = []
    for name, x in parameters.items():
        if np.ndim(x):
            pairs = x[np.triu_indices(len(x), 1)]
            text = f"{len(x)} x {len(x)}, from {pairs.min():.4g} to {pairs.max():.4g}"
        else:
            error = errors.get(name) or np.nan
            text = f"{x:.6g}" + ("" if np.isnan(error) else f" \N{PLUS-MINUS SIGN} {error:.2g}")
        rows.append([name, text])
    return rows


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A fitted copula. A number that does not apply is NaN, and `notes` say why.

    Attributes
    ----------
    copula : Copula or Multivariate
        The estimate. ``str(copula)`` is its spec, at full precision.
    family : str
        The family's name, with the rotation if there is one: ``"gumbel"``, ``"gumbel_180"``.
    rotation : int
        0, 90, 180 or 270 degrees.
    method : str
        How the parameters were found.
    parameters, standard_errors : dict
        By the parameter's name. The errors allow for the ranks being estimates too. Past two
        variables, `rho` is a matrix in both.
    loglik, aic : float
        The pseudo-log-likelihood, and twice the number of parameters less twice that.
    cvm : float
        The Cramer-von Mises distance: the sum over the observations of (C_n - C)^2. It is for
        two variables only.
    at_edge : tuple of str
        The parameters that lie on the edge of their range.
    notes : tuple of str
        What to know before relying on this fit.

    Examples
    --------
    >>> (found,) = evolve.fit(evolve.Frank(5).sample(500, rng=0), families="frank")
    >>> abs(found.parameters["theta"] - 5) < 2 * found.standard_errors["theta"]
    True
    """

    copula: Any
    family: str
    rotation: int = 0
    method: str
    parameters: dict[str, Any]
    standard_errors: dict[str, Any] = field(default_factory=dict)
    loglik: float = np.nan
    aic: float = np.nan
    cvm: float = np.nan
    at_edge: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _scores(self) -> list[tuple[str, float]]:
        scores = ("loglik", self.loglik), ("aic", self.aic), ("cvm", self.cvm)
        return [(name, x) for name, x in scores if not np.isnan(x)]

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {x:.6g}" for name, x in self._scores() if name != "cvm")
        return f"<Fit {self.family}{estimates(self.parameters)}{scores and ': '}{scores}>"

    def _repr_html_(self) -> str:
        rows = [*estimate_rows(self.parameters, self.standard_errors), *self._scores()]
        notes = (("note", note) for note in self.notes)
        return html_table(f"Fit of {self.family} by {self.method}", [*rows, *notes])


class Ranking(list[Fit]):
    """Fits, best first: a plain list that shows itself briefly."""

    def __repr__(self) -> str:
        rest = [f"and {len(self) - _SHOWN} more"] * (len(self) > _SHOWN)
        return "[" + ",\n ".join([*map(repr, self[:_SHOWN]), *rest]) + "]"

    def _repr_html_(self) -> str:
        rows = [(x.family, estimates(x.parameters), x.loglik, x.aic) for x in self]
        return html_table("Fits, best first", [("family", "parameters", "loglik", "aic"), *rows])
