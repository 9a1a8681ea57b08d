"""`evolve.verify`: is this archive whole, unchanged, and a copula in every frame?"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evolve.copulas.validity import TOLERANCE, check_values
from evolve.io.archive import reading
from evolve.io.archive.layout import NOTED
from evolve.io.files import PathLike


@dataclass(frozen=True)
class Audit:
    """The result of `evolve.verify`.

    Attributes
    ----------
    finished, planned
        Frames, or members of a sweep.
    surfaces
        How many stored surfaces were checked again.
    min_volume
        The smallest cell volume in them; without surfaces, the smallest that was recorded.
    problems
        What fails, in words.
    """

    finished: int
    planned: int
    surfaces: int
    min_volume: float
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether nothing fails."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(path: PathLike) -> Audit:
    """Verify an archive's checksums, and repeat the 2-increasing check from its stored frames."""
    source = Path(path).expanduser()
    with reading.opened(source) as file:
        header, changed = reading.header_changed(file), reading.Ledger.of(file).changed(file)
    run, ledger = reading.read(source)

    def where(dims: tuple[str, ...], place: tuple[int, ...]) -> str:
        pairs = zip(dims, place, strict=True)
        return ", ".join(f"{dim} = {run[dim].values[at]}" for dim, at in pairs) or "the only time"

    unit = "member" if run.attrs.get("kind") == "sweep" else "frame"
    problems = [
        "the checksum of the settings, coordinates and data fails: they have changed"
    ] * header
    for record in changed:
        place = where(ledger.dims, tuple(map(int, np.unravel_index(record, ledger.shape))))
        problems.append(f"{unit} {record} ({place}) has changed: its checksum fails")
    if not ledger.done.all():
        problems.append(
            f"unfinished, with {ledger.done.sum()} of {len(ledger.done)} {unit}s; "
            "`evolve resume` completes it"
        )
    for note in json.loads(run.attrs.get(NOTED.get(run.attrs.get("kind", ""), ""), "[]")):
        step = f"at t = {note['time']:.9g}" if "time" in note else f"for {note['at']}"
        problems.append(f"recorded {step}: {note['reason']}")
    volumes = []
    with run:
        if "cdf" in run and run["cdf"].dims[-2:] == ("u", "v"):
            dims, done = tuple(map(str, run["cdf"].dims[:-2])), ledger.done.reshape(ledger.shape)
            u, v, blank = run["u"].values, run["v"].values, np.isnan(run.get("tau", 0.0))
            whole = min(len(u), len(v)) > 1 and (u[0], u[-1], v[0], v[-1]) == (0, 1, 0, 1)
            for place in np.ndindex(*run["cdf"].shape[:-2]) if whole else ():
                if not done[place[: done.ndim]] or (unit == "member" and blank[place]):
                    continue
                try:
                    report = check_values(run["cdf"].variable[place].values, u, v)
                except OSError:  # its checksum has failed already
                    continue
                volumes.append(report.min_volume)
                problems += [f"in the frame at {where(dims, place)} {p}" for p in report.problems]
        recorded = run["min_volume"].values.ravel() if "min_volume" in run else np.empty(0)
    least = float(min(volumes or recorded[~np.isnan(recorded)], default=np.nan))
    if least < -TOLERANCE and not problems:
        problems.append(f"a cell volume of {least:.6g} is recorded")
    return Audit(int(ledger.done.sum()), len(ledger.done), len(volumes), least, tuple(problems))
