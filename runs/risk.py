"""What a yen portfolio can lose in a day, as the dependence between its two halves fades.

    scripts/python runs/risk.py

Half is held in dollars and half in euros. Each keeps the distribution of its own daily returns,
and only their copula moves: under the heat flow, and under the logistic flow.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import evolve

FIGURE, DATA = Path("out/risk.png"), Path(__file__).with_name("yen.csv")
LOSS = (-50, -50)  # in percent of the portfolio
MEASURES = {"var_0.99": "Value at risk at 99%", "es_0.975": "Expected shortfall at 97.5%"}
# The flows' clocks differ, so each runs until tau has fallen about as far.
TIMES = {"heat": 0.15 * np.linspace(0, 1, 21) ** 2, "logistic": 3 * np.linspace(0, 1, 21) ** 2}

Runs = dict[str, xr.Dataset]


def compute(times: Mapping[str, ArrayLike]) -> tuple[Runs, dict[str, float]]:
    """A run for each flow, and the two measures if the returns were independent."""
    returns = evolve.read_pairs(DATA, ["JPY_per_USD", "JPY_per_EUR"], returns=True)
    tracked = partial(evolve.solve, track=list(MEASURES), margins="data", loss=LOSS, surfaces=False)
    runs = {flow: tracked(returns, t, flow=flow) for flow, t in times.items()}
    apart = evolve.Joint("independence", returns.x, returns.y)
    limits = apart.value_at_risk(0.99, LOSS), apart.expected_shortfall(0.975, LOSS)
    return runs, dict(zip(MEASURES, limits, strict=True))


def report(runs: Runs, limits: dict[str, float]) -> None:
    print(f"{'flow':13}{'t':>8}{'tau':>8}{'VaR 99%':>10}{'ES 97.5%':>10}")
    for flow, run in runs.items():
        for frame in (run.isel(time=k) for k in range(0, run.sizes["time"], 4)):
            t, tau, var, es = (float(frame[name]) for name in ("time", "tau", *MEASURES))
            print(f"{flow:13}{t:8.3f}{tau:8.3f}{var:10.4f}{es:10.4f}")
    print(f"{'independence':21}{0:8.3f}" + "".join(f"{x:10.4f}" for x in limits.values()))


def draw(runs: Runs, limits: dict[str, float]) -> Figure:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (name, title) in zip(axes, MEASURES.items(), strict=True):
        for flow, run in runs.items():
            ax.plot(run["tau"], run[name], ".-", label=f"{flow} flow")
        ax.plot(run["tau"][0], run[name][0], "ko", label="the data, at t = 0")
        ax.axhline(limits[name], color="grey", linestyle=":", label="independence")
        ax.set(title=title, xlabel="Kendall's τ, which falls as time passes →")
        ax.invert_xaxis()
    axes[0].set(ylabel="loss in one day, % of the portfolio")
    axes[0].legend(frameon=False)
    return figure


def main(times: Mapping[str, ArrayLike] = TIMES) -> tuple[Runs, dict[str, float]]:
    report(*(found := compute(times)))
    evolve.plots.save(draw(*found), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
