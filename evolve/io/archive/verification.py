"""`evolve.verify`: is this archive whole, unchanged, and a copula in every frame?"""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import h5py
import numpy as np
import xarray as xr

from evolve.copulas.multivariate.validity import check_joint
from evolve.copulas.validity import TOLERANCE, Check, check_values
from evolve.display import html_table
from evolve.errors import DamagedArchiveError
from evolve.io.archive import notes, reading, schema
from evolve.io.archive.ledger import Ledger, index_at
from evolve.io.archive.opening import opened
from evolve.io.files import PathLike, as_path
from evolve.numerics.arrays import unit_grid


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

    Examples
    --------
    >>> evolve.save(evolve.solve("fgm(1)", [0, 0.1], grid=4), "audited.h5")
    >>> audit = evolve.verify("audited.h5")
    >>> audit.ok, audit.finished, audit.problems
    (True, 2, ())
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

    def _repr_html_(self) -> str:
        rows = [
            ("finished", f"{self.finished} of {self.planned}"),
            ("surfaces checked", self.surfaces),
            ("smallest volume", self.min_volume),
            *(("problem", problem) for problem in self.problems),
        ]
        return html_table(f"The archive {'passes' if self.ok else 'fails'}", rows)


def _where(run: xr.Dataset, dims: tuple[str, ...], place: tuple[int, ...]) -> str:
    pairs = zip(dims, place, strict=False)
    return ", ".join(f"{dim} = {run[dim].values[at]}" for dim, at in pairs) or "the only time"


def _recorded(run: xr.Dataset) -> Iterator[str]:
    for listing in notes.listings(run):
        for note in json.loads(run.attrs[listing]):
            place = note["at"] | ({"time": note["time"]} if "time" in note else {})
            at = ", ".join(f"{key} = {value}" for key, value in place.items())
            yield f"recorded at {at}: {note['reason']}"


def _checks(run: xr.Dataset, ledger: Ledger, file: h5py.File) -> Iterator[tuple[str, Check]]:
    """The check of each finished surface, and its place if it fails."""
    grid = schema.grid_dims(run)
    if "cdf" not in run or len(grid) < 2 or not set(grid) <= set(dims := run["cdf"].dims):
        return
    cdf, nodes = file["cdf"], [run[dim].values for dim in grid]
    others = (str(dim) for dim in dims if dim not in grid)
    outer = tuple(sorted(others, key=lambda dim: dim not in ledger.dims))
    axes = run["cdf"].get_axis_num(outer)
    turn = [[dim for dim in dims if dim in grid].index(dim) for dim in grid]
    if any(len(along) < 2 or (along[0], along[-1]) != (0, 1) for along in nodes):
        return  # a selection that does not span the square
    if len(grid) > 2 and not all(np.array_equal(x, unit_grid(len(nodes[0]) - 1)) for x in nodes):
        return  # many variables are checked on their whole grid only
    solved = ledger.done.copy()
    solved[[record for record, note in ledger.noted.items() if "rectangle" not in note]] = False
    recorded = "cdf" in ledger.variables and cdf.size
    for place in np.ndindex(*(cdf.shape[axis] for axis in axes)):
        if solved.reshape(ledger.shape)[place[: len(ledger.dims)]] if recorded else solved.all():
            try:
                values = cdf[index_at(axes, place)].transpose(turn)
            except OSError:  # a compressed frame whose checksum has failed already
                continue
            check = (
                check_joint(values) if len(grid) > 2 else check_values(values, nodes[0], nodes[1])
            )
            yield "" if check.ok else _where(run, outer, place), check


def _audit(run: xr.Dataset, ledger: Ledger, file: h5py.File) -> Audit:
    problems, volumes = [], []
    for record in ledger.changed(file):
        at = _where(run, ledger.dims, ledger.place(record))
        problems.append(f"{ledger.unit} {record} ({at}) has changed: its checksum fails")
    if not ledger.done.all():
        problems.append(f"unfinished, with {ledger.reached}; `evolve resume` completes it")
    problems += _recorded(run)
    for at, check in _checks(run, ledger, file):
        volumes.append(check.min_volume)
        problems += [f"in the frame at {at} {problem}" for problem in check.problems]
    recorded = np.ravel(file["min_volume"][()] if "min_volume" in run else [])
    least = float(min(volumes or recorded[~np.isnan(recorded)], default=np.nan))
    if least < -TOLERANCE and not problems:
        problems.append(f"a cell volume of {least:.6g} is recorded")
    return Audit(int(ledger.done.sum()), len(ledger.done), len(volumes), least, tuple(problems))


def verify(path: PathLike) -> Audit:
    """Verify an archive's checksums, and repeat the 2-increasing check from its stored frames.

    Parameters
    ----------
    path
        The archive.

    Returns
    -------
    Audit
        True if nothing fails. A damaged archive gives a report too.

    Raises
    ------
    ArchiveError
        If the file is no archive, or has a newer format.

    Examples
    --------
    >>> evolve.solve("fgm(theta=1)", [0, 0.1], grid=8, store="checked.h5").close()
    >>> audit = evolve.verify("checked.h5")
    >>> audit.ok, audit.surfaces
    (True, 2)
    """
    source = as_path(path)
    try:
        run, ledger = reading.read(source, lazily=True)
        with run, opened(source) as file:
            return _audit(run, ledger, file)
    except DamagedArchiveError as error:
        return Audit(0, 0, 0, np.nan, (str(error),))
