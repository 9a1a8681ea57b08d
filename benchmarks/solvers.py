"""Both solvers beside py-pde and FiPy: at one grid, and at one error."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import evolve
from benchmarks import peers
from benchmarks.measuring import SPEC, TIMES, Row, clayton, seconds, side_by_side

WANTED = 1e-6
FIPY_LIMIT = 120.0  # seconds for one run, after which no finer one is tried
FINEST = 512  # where a(u) vanishes fast, py-pde's error falls like h, so 1e-5 would take hours
CANCELLING = 1 / 12  # at dt = h^2 / 12, Euler's errors in h and in dt cancel on the slowest mode


class Point(NamedTuple):
    """The time of a run, and its largest error in C(0.1)."""

    grid: int
    seconds: float
    error: float


def _keeping(task: peers.Task, results: list[np.ndarray]) -> np.ndarray:
    results.append(task())
    return results[-1]


def _measure(task: peers.Task, grid: int, x: np.ndarray) -> Point:
    last: list[np.ndarray] = []
    taken = seconds(partial(_keeping, task, last))
    if taken < 3:
        taken = side_by_side(task, rounds=3 if taken > 0.1 else 15)[0]
    return Point(grid, taken, peers.error(last[0], x))


def _own(grid: int, solver: str, **options: Any) -> np.ndarray:
    return evolve.solve(SPEC, TIMES, grid=grid, solver=solver, **options).cdf.values[-1]


def ours(grid: int, solver: str, **options: Any) -> Point:
    """evolve, with the projection and every check included."""
    return _measure(partial(_own, grid, solver, **options), grid, np.linspace(0, 1, grid + 1))


def _race(own: peers.Task, repeats: int, rival: peers.Task, rounds: int) -> tuple[float, float]:
    """The times of both, taken in turn. The brief one is repeated, to fill a like stretch."""
    burst, theirs = side_by_side(lambda: [own().size for _ in range(repeats)], rival, rounds=rounds)
    return burst / repeats, theirs


@cache
def py_pde(grid: int, setting: str = "Euler", ratio: float = 0.25) -> Point:
    """py-pde, without its compile time."""
    return _measure(peers.py_pde(grid, setting, ratio), grid, peers.centres(grid))


@cache
def fipy(grid: int, substeps: int) -> Point:
    """FiPy, with `substeps` steps to a frame."""
    peers.fipy(4, 1)()
    return _measure(peers.fipy(grid, substeps), grid, peers.centres(grid))


def _matching(error: float, first: int, **options: Any) -> tuple[int, float]:
    """The coarsest grid, in steps of 4%, on which finite differences have no larger an error."""
    grid = first
    while (own := peers.error(_own(grid, "fd", **options), np.linspace(0, 1, grid + 1))) > error:
        grid += max(1, grid // 25)
    return grid, own


def finite_differences() -> Iterator[Row]:
    """Finite differences beside py-pde: at its best step, and on the same grid."""
    rival = py_pde(128, ratio=CANCELLING)
    grid, error = _matching(rival.error, 16, scheme="compact")
    own, theirs = _race(
        partial(_own, grid, "fd", scheme="compact"), 15, peers.py_pde(128, "Euler", CANCELLING), 7
    )
    note = f"errors {error:.1e} and {rival.error:.1e}"
    yield Row(
        f"Compact scheme, grid {grid}", own, "py-pde, dt = h²/12, grid 128", theirs, note=note
    )
    for grid, rounds in ((256, 5), (512, 1)):
        setting = peers.fastest_setting(grid)
        last: list[np.ndarray] = []
        own, theirs = _race(
            partial(_own, grid, "fd"),
            5,
            partial(_keeping, peers.py_pde(grid, setting), last),
            rounds,
        )
        error = peers.error(_own(grid, "fd"), np.linspace(0, 1, grid + 1))
        note = f"errors {error:.1e} and {peers.error(last[0], peers.centres(grid)):.1e}"
        beside = f"py-pde, {setting}, dt = h²/4"
        yield Row(f"Crank-Nicolson, grid {grid}", own, beside, theirs, note=note)


def other_flows() -> Iterator[Row]:
    """Each named flow beside the heat flow, and beside py-pde to an error of 1e-5."""
    for flow in peers.COEFFICIENTS:
        own = partial(_own, 256, "spectral", flow=flow)
        own()
        ours, heat = side_by_side(own, partial(_own, 256, "spectral"), rounds=7)
        yield Row(f"The {flow} flow, grid 256", ours, "The heat flow", heat, as_cost=True)
        grid = 64
        while True:
            task = peers.under(flow, grid)
            error = peers.error(task(), peers.centres(grid), flow)
            if error <= 1e-5 or grid == FINEST:
                break
            grid = min(FINEST, 2 * math.ceil(grid * math.sqrt(error / 1e-5) / 2))
        own = partial(_own, min(grid, 256), "spectral", flow=flow, accuracy=1e-5)
        ours, theirs = side_by_side(own, task, rounds=3)
        note = f"grid {grid}, error {error:.1e}"
        yield Row(f"The {flow} flow, `accuracy=1e-5`", ours, "py-pde, Euler", theirs, note=note)


def _coarsest(run: Callable[[int], Point], trial: int, order: int) -> Point:
    """The coarsest grid, in steps of 2, that the order predicts and a run confirms."""
    grid = 2 * math.ceil(trial * (run(trial).error / WANTED) ** (1 / order) / 2)
    while (point := run(grid)).error > WANTED and point.seconds < FIPY_LIMIT:
        grid += max(2, 2 * (grid // 50))
    return point


def to_six_digits() -> Iterator[Row]:
    """The time to an error of 1e-6: the spectral solver beside py-pde and FiPy."""
    stable, tuned = _coarsest(py_pde, 128, 2), _coarsest(partial(py_pde, ratio=CANCELLING), 32, 4)
    volumes = _coarsest(lambda grid: fipy(grid, 2), 128, 2)
    for name, point, task, rounds in (
        ("py-pde, dt = h²/4", stable, peers.py_pde(stable.grid, "Euler", 0.25), 5),
        ("FiPy", volumes, peers.fipy(volumes.grid, 2), 1),
    ):
        own, theirs = _race(partial(_own, 128, "spectral"), 50, task, rounds)
        note = f"grid {point.grid}, error {point.error:.1e}"
        yield Row("Spectral in full, grid 128", own, name, theirs, note=note)
    own, theirs = side_by_side(
        partial(_own, tuned.grid, "spectral", accuracy=WANTED),
        peers.py_pde(tuned.grid, "Euler", CANCELLING),
        rounds=201,
    )
    note = f"grid {tuned.grid}, error {tuned.error:.1e}"
    yield Row("Spectral, `accuracy=1e-6`", own, "py-pde, dt = h²/12", theirs, note=note)


def exact_error(grid: int) -> float:
    """The spectral solver's error in C(0.1), against a quadrature that shares nothing with it."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    halves = np.concatenate([[0], 2.0 ** np.arange(-40, 0)])
    edges = np.concatenate([halves[:-1], np.linspace(0.5, 1, 5)])
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    w = (np.diff(edges)[:, None] * weights / 2).ravel()
    m = np.arange(1, 9)
    table = np.sin(np.pi * np.outer(m, x)) * w
    coefficients = 4 * table @ (clayton(x[:, None], x) - np.outer(x, x)) @ table.T
    u = np.linspace(0, 1, grid + 1)
    modes = np.sin(np.pi * np.outer(u, m)) * np.exp(-((np.pi * m) ** 2) * TIMES[-1])
    found = evolve.solve(SPEC, TIMES, grid=grid).cdf.values[-1]
    return float(np.abs(found - np.outer(u, u) - modes @ coefficients @ modes.T).max())


