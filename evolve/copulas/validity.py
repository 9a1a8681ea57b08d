"""The 2-increasing check, and that of the margins: whether something is a copula.

No cell of a grid may have a negative volume. Start at `check_values`; `check_stack`,
`check_smooth` and `check_excess` are faster forms of it for the solvers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evolve.display import html_table
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array, precision, quiet, unit_grid
from evolve.numerics.functions import halved

TOLERANCE = 1e-12
"""A volume may be this far below zero, and a margin this far off, by rounding alone."""

_BLOCK = 32768  # cells differenced together, so that they stay in cache
_STRIDE = 16
_SQUARES = 4.0 ** -np.arange(3, 13)  # half sides, down to where a kink holds under the tolerance
_ROUNDING = 1e-14  # well above that of a volume


@dataclass(frozen=True, repr=False)
class Check:
    """The result of `evolve.check`.

    Attributes
    ----------
    min_volume
        The smallest signed volume of a cell. NaN where there was nothing to evaluate.
    rectangle
        That cell, as (u1, u2, v1, v2), with two more ends for each further variable.
    margin_error
        The largest departure from C(u, 0) = C(0, v) = 0, C(u, 1) = u and C(1, v) = v.
    problems
        What fails, in words; empty for a copula.

    Examples
    --------
    >>> round(evolve.check([[0.6, -0.1], [-0.1, 0.6]]).min_volume, 6)
    -0.1
    """

    min_volume: float
    rectangle: tuple[float, ...]
    margin_error: float
    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether nothing fails."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"Check(ok={self.ok}: {self})"

    def _repr_html_(self) -> str:
        rows = [
            ("smallest volume", self.min_volume),
            ("its cell", rectangle_text(self.rectangle)),
            ("margin error", self.margin_error),
            *(("problem", problem) for problem in self.problems),
        ]
        return html_table("A copula" if self.ok else "Not a copula", rows)

    def __str__(self) -> str:
        return "; ".join(self.problems) or (
            f"smallest cell volume {self.min_volume:.3g}, margin error {self.margin_error:.3g}"
        )


_nodes = lru_cache(maxsize=4)(unit_grid)


def tolerance_of(given: object) -> float:
    """`TOLERANCE`, or for an array in single precision, the rounding of four of its entries."""
    return max(TOLERANCE, 4 * precision(given))


def cell_volumes(values: Array) -> Array:
    """The signed volume of each cell."""
    rise = values[1:] - values[:-1]
    return rise[:, 1:] - rise[:, :-1]


def smallest_volume(values: Array) -> tuple[float, int, int]:
    """The smallest cell volume and its cell, or the first NaN."""
    columns = values.shape[1]
    rows = max(1, min(_BLOCK // columns, len(values) - 1))
    least, where = np.inf, 0
    rise, volumes = np.empty(rows * columns), np.empty(rows * columns)
    for start in range(0, len(values) - 1, rows):
        # Flat slices run faster than two-dimensional ones; the cells that wrap around are masked.
        flat = values[start : start + rows + 1].reshape(-1)
        size = len(flat) - columns
        np.subtract(flat[columns:], flat[:size], out=rise[:size])
        np.subtract(rise[1:size], rise[: size - 1], out=volumes[: size - 1])
        volumes[columns - 1 : size : columns] = np.inf
        at = int(volumes[:size].argmin())
        if not volumes[at] >= least:
            least, where = volumes[at], start * columns + at
            if math.isnan(least):
                break
    return float(least), where // columns, where % columns


def smallest_of_smooth(values: Array, bend: float) -> tuple[float, int, int]:
    """`smallest_volume`, given a bound on the second difference of the volumes down a column.

    Every `_STRIDE`-th row of cells is differenced. The rows between two of them can sag below
    both by only so much, and are differenced too unless that leaves them above the least found.
    """
    rows = np.append(np.arange(0, len(values) - 2, _STRIDE), len(values) - 2)
    lows = np.diff(values[rows + 1] - values[rows]).min(axis=1)
    floors = np.minimum(lows[:-1], lows[1:]) - (bend * _STRIDE**2 / 8 + _ROUNDING)
    doubtful = np.concatenate([[False], ~(floors > lows.min()), [False]])
    found = []
    for first, last in rows[np.flatnonzero(np.diff(doubtful))].reshape(-1, 2).tolist():
        least, i, j = smallest_volume(values[first : last + 2])
        found.append((least, first + i, j))
    return found[int(np.argmin([least for least, _, _ in found]))]


def _margins(values: Array, u: Array, v: Array, tolerance: float) -> tuple[float, str]:
    found = np.concatenate([values[-1], values[:, -1], values[0], values[:, 0]])
    wanted = np.concatenate([v, u, np.zeros(len(u) + len(v))])
    at = int(np.abs(found - wanted).argmax())
    error = float(abs(found[at] - wanted[at]))
    if error <= tolerance:
        return error, ""
    x = np.concatenate([0 * v + 1, u, 0 * v, u])[at]
    y = np.concatenate([v, 0 * u + 1, v, 0 * u])[at]
    return error, (
        f"a margin is off by {error:.3g}: C({x:.6g}, {y:.6g}) is {found[at]:.13g}, "
        f"not {wanted[at]:.13g}"
    )


def rectangle_text(rectangle: tuple[float, ...]) -> str:
    """A cell (u1, u2, v1, v2) as a message names it."""
    return " x ".join(["[{:.9g}, {:.9g}]"] * (len(rectangle) // 2)).format(*rectangle)


def _negative(rectangle: tuple[float, float, float, float], volume: float) -> str:
    place = rectangle_text(rectangle)
    return f"the 2-increasing condition fails: the rectangle {place} has volume {volume:.6g}"


def verdict(
    values: Array, u: Array, v: Array, least: float, i: int, j: int, tolerance: float = TOLERANCE
) -> Check:
    """The check of values on the nodes u and v, given their smallest volume and its cell."""
    rectangle = (float(u[i]), float(u[i + 1]), float(v[j]), float(v[j + 1]))
    error, problem = _margins(values, u, v, tolerance)
    if not problem and -tolerance <= least < np.inf:
        return Check(least, rectangle, error)
    place = rectangle_text(rectangle)
    problems = [problem] if problem else []
    if not np.isfinite(least):
        problems.append(f"a value is not a finite number at a corner of {place}")
    elif least < -tolerance:
        problems.append(_negative(rectangle, least))
    return Check(least, rectangle, error, tuple(problems))


@quiet
def check_values(
    values: Array, u: Array | None = None, v: Array | None = None, tolerance: float = TOLERANCE
) -> Check:
    """Check values on the nodes u and v, which are uniform unless given."""
    u = _nodes(values.shape[0] - 1) if u is None else u
    v = _nodes(values.shape[1] - 1) if v is None else v
    return verdict(values, u, v, *smallest_volume(values), tolerance)


@quiet
def check_stack(stack: Array) -> list[Check]:
    """`check_values` of each of some small, uniform, square grids, with the same results."""
    count, size, _ = stack.shape
    x, flat, volumes = _nodes(size - 1), stack.reshape(-1), np.empty(stack.shape)
    rise = flat[size:] - flat[:-size]
    np.subtract(rise[1:], rise[:-1], out=volumes.reshape(-1)[: len(rise) - 1])
    volumes[:, -1] = volumes[:, :, -1] = np.inf  # the cells that wrap around
    at = volumes.reshape(count, -1).argmin(axis=1)
    least, (i, j) = volumes.reshape(count, -1)[np.arange(count), at], np.divmod(at, size)
    edges = [stack[:, -1] - x, stack[:, :, -1] - x, stack[:, 0], stack[:, :, 0]]
    errors = np.abs(np.concatenate(edges, axis=1)).max(axis=1)
    cells = zip(*np.array([x[i], x[i + 1], x[j], x[j + 1]]).tolist(), strict=True)
    checks = list(map(Check, least.tolist(), cells, errors.tolist()))
    for k in np.flatnonzero(~((least >= -TOLERANCE) & (errors <= TOLERANCE))):
        checks[k] = check_values(stack[k])
    return checks


@quiet
def check_smooth(values: Array, bend: float) -> Check:
    """`check_values` on a uniform square grid, with the same result, for less work."""
    x = _nodes(len(values) - 1)
    return verdict(values, x, x, *smallest_of_smooth(values, bend))


@lru_cache(maxsize=4)
def _edges(cells: int) -> Array:
    """The flat indices of the nodes on the edges of a square grid."""
    along = np.arange(cells + 1)
    return np.concatenate([along, along * (cells + 1), -1 - along, -1 - along * (cells + 1)])


@quiet
def check_excess(excess: Array) -> Check:
    """Check C - uv on a uniform square grid, without forming C unless something fails."""
    cells = len(excess) - 1
    least, i, j = smallest_volume(excess)
    least += 1 / cells**2
    edges = excess.take(_edges(cells))
    error = float(np.abs(edges).max()) if np.count_nonzero(edges) else 0.0
    if least >= -TOLERANCE and error <= TOLERANCE:
        return Check(least, (i / cells, (i + 1) / cells, j / cells, (j + 1) / cells), error)
    x = unit_grid(cells)
    return verdict(excess + np.outer(x, x), x, x, least, i, j)


def probe_nodes(closest: float = 0.0) -> Array:
    """A uniform grid, graded towards the edges, with irregular nodes to catch fine ripples."""
    ends = 2.0 ** -np.arange(8, 40, 2)
    ends = ends[ends >= closest]
    irregular = (np.arange(128) + 0.1 + 0.8 * (np.arange(128) * 0.618034 % 1)) / 128
    return np.unique(np.concatenate([unit_grid(128), irregular, ends, 1 - ends]))


@quiet
def check_function(
    f: Callable[[Array, Array], Array],
    closest: float = 0.0,
    breaks: tuple[Array, ...] = (),
) -> Check:
    """Check a function of (u, v). Where it gives 0/0 on an edge, its limit there counts."""
    fine = np.unique(np.concatenate([probe_nodes(closest), *map(halved, breaks)]))
    reports = []
    for x in (unit_grid(16), fine):  # a gross fault is plainer on a large rectangle
        values = np.array(np.broadcast_to(f(x[:, None], x), (len(x), len(x))))
        if not np.isfinite(values).all():
            near = np.clip(x, 2.0**-46, 1 - 2.0**-46)
            values = np.where(np.isfinite(values), values, f(near[:, None], near))
        reports.append(check_values(values, x, x))
        if not reports[-1].ok:
            break
    return reports[-1]


@quiet
def check_around(f: Callable[[Array, Array], Array], points: Array, slack: float = 0.0) -> Check:
    """Check squares of all sizes about points, (2, n): beside a kink, a density may hide it."""
    centres = points[:, :, None, None]
    reach = np.minimum(_SQUARES[:, None], np.minimum(centres, 1 - centres) / 2)
    u, v = (centres + reach * [-1, -0.25, 0.25, 1]).reshape(2, -1, 4)
    volumes = np.nan_to_num(np.diff(np.diff(f(u[:, :, None], v[:, None, :]), axis=1)))
    if (least := float(volumes.min(initial=0))) >= -TOLERANCE - slack:
        return Check(least, (0, 1, 0, 1), 0.0)
    k, i, j = np.unravel_index(volumes.argmin(), volumes.shape)
    box = (*u[k, i : i + 2].tolist(), *v[k, j : j + 2].tolist())
    return Check(least, box, 0.0, (_negative(box, least),))


def require(report: Check, what: object, candidate: object = None) -> None:
    """Refuse what fails its check."""
    if not report.ok:
        raise NotACopulaError(
            f"{what} is not a copula: {report}. Start from one with uniform margins and no "
            "negative volume.",
            report if candidate is None else candidate,
        )
