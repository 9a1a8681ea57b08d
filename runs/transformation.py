"""The figures of Durrleman, Nikeghbali and Roncalli (A simple transformation of copulas, 2000).

    scripts/python runs/transformation.py

The transform of C by an increasing bijection g is g^-1(C(g(u), g(v))). The paper's theorem 12
has it keep the upper tail dependence. That needs g'(1) > 0: the sine turns lambda into
2 - sqrt(2 - lambda).
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import evolve
from evolve import gammas, plots

FIGURE = Path("out/transformation.png")
FRANK, STUDENT = evolve.Frank(theta=5.7363), evolve.Student(rho=0, df=1)
FRANKS: dict[str, evolve.Copula] = {"Frank, τ = 0.5": FRANK} | {
    f"Frank by x^(1/{beta})": evolve.Transform(FRANK, gammas.Power(beta)) for beta in (3, 7)
}
STUDENTS = {
    "Student": STUDENT,
    "by x^(1/2)": evolve.Transform(STUDENT, gammas.Power(2)),
    "by x^(1/3)": evolve.Transform(STUDENT, gammas.Power(3)),
    "by sin(πx/2)": evolve.Transform(STUDENT, gammas.Sine()),
}

Regions = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]


def tau_rho(copula: evolve.Copula, cells: int) -> tuple[float, float]:
    """Both measures of the checkerboard, within about 1 / cells: enough to draw a region."""
    x = np.linspace(0, 1, cells + 1)
    board = evolve.Checkerboard.from_values(copula.cdf(x[:, None], x))
    return board.kendall_tau(), board.spearman_rho()


def curve(
    copulas: Sequence[evolve.Copula], gamma: gammas.Gamma | None = None, cells: int = 0
) -> np.ndarray:
    """(tau, rho) of each copula or of its transform, shape (2, copulas)."""
    if gamma is None:
        return np.transpose([(c.kendall_tau(), c.spearman_rho()) for c in copulas])
    return np.transpose([tau_rho(evolve.Transform(c, gamma), cells) for c in copulas])


def compute(points: int, cells: int) -> Regions:
    """The regions: curves of the Gaussian family, and points of the Marshall-Olkin one."""
    gaussians = [evolve.Gaussian(rho=r) for r in np.sin(np.linspace(-1.5, 1.5, points))]
    pairs = combinations_with_replacement(np.linspace(0, 1, points), 2)
    shocks = [evolve.MarshallOlkin(alpha=a, beta=b) for a, b in pairs]
    by_sine = {
        f"β = {beta}": curve(gaussians, gammas.Compose(gammas.Sine(), gammas.Power(beta)), cells)
        for beta in (1, 1.1, 1.3, 2)
    }
    return (
        {"Gaussian": curve(gaussians)} | by_sine,
        {"Marshall-Olkin": curve(shocks), "by sin(πx/2)": curve(shocks, gammas.Sine(), cells)},
    )


def report(regions: Regions) -> None:
    for name, copula in FRANKS.items():
        print(f"{name:20} tau {copula.kendall_tau():.8f}, rho {copula.spearman_rho():.8f}")
    print()
    for name, copula in STUDENTS.items():
        print(f"{name:20} upper tail dependence {copula.tail_dependence()[1]:.8f}")
    for region in regions:
        print()
        for name, (tau, rho) in region.items():
            print(f"{name:20} tau from {tau.min():.3f}, rho from {rho.min():.3f}")


def draw(regions: Regions) -> Figure:
    figure = Figure(figsize=(12, 7.6), layout="constrained")
    densities, (tails, *planes) = figure.subplots(2, 3)
    for ax, (name, copula) in zip(densities, FRANKS.items(), strict=True):
        plots.contours(copula, colorbar=False, ax=ax).set(title=name, xlim=(-3, 3), ylim=(-3, 3))
    for name, copula in STUDENTS.items():
        plots.quantile_dependence(copula, label=name, ax=tails)
    tails.set(title="Student with ρ = 0 and ν = 1", box_aspect=1)
    # The curves nearly coincide, so a dot marks where each begins.
    looks: list[dict[str, Any]] = [{"marker": "o", "markevery": [0]}, {"marker": ".", "ls": ""}]
    for ax, region, look in zip(planes, regions, looks, strict=True):
        plots.tau_rho(ax=ax)
        lines = [ax.plot(*points, ms=4, label=name, **look)[0] for name, points in region.items()]
        ax.legend(handles=lines, loc="lower right", fontsize="small", frameon=False)
    planes[0].set(title="Gaussian by sin(πx^(1/β)/2)")
    planes[1].set(title="Marshall-Olkin", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return figure


def main(points: int = 13, cells: int = 400) -> Regions:
    report(regions := compute(points, cells))
    plots.save(draw(regions), FIGURE, overwrite=True, dpi=100)
    print(f"\nWrote {FIGURE}.")
    return regions


if __name__ == "__main__":
    main()