def work_precision() -> dict[str, list[Point]]:
    """Time and error over a ladder of grids, for each solver."""
    ladder = (32, 64, 128, 256)
    return {
        "evolve, spectral": [
            ours(grid, "spectral")._replace(error=exact_error(grid)) for grid in (32, 128, 512)
        ],
        "evolve, Crank-Nicolson": [ours(grid, "fd") for grid in (*ladder, 512)],
        "evolve, compact scheme": [
            ours(grid, "fd", scheme="compact") for grid in (16, *ladder[:3])
        ],
        "py-pde, dt = h²/4": [py_pde(grid) for grid in ladder],
        "py-pde, dt = h²/12": [py_pde(grid, ratio=CANCELLING) for grid in ladder[:3]],
        "FiPy": [fipy(grid, substeps) for grid, substeps in zip(ladder, (1, 1, 2, 4), strict=True)],
    }


def draw(path: str) -> None:
    """The work-precision plot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    ax = figure.subplots()
    for (name, points), marker in zip(work_precision().items(), itertools.cycle("osP^vD")):
        (line,) = ax.loglog(
            [p.seconds for p in points], [p.error for p in points], marker=marker, label=name
        )
        for p, lift in ((points[0], 6), (points[-1], -13)):
            label = ax.annotate(str(p.grid), p[1:], (0, lift), textcoords="offset points")
            label.set(color=line.get_color(), size=8, ha="center")
    ax.margins(0.07)
    ax.set(xlabel="seconds for 51 frames", ylabel="largest error in C(u, v, 0.1)")
    ax.set_title("Clayton, θ = 2; the small numbers are grids")
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    evolve.plots.save(figure, path, overwrite=True)
