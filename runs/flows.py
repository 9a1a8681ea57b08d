"""One start under the four flows: what is left of its lower tail.

    scripts/python runs/flows.py

The flows' clocks differ, so they are compared where they have left the same Kendall's tau.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import evolve

FIGURE = Path("out/flows.png")
START, TAU = "clayton(theta=2)", 0.35
FLOWS = ("heat", "jacobi", "gaussian", "logistic")
LEVELS = np.geomspace(1e-4, 0.3, 22)


def compute(flows: Sequence[str]) -> dict[str, evolve.Evolved]:
    """The start, and what each flow has made of it by the time that tau is `TAU`."""
    found = {"start": evolve.Evolved(START, 0)}
    for flow in flows:
        later = partial(evolve.Evolved, START, flow=flow)
        found[flow] = later(brentq(lambda t, at=later: at(t).kendall_tau() - TAU, 0, 1, xtol=1e-6))
    return found


def report(found: dict[str, evolve.Evolved]) -> None:
    print(f"{START}, and lower lambda(q) once tau has fallen to {TAU}.")
    print(f"{'flow':10}{'t':>8}{'q = 0.05':>10}{'0.01':>8}{'0.001':>8}{'limit':>8}")
    for name, c in found.items():
        values = *c.quantile_dependence([0.05, 0.01, 0.001], "lower"), c.tail_dependence()[0]
        print(f"{name:10}{c.t:8.4f}  " + "".join(f"{x:8.4f}" for x in values))


def draw(found: dict[str, evolve.Evolved]) -> Figure:
    figure = Figure(figsize=(12, 6), layout="constrained")
    axes = figure.subplot_mosaic([list(found), ["tail"] * len(found)], height_ratios=[1, 1.2])
    for number, (name, c) in enumerate(found.items()):
        colour = f"C{number - 1}" if number else "black"
        scores = evolve.Joint(c, "norm", "norm").sample(6000, rng=0)
        axes[name].plot(*scores.T, ".", color=colour, markersize=1.5)
        title = f"{name}, t = {c.t:.3g}" if number else "start, τ = 0.5"
        axes[name].set(title=title, xlim=(-4, 4), ylim=(-4, 4), aspect=1)
        axes[name].set(xlabel="normal score of U", ylabel="" if number else "normal score of V")
        tail = c.quantile_dependence(LEVELS, "lower")
        axes["tail"].semilogx(LEVELS, tail, color=colour, label=name)
    axes["tail"].set(xlabel="q", ylabel="lower λ(q) = P(V ≤ q | U ≤ q)", ylim=(0, 0.8))
    axes["tail"].set(title=f"Each flow has brought τ to {TAU}", xlim=LEVELS[[0, -1]])
    axes["tail"].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def main(flows: Sequence[str] = FLOWS) -> dict[str, evolve.Evolved]:
    report(found := compute(flows))
    evolve.plots.save(draw(found), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
