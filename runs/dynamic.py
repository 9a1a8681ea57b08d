"""Patton's dynamic copula against the heat flow, on the yen data.

    scripts/python runs/dynamic.py

Both are fitted to the first half of the daily returns and scored on the second, in two ways:

- the next day: the mean log density of each day's ranks among the 250 days before it, which are
  ranked once more over all days, so that every model is scored on the same uniform margins;
- the next year: the mean squared L2 distance to the empirical copula of the next 250 days,
  at the middles of 32 x 32 cells.

The flow takes a new window every 5 days for the first. For the second, the dynamic copula is held
at its value on the day of the forecast.

The figure goes to out/dynamic.png. runs/yen.toml gives the source of the data.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

import evolve

DATA = Path(__file__).with_name("yen.csv")
FIGURE = Path("out/dynamic.png")
WINDOW, STEP, CELLS = 250, 50, 32
COLOURS = {"flow": "#0072b2", "dynamic": "#d55e00", "static": "#777777", "no change": "#009e73"}


@dataclass(frozen=True)
class Comparison:
    """The fitted models, and their scores on the second half."""

    pairs: evolve.Pairs
    split: int
    dynamic: evolve.Dynamic
    static: evolve.Student
    t: float
    parameters: np.ndarray
    origins: range
    log_densities: dict[str, np.ndarray]
    squared_errors: dict[str, np.ndarray]


def trailing_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's mid-rank among itself and the WINDOW before it, in (0, 1): no look ahead."""
    past, today = sliding_window_view(values[:-1], WINDOW), values[WINDOW:, None]
    return ((past < today).sum(axis=1) + (past == today).sum(axis=1) / 2 + 1) / (WINDOW + 2)


def compare(pairs: evolve.Pairs) -> Comparison:
    """Fit on the first half, and score on the second."""
    points, split = np.column_stack([pairs.x, pairs.y]), len(pairs) // 2
    ranks = evolve.Empirical(trailing_ranks(pairs.x), trailing_ranks(pairs.y)).pseudo_observations()
    t = evolve.forecast(points[:split], window=WINDOW, step=STEP).t
    dynamic = evolve.Dynamic.fit(ranks[: split - WINDOW], family="student")
    static = evolve.fit(ranks[: split - WINDOW], families=["student"])[0].copula
    assert isinstance(static, evolve.Student)
    parameters = np.append(np.full(WINDOW, np.nan), dynamic.path(ranks))

    def window(end: int) -> evolve.Empirical:
        return evolve.Empirical(*points[end - WINDOW : end].T)

    def flow_density(day: int) -> np.ndarray:
        return evolve.Evolved(window(day), t).logpdf(*ranks[day - WINDOW :][:5].T)

    log_densities = {
        "flow": np.concatenate([flow_density(day) for day in range(split, len(points), 5)]),
        "dynamic": dynamic.logpdf(ranks)[split - WINDOW :],
        "static": static.logpdf(*ranks[split - WINDOW :].T),
    }

    middles = (np.arange(CELLS) + 0.5) / CELLS
    u, v = middles[:, None], middles
    origins, fixed, errors = range(split, len(points) - WINDOW + 1, STEP), static.cdf(u, v), []
    for day in origins:
        guesses = {
            "flow": evolve.Evolved(window(day), t).cdf(u, v),
            "dynamic": dynamic.copula(parameters[day]).cdf(u, v),
            "static": fixed,
            "no change": window(day).cdf(u, v),
        }
        truth = window(day + WINDOW).cdf(u, v)
        errors.append([np.mean((guess - truth) ** 2) for guess in guesses.values()])
    squared_errors = dict(zip(guesses, np.transpose(errors), strict=True))
    return Comparison(
        pairs, split, dynamic, static, t, parameters, origins, log_densities, squared_errors
    )


def report(found: Comparison) -> str:
    """The numbers, as text."""
    dates, model = np.asarray(found.pairs.dates, "datetime64[D]"), found.dynamic
    fitted = ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
    lines = [
        found.pairs.summary(),
        f"\nFitted up to {dates[found.split - 1]}:",
        f"  flow     t = {found.t:.4g} for {WINDOW} days",
        f"  dynamic  {model.family}: {fitted}",
        f"  static   student: rho {found.static.rho:.4g}, df {found.static.df:.4g}",
        f"\nScored from {dates[found.split]} on:",
        "             next day: mean log density   next year: mean squared L2 error",
    ]
    for name, errors in found.squared_errors.items():
        day = f"{found.log_densities[name].mean():.4f}" if name in found.log_densities else "-"
        lines.append(f"  {name:<10} {day:<28} {errors.mean():.3e}")
    return "\n".join(lines)


def draw(found: Comparison) -> Figure:
    """Tau through time under each model, and the two scores as they accumulate."""
    pairs, dates = found.pairs, np.asarray(found.pairs.dates)
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["tau", "tau"], ["day", "year"]], height_ratios=(3, 2))

    rolling = evolve.history(pairs, window=WINDOW, step=STEP, grid=2, bootstrap=200)
    ax, time = axes["tau"], rolling["time"]
    ax.fill_between(time, rolling["tau_low"], rolling["tau_high"], color="0.88", linewidth=0)
    ax.plot(time, rolling["tau"], color="black", label=f"last {WINDOW} days, with a 95% band")
    daily = 2 / np.pi * np.arcsin(found.parameters)
    ax.plot(dates, daily, color=COLOURS["dynamic"], lw=0.7, label="dynamic copula")
    for number, day in enumerate(found.origins[:: 2 * WINDOW // STEP]):
        ahead = np.arange(0, 2 * WINDOW + 1, STEP)
        ahead = ahead[day + ahead <= len(pairs)]
        start = evolve.Empirical(pairs.x[day - WINDOW : day], pairs.y[day - WINDOW : day])
        run = evolve.solve(start, ahead, diffusivity=found.t / WINDOW, grid=2)
        label = None if number else "flow, from a window on"
        ax.plot(dates[day + ahead - 1], run["tau"], color=COLOURS["flow"], lw=2.2, label=label)
    ax.axvline(dates[found.split], color="0.4", linestyle=":", label="end of the fitted half")
    ax.set(ylabel="Kendall's tau")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    figure.suptitle("Yen per dollar and yen per euro")

    densities, year = found.log_densities, found.squared_errors
    for name in ("flow", "dynamic", "no change"):
        style: dict[str, Any] = {"color": COLOURS[name], "label": name}
        if name in densities:
            gained = np.cumsum(densities[name] - densities["static"])
            axes["day"].plot(dates[found.split :], gained, **style)
        axes["year"].plot(dates[found.origins], np.cumsum(year["static"] - year[name]), **style)
    axes["day"].set(title="The next day, against a static copula", ylabel="log density gained")
    axes["year"].set(
        title="The next year, against a static copula", ylabel="squared L2 error saved"
    )
    for name in ("day", "year"):
        axes[name].axhline(0, color=COLOURS["static"], linewidth=1, label="static")
        axes[name].legend(frameon=False)
    return figure


def main(data: Path = DATA) -> Comparison:
    found = compare(evolve.read_pairs(data, ["JPY_per_USD", "JPY_per_EUR"], returns=True))
    print(report(found))
    evolve.plots.save(draw(found), FIGURE, overwrite=True, dpi=110)
    print(f"\nWrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
