"""The evolution in discrete time, on either side of dt = h^2 / 4.

    scripts/python runs/discrete.py

A step of the explicit five-point scheme leaves a share 1 - 4 dt / h^2 of each cell's mass in place,
so past h^2 / 4 the comonotone copula fails at once. A smooth start fails later, when its finest
modes have grown.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import evolve

FIGURE = Path("out/discrete.png")
GRID = 16
STARTS = ("comonotone()", "frank(theta=5)")
RATIOS = (0.2, 0.25, 0.26, 0.3)  # dt / h^2

Found = dict[tuple[str, float], xr.Dataset]


def compute(steps: int) -> Found:
    """A frame at every step, for each start and ratio."""
    solve = partial(evolve.solve, solver="fd", scheme="explicit", allow_unstable=True, grid=GRID)
    found = {}
    with warnings.catch_warnings(action="ignore", category=evolve.EvolveWarning):
        for start in STARTS:
            for ratio in RATIOS:
                dt = ratio / GRID**2
                times = dt * np.arange(steps + 1)
                found[start, ratio] = solve(start, times, dt=dt, on_violation="warn")
    return found


def first_failure(run: xr.Dataset) -> tuple[int, float] | None:
    """The first step that is not a copula, and its smallest volume; None if there is none."""
    failures = evolve.violations(run)
    return (round(failures[0].time / run.attrs["dt"]), failures[0].volume) if failures else None


def report(found: Found) -> None:
    print(f"{'start':16}{'dt / h^2':10}on {GRID} cells")
    for (start, ratio), run in found.items():
        verdict = f"a copula for all {run.sizes['time'] - 1} steps"
        if failure := first_failure(run):
            verdict = "fails at step {}, with a volume of {:.3e}".format(*failure)
        print(f"{start:16}{ratio:<10}{verdict}")


def draw(found: Found) -> Figure:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    *panels, where = figure.subplots(1, 3)
    for ax, start in zip(panels, STARTS, strict=True):
        for ratio in RATIOS:
            density = found[start, ratio]["min_volume"] * GRID**2
            style = "--" if first_failure(found[start, ratio]) else "-"
            ax.plot(density, style, label=f"dt = {ratio} h²")
        ax.axhspan(-2, 0, color="0.92", label="not a copula")
        ax.set(title=start, xlabel="step", ylabel="smallest cell volume / h²", ylim=(-2, 1.1))
    panels[0].legend(loc="lower right", framealpha=1)
    evolve.plots.violation(found[STARTS[0], 0.26], ax=where)
    where.set_title(f"{STARTS[0]} after one step of 0.26 h²")
    where.images[0].colorbar.set_label("density")  # type: ignore[union-attr]
    return figure


def main(steps: int = 400) -> Found:
    report(found := compute(steps))
    evolve.plots.save(draw(found), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
