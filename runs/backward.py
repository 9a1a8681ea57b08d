"""Backward from a maturity, on both solvers.

    scripts/python runs/backward.py

Theorem 4 of Ishimura and Yoshizawa (A note on the time evolution of bivariate copulas) fixes the
copula at a maturity T. The copula at an earlier t is then the forward flow after a time T - t.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import evolve

FIGURE = Path("out/backward.png")
AT_MATURITY, MATURITY = "clayton(theta=2)", 0.2
TIMES = np.arange(41) / 200

ByGrid = dict[int, xr.Dataset]


def compute(grids: Sequence[int]) -> tuple[xr.Dataset, ByGrid]:
    """The spectral run, and a finite-difference run on each grid."""
    solve = partial(evolve.solve, AT_MATURITY, TIMES, maturity=MATURITY, surfaces=False)
    return solve(), {grid: solve(solver="fd", grid=grid) for grid in grids}


def report(spectral: xr.Dataset, by_grid: ByGrid) -> None:
    print(f"{AT_MATURITY} at the maturity {MATURITY}.")
    print(f"{'solver':10}{'tau at t = 0':>16}{'rho at t = 0':>16}{'largest gap in tau':>20}")
    for name, run in {"spectral": spectral, **{f"fd {n}": x for n, x in by_grid.items()}}.items():
        gap = float(abs(run["tau"] - spectral["tau"]).max())
        print(f"{name:10}{float(run['tau'][0]):16.12f}{float(run['rho'][0]):16.12f}{gap:20.2e}")


def draw(spectral: xr.Dataset, by_grid: ByGrid) -> Figure:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    measures, gaps, density = figure.subplots(1, 3)
    for name, symbol in (("tau", "τ"), ("rho", "ρ")):
        measures.plot(TIMES, spectral[name], label=f"{symbol}, spectral")
    finest = by_grid[max(by_grid)]
    dots = np.tile(TIMES[::2], 2), np.append(finest["tau"][::2], finest["rho"][::2])
    measures.plot(*dots, "k.", label=f"finite differences, grid {max(by_grid)}")
    measures.set(title="Dependence builds up to the maturity", ylabel="τ and ρ")
    for grid, run in by_grid.items():  # at the maturity both solvers give the copula's own tau
        gaps.semilogy(TIMES[:-1], abs(run["tau"] - spectral["tau"])[:-1], label=f"grid {grid}")
    gaps.set(title="Finite differences less spectral", ylabel="absolute difference in τ")
    for ax in (measures, gaps):
        ax.set(xlabel="time t", xticks=TIMES[::10])
        ax.legend(frameon=False)
    evolve.plots.density(spectral, 0.19, ax=density).set_title("The density at t = 0.19")
    return figure


def main(grids: Sequence[int] = (32, 64, 128)) -> tuple[xr.Dataset, ByGrid]:
    report(*(found := compute(grids)))
    evolve.plots.save(draw(*found), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
