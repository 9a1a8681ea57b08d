"""A step of a run that is not a copula."""

from dataclasses import asdict, dataclass
from typing import Any

import xarray as xr

from evolve.display import html_table
from evolve.errors import CheckError
from evolve.trajectory.provenance import Provenance


@dataclass(frozen=True)
class Violation:
    """A step that failed the check.

    Attributes
    ----------
    time
        The time of the step, which for finite differences may lie between two frames.
    rectangle, volume
        The cell with the smallest signed volume, as (u1, u2, v1, v2), and that volume.
    margin_error
        The largest departure from uniform margins.
    reason
        What fails, in words.

    Examples
    --------
    >>> import warnings
    >>> unstable = dict(grid=8, solver="fd", scheme="explicit", dt=0.01, allow_unstable=True)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     run = evolve.solve("comonotone", [0.01], on_violation="warn", **unstable)
    >>> found = evolve.violations(run)[0]
    >>> found.time, found.volume < 0
    (0.01, True)
    """

    time: float
    rectangle: tuple[float, ...]
    volume: float
    margin_error: float
    reason: str

    def __str__(self) -> str:
        return f"at t = {self.time:.9g} {self.reason}"

    def _repr_html_(self) -> str:
        return html_table("Not a copula", vars(self).items())

    def note(self, frame_time: float) -> dict[str, Any]:
        """The record of it that an archive keeps with the next frame."""
        return {"at": {"time": frame_time}} | asdict(self)


class ViolationError(CheckError):
    """A step of a run is not a copula. `violation` says when and where.

    Parameters
    ----------
    violation
        The step that failed.
    advice
        What to change, for the end of the message.

    Examples
    --------
    >>> unstable = dict(grid=8, solver="fd", scheme="explicit", dt=0.01, allow_unstable=True)
    >>> try:
    ...     evolve.solve("comonotone", [0.1], **unstable)
    ... except evolve.ViolationError as error:
    ...     print(error.violation.time)
    0.01
    """

    def __init__(self, violation: Violation, advice: str = "") -> None:
        super().__init__(violation, advice)
        self.violation, self.advice = violation, advice

    def __str__(self) -> str:
        return f"{self.violation}. {self.advice}".strip()


def violations(run: xr.Dataset) -> list[Violation]:
    """The worst failing step before each frame of a run; empty if the run stayed a copula.

    Parameters
    ----------
    run
        A result of `solve` or `load`. Only one made with `on_violation="warn"` goes on past a step
        that fails.

    Examples
    --------
    >>> evolve.violations(evolve.solve("comonotone", [0.01], grid=8))
    []
    """
    return [
        Violation(n["time"], tuple(n["rectangle"]), n["volume"], n["margin_error"], n["reason"])
        for n in Provenance(run).violations
    ]


def first_violation(run: xr.Dataset) -> Violation | None:
    """The one that the solver met first, which in a backward run is the latest."""
    found = violations(run)
    return found[0 if Provenance(run).maturity is None else -1] if found else None
