"""The flow as a forecast of a later window's copula."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from evolve import spec
from evolve.analysis.forecasting.design import Design
from evolve.analysis.rolling.windows import STEP, WINDOW, Timeline
from evolve.copulas.base import Copula
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.families.basic import Independence
from evolve.display import html_table
from evolve.driver.solve import solve
from evolve.flows.flow import Flow
from evolve.flows.registry import make_flow
from evolve.solvers.spectral.evolved import Evolved
from evolve.trajectory.provenance import Provenance, as_forecast

TAIL = 0.05  # the q of lambda(q): a dozen observations of a year's window lie beyond it

_YEAR = np.timedelta64(31_556_952, "s")
_CELLS = 256  # for a flow that only finite differences solve: about one to an observation
_FADED = 10.0  # over the largest coefficient, a time that stands for infinity: tau is below 1e-30


@dataclass(frozen=True, repr=False)
class Forecast:
    """The result of `evolve.forecast`.

    Attributes
    ----------
    copula
        The forecast for the window that ends `horizon` observations after the data do. It is
        ``Evolved(latest, t, flow=flow, target=target, pull=pull)``.
    latest
        The empirical copula of the last window of the data.
    t
        The calibrated time of the flow: 0 is no change, and ``inf`` is independence.
    window, horizon
        In observations.
    diffusivity, diffusivity_per_year
        `t` for each observation, and for each year; the second is None without dates.
    calibrated_on
        How many pairs of windows gave `t` and `pull`.
    flow
        The flow's name, or your own coefficient, for which `copula` comes from finite differences.
    pull
        The calibrated rate of the pull, in the flow's time. The latest window keeps the weight
        exp(-pull t), and the rest goes to the target.
    target
        The copula that the pull leads towards, or None.

    Examples
    --------
    >>> found = evolve.forecast(evolve.Clayton(2).sample(400, rng=0), window=100, step=100)
    >>> found.calibrated_on, list(found.measures()["forecast"])
    (3, ['tau', 'rho', 'l2_distance', 'lower_lambda_0.05', 'lambda_0.95'])
    """

    copula: Copula
    latest: Copula
    t: float
    window: int
    horizon: int
    diffusivity: float
    diffusivity_per_year: float | None
    calibrated_on: int
    flow: Any = "heat"
    pull: float = 0.0
    target: Copula | None = None

    def measures(self) -> dict[str, dict[str, float]]:
        """Tau, rho, the L2 distance and lambda(q) in both tails, of `latest` and the `forecast`."""
        return {
            name: {
                "tau": copula.kendall_tau(),
                "rho": copula.spearman_rho(),
                "l2_distance": copula.l2_distance(),
                f"lower_lambda_{TAIL}": float(copula.quantile_dependence(TAIL, "lower")),
                f"lambda_{1 - TAIL}": float(copula.quantile_dependence(1 - TAIL, "upper")),
            }
            for name, copula in (("latest", self.latest), ("forecast", self.copula))
        }

    def trajectory(
        self,
        backtest: xr.Dataset | None = None,
        *,
        grid: int | None = None,
        track: Any = (),
        margins: Any = "norm",
        loss: Any = (1, 1),
    ) -> xr.Dataset:
        """The run from the latest window to the forecast, for an archive or a report.

        Parameters
        ----------
        backtest
            The result of `evolve.backtest`, whose verdict the findings then give.
        grid, track, margins, loss
            As in `solve`. The margin "data" is that of the latest window.

        Examples
        --------
        >>> found = evolve.forecast(evolve.Clayton(2).sample(400, rng=0), window=100, step=100)
        >>> found.trajectory(grid=4, track="var(0.9)", margins="data")["var_0.9"].size
        2
        """
        flow = make_flow(self.flow)
        run = solve(
            self.latest,
            sorted({0, min(self.t, _FADED / flow.largest_coefficient)}),
            flow=self.flow,
            target=self.target if self.pull else None,
            pull=self.pull,
            solver="spectral" if flow.has_modes else "fd",
            grid=grid,
            track=track,
            margins=margins,
            loss=loss,
        )
        verdict = None if backtest is None else Provenance(backtest).record.get("verdict")
        return as_forecast(run, self.horizon, verdict)

    def _how(self) -> str:
        flow = self.flow if isinstance(self.flow, str) else "your own"
        pull = f", pull {self.pull:.4g}" * (self.target is not None)
        return f"{self.horizon:,} observations ahead: {flow} flow, t = {self.t:.4g}{pull}"

    def __repr__(self) -> str:
        return f"<Forecast {self._how()}>"

    def _repr_html_(self) -> str:
        latest, ahead = self.measures().values()
        rows = [[name, latest[name], ahead[name]] for name in latest]
        return html_table(f"Forecast {self._how()}", [["", "latest", "forecast"], *rows])


def _evolved(latest: Copula, t: float, flow: Flow, equation: dict[str, Any]) -> Copula:
    if t == math.inf:
        return Independence()
    if flow.has_modes:
        return Evolved(latest, t, **equation)
    if not t:
        return latest
    return spec.copula(solve(latest, [t], solver="fd", grid=_CELLS, **equation)["cdf"].values[0])


def forecast(
    data: Any,
    *,
    window: int = WINDOW,
    step: int = STEP,
    horizon: int | None = None,
    flow: Any = "heat",
    target: Any = None,
    progress: bool = False,
) -> Forecast:
    """Evolve the latest window as far as the data's past suggests.

    The time of the flow, and the pull if there is a target, are those that best carry each rolling
    window to the window `horizon` observations later, in L2. `backtest` tells whether that has
    been worth doing.

    Parameters
    ----------
    data, window, step, progress
        As for `history`, with two series.
    horizon
        How many observations ahead the forecast window ends. By default it is `window`, so that
        the forecast is of new observations only.
    flow
        As in `solve`. "logistic" keeps the dependence in the tails, which "heat" wears away.
    target
        What to pull towards: "history", which is all the data up to the date of a forecast, or any
        copula. Without one the flow can only lead towards independence.

    Examples
    --------
    >>> data = evolve.Clayton(2).sample(400, rng=0)  # nothing changes, so the long run is best
    >>> found = evolve.forecast(data, window=40, step=40, flow="logistic", target="history")
    >>> bool(np.exp(-found.pull * found.t) < 0.5)
    True
    """
    design, timeline = Design.make(window, step, horizon, flow, target), Timeline.of(data)
    ends = design.ends(timeline, "a forecast")
    t, pull = design.calibrate(timeline, ends, progress)
    latest = timeline.copula(len(timeline), design.window)
    if isinstance(latest, Empirical) and timeline.origin:
        latest = replace(latest, origin=timeline.origin_of_last(design.window))
    rate, yearly = t / design.horizon, None
    if timeline.dated:
        yearly = rate * (len(timeline) - 1) / float(np.ptp(timeline.times) / _YEAR)
    equation: dict[str, Any] = {
        "flow": design.flow.name if design.flow.has_modes else flow,
        "pull": pull,
        "target": timeline.sample if isinstance(design.target, str) else design.target,
    }
    copula = _evolved(latest, t, design.flow, equation)
    sizes = design.window, design.horizon
    return Forecast(copula, latest, t, *sizes, rate, yearly, len(ends), **equation)
