"""Does an Archimedean copula stay Archimedean under the flow?

    scripts/python runs/archimedean.py

Ishimura, Li and Nakamura (Copulas and the Information Management) close by asking how these
families relate to the evolution. For starts with tau = 0.5 this measures, at each time:

- the associativity defect, max |C(C(u, v), w) - C(u, C(v, w))| over a grid, which is zero for
  every Archimedean copula;
- the theta of the start's own family that is nearest in the L2 norm, and that distance as a share
  of the distance to independence.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

import evolve

FIGURE = Path("out/archimedean.png")
FAMILIES: dict[str, tuple[Any, float]] = {  # each with its theta at independence
    "Clayton": (evolve.Clayton, 0),
    "Gumbel": (evolve.Gumbel, 1),
    "Frank": (evolve.Frank, 0),
    "Joe": (evolve.Joe, 1),
}
TIMES = np.geomspace(1e-4, 0.4, 26)

Curves = dict[str, np.ndarray]


def defect(copula: evolve.Copula, cells: int = 24) -> float:
    """The associativity defect on the inner nodes of a grid."""
    x = np.arange(1, cells) / cells
    inner = copula.cdf(x[:, None], x)
    return float(
        np.abs(copula.cdf(inner[..., None], x) - copula.cdf(x[:, None, None], inner)).max()
    )


def nearest(
    copula: evolve.Copula, family: Callable[..., evolve.Copula], independent: float, theta: float
) -> tuple[float, float]:
    """The nearest theta, and the share of the distance to independence that remains."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    x, weights = (nodes + 1) / 2, np.outer(weights, weights) / 4
    target = copula.cdf(x[:, None], x)

    def distance(log_excess: float) -> float:
        member = family(theta=independent + np.exp(log_excess))
        return np.sqrt(np.sum(weights * (member.cdf(x[:, None], x) - target) ** 2))

    bounds = -20, np.log(2 * theta)
    best = minimize_scalar(distance, bounds=bounds, options={"xatol": 1e-8})
    return independent + np.exp(best.x), best.fun / copula.l2_distance()


def compute(name: str, times: np.ndarray) -> Curves:
    """The defect, the nearest theta and the share left, each over the times."""
    family, independent = FAMILIES[name]
    start = family.calibrated(tau=0.5)
    flow = [evolve.Evolved(start, t) for t in times]
    rows = [(defect(now), *nearest(now, family, independent, start.theta)) for now in flow]
    return dict(zip(("defect", "theta", "share"), np.transpose(rows), strict=True))


def report(found: dict[str, Curves], times: np.ndarray) -> None:
    print(
        f"{'':9}{'largest defect':>15}{'at t':>9}{'theta there':>13}{'largest share':>15}", end=""
    )
    print(f"{f'share at t = {times[-1]:g}':>20}")
    for name, curves in found.items():
        i, share = curves["defect"].argmax(), curves["share"]
        print(f"{name:9}{curves['defect'][i]:15.2e}{times[i]:9.4f}", end="")
        print(f"{curves['theta'][i]:13.4f}{share.max():15.1%}{share[-1]:20.1%}")


def draw(found: dict[str, Curves], times: np.ndarray) -> Figure:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    defects, thetas, shares = figure.subplots(1, 3)
    for name, curves in found.items():
        defects.semilogx(times, 1e3 * curves["defect"], label=name)
        thetas.semilogy(times, curves["theta"] - FAMILIES[name][1])
        shares.semilogx(times, 100 * curves["share"])
    defects.set(title="The flow is not Archimedean", ylabel="associativity defect × 1000")
    thetas.set(title="The nearest member of the family", ylabel="θ less its value at independence")
    shares.set(title="What that member misses", ylabel="L2 distance, % of ‖C − uv‖")
    for ax in figure.axes:
        ax.set_xlabel("time t")
    defects.legend(frameon=False)
    return figure


def main(names: Sequence[str] = tuple(FAMILIES), times: np.ndarray = TIMES) -> dict[str, Curves]:
    report(found := {name: compute(name, times) for name in names}, times)
    evolve.plots.save(draw(found, times), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
