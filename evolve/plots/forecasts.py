"""A forecast beside the window that it was made from, and how such forecasts have done."""

from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evolve.analysis.forecasting.forecast import Forecast
from evolve.copulas.naming import write
from evolve.errors import InputError
from evolve.flows.registry import FLOWS
from evolve.numerics.arrays import brief
from evolve.plots import colours, panels, style
from evolve.plots.charts import lines
from evolve.plots.moments import moment
from evolve.plots.squares.distributions import quantile_dependence
from evolve.trajectory.words import short_spec

_RIVALS = {"no_change": "no change", "long_run": "the long run", "independence": "independence"}
_TAILS = {"lower": (0.01, 0.5), "upper": (0.5, 0.99)}  # a window has too few data further out


def _savings(ax: Axes, scores: xr.Dataset) -> None:
    """The error that the forecasts have saved so far, as a share of all that each rival makes."""
    rivals = [name for name in _RIVALS if name in scores and scores[name].any()]
    for name, colour in zip(rivals, style.PALETTE[2:], strict=False):
        saved = np.cumsum(scores[name].values - scores["flow"].values) / float(scores[name].sum())
        label = f"against {_RIVALS[name]}: {saved[-1]:.0%}"
        lines.line(ax, scores["time"].values, 100 * saved, color=colour, label=label)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    lines.time_axis(ax, scores)
    ax.set_ylabel("error saved so far, %")
    style.legend(ax, loc="best")


def _how(found: Forecast) -> str:
    own = f"a(u) = {found.flow}" if isinstance(found.flow, str) else "a(u) from Python"
    words = f"{found.flow} flow" if isinstance(found.flow, str) and found.flow in FLOWS else own
    if found.target is not None:
        words += short_spec(f", pull {found.pull:.3g} towards {write(found.target, {})}")
    return f"{words}, t = {found.t:.3g}"


def forecast(
    found: Forecast,
    backtest: xr.Dataset | None = None,
    *,
    size: style.Size = None,
    title: str | None = None,
) -> Figure:
    """The densities of the latest window and of its forecast, and lambda(q) of both in each tail.

    Parameters
    ----------
    found
        The result of `evolve.forecast`.
    backtest
        The result of `evolve.backtest`, to add the error that past forecasts would have saved.
    size, title
        As for `overview`.

    Examples
    --------
    >>> found = evolve.forecast(evolve.Clayton(2).sample(200, rng=0), window=50, step=50)
    >>> evolve.plots.forecast(found).get_suptitle().splitlines()[0]
    'Forecast, 50 observations ahead'
    """
    if not isinstance(found, Forecast):
        raise InputError(f"this figure needs the result of evolve.forecast, not {brief(found)}.")
    if backtest is not None and not (isinstance(backtest, xr.Dataset) and "flow" in backtest):
        raise InputError(f"backtest must be the result of evolve.backtest, not {brief(backtest)}.")
    latest, ahead = moment(found.latest, None), moment(found.copula, None)
    both = {f"latest {found.window:,}": latest, "forecast": replace(ahead, columns=latest.columns)}
    with style.page(size, title) as page:
        heights = ([1.7, 1.9] if page.narrow else [3.3, 2.8]) + [2.0] * (backtest is not None)
        figure = page.sheet(3.4 if page.narrow else 7.2, sum(heights))
        parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
        stills = [panels.Panel(at.density(), [name], at.columns) for name, at in both.items()]
        norm = colours.fitted_norm([still.cells for still in stills])
        panels.density_row(list(parts[0].subplots(1, 2)), stills, norm)
        for ax, (tail, span) in zip(parts[1].subplots(1, 2), _TAILS.items(), strict=True):
            quantile_dependence(
                both, tail=tail, label=list(both), color=list(style.PALETTE[:2]), ax=ax
            )
            ax.set(xlim=span, ylabel="λ(q)")
            ax.label_outer()
            ax.get_legend().remove()
            style.title(ax, f"{tail} tail")
        style.shared_key(parts[1], ax.get_legend_handles_labels()[0])
        if backtest is not None:
            _savings(parts[2].subplots(), backtest)
        data = f" of {' and '.join(latest.columns)}" * bool(latest.columns)
        page.head(figure, [f"Forecast{data}, {found.horizon:,} observations ahead", _how(found)])
        return figure
