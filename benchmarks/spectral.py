"""The spectral solver beside the script that a user would write, and its projections."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.fft import dstn, idstn

import evolve
from benchmarks.measuring import SPEC, TIMES, Row, clayton, seconds, side_by_side
from evolve.catalogue import entries
from evolve.flows.heat import Heat
from evolve.solvers.spectral.solution import series_for
from evolve.solvers.start import Start


def plain_script(grid: int) -> dict[str, np.ndarray]:
    """A DST of the grid, then a full inverse DST, numpy.gradient and numpy.diff for each frame."""
    x = np.linspace(0, 1, grid + 1)
    product = np.outer(x, x)
    coefficients = dstn((clayton(x[:, None], x) - product)[1:-1, 1:-1], type=1)
    squares = (np.pi * np.arange(1, grid)) ** 2
    cdf, numbers = np.empty((len(TIMES), grid + 1, grid + 1)), []
    for frame, t in zip(cdf, TIMES, strict=True):
        damping = np.exp(-squares * t)
        frame[...] = product
        frame[1:-1, 1:-1] += idstn(coefficients * np.outer(damping, damping), type=1)
        along_u, along_v = np.gradient(frame, 1 / grid)
        tau = 1 - 4 * np.trapezoid(np.trapezoid(along_u * along_v, x), x)
        rho = 12 * (frame - product).sum() / grid**2
        numbers.append((tau, rho, np.diff(np.diff(frame, axis=0), axis=1).min()))
    return {"cdf": cdf, **dict(zip(("tau", "rho", "min_volume"), np.array(numbers).T, strict=True))}


def frames() -> Iterator[Row]:
    """The spectral solver at grids 1024 and 2048."""
    # Both sides must do the same job; this also loads every module before the clock starts.
    plain, run = plain_script(256), evolve.solve(SPEC, TIMES, grid=256)
    np.testing.assert_allclose(plain["cdf"], run.cdf, atol=1e-6)
    np.testing.assert_allclose(plain["tau"], run.tau, atol=1e-3)
    for grid in (1024, 2048):
        ours, script, filling = side_by_side(
            partial(evolve.solve, SPEC, TIMES, grid=grid),
            partial(plain_script, grid),
            partial(np.full, (len(TIMES), grid + 1, grid + 1), 0.5),
            rounds=5,
        )
        yield Row(f"Spectral, grid {grid}", ours, "The plain script", script)
    yield Row("Spectral, grid 2048", ours, "Filling an array of that size", filling, as_cost=True)


def projections() -> Iterator[Row]:
    """The projection of the slowest named family, beside Clayton's."""

    def project(spec: str) -> object:
        return series_for(Start(evolve.copula(spec)), Heat(), TIMES[1:].tolist())

    specs = [entry.example for entry in entries() if entry.kind == "family"]
    slowest = max(specs, key=lambda s: min(seconds(partial(project, s)) for _ in range(3)))
    ours, theirs = side_by_side(partial(project, slowest), partial(project, SPEC), rounds=9)
    yield Row(f"Projecting `{slowest}`", ours, "Projecting Clayton", theirs, as_cost=True)
