"""The dependence in rolling windows over a sample, as a trajectory."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from evolve import limits
from evolve.analysis.rolling.blocks import Block
from evolve.analysis.rolling.many import ManyPairs
from evolve.analysis.rolling.panel import Panel, in_time
from evolve.analysis.rolling.settings import Settings
from evolve.analysis.rolling.single import OnePair
from evolve.analysis.rolling.windows import Timeline
from evolve.progress import progress_bar

MAX_DRAWS = 10**11  # pairs times windows times their length times resamples: some hours of one core
_LEAST_WORK = 10  # a window with no bands costs at most as much as so many resamples
_COPIED_AT_ONCE = 64  # frames of an old archive, so that it is never in memory twice


def follower(data: Timeline | Panel, settings: Settings) -> OnePair | ManyPairs:
    """What knows the variables of a history of these data."""
    return ManyPairs(data, settings) if isinstance(data, Panel) else OnePair(data, settings)


def roll(
    data: Timeline | Panel, settings: Settings, progress: bool, known: xr.Dataset | None = None
) -> xr.Dataset:
    """The history. Its first windows are copied from `known`, which the caller vouches for."""
    following, ends = follower(data, settings), data.ends(settings.window, settings.step)
    first = 0 if known is None else known.sizes["time"]
    windows = following.pairs * (len(ends) - first)
    limits.require_within(
        "windows times observations times resamples",
        windows * settings.window * max(settings.bootstrap, _LEAST_WORK),
        MAX_DRAWS,
        "use a larger step, a smaller window or fewer resamples",
    )
    values = following.blank(len(ends))
    if known is not None:
        for name, array in values.items():
            for at in range(0, first, _COPIED_AT_ONCE):
                frames = slice(at, min(at + _COPIED_AT_ONCE, first))
                array[frames] = known[name].isel(time=frames).load().transpose("time", ...).values
    with progress_bar("Rolling", len(ends) - first, progress) as advance:
        for index in range(first, len(ends)):
            following.fill({name: x[index, ...] for name, x in values.items()}, int(ends[index]))
            advance(index + 1 - first)
    run = following.finish(ends, values, progress)
    return run.assign(data.arrays | {"data_time": ("observation", data.times)})


def history(
    data: Any,
    *,
    window: int = Settings.window,
    step: int = Settings.step,
    grid: int = Settings.grid,
    bootstrap: int | None = None,
    level: float = Settings.level,
    seed: int = Settings.seed,
    surfaces: bool = True,
    block: Block = None,
    test: bool = False,
    track: str | Sequence[str] = (),
    margins: Any = "norm",
    loss: Sequence[float] = (1, 1),
    progress: bool = False,
) -> xr.Dataset:
    """The empirical copula of rolling windows, as a trajectory.

    Parameters
    ----------
    data
        The result of `read_pairs`, a DataFrame, a `pathlib.Path`, or an array of shape (n, 2).
        Of the result of `read_series`, or of more than two columns, every pair is followed.
    window, step
        Observations in a window, and between windows. The first window begins with the first
        observation, so more data never move a window.
    grid, surfaces
        Cells along each axis, and whether to keep `cdf`. Many series have no surfaces.
    bootstrap, level, seed
        Resamples in each window (0 for no bands), the confidence level of the bands, and a whole
        number that seeds them. By default there are 500 resamples, or none for over four series.
    block
        For serially dependent data such as returns, how many neighbours a resample keeps
        together, or "auto" to choose that in each window. By default they count as independent.
    test
        Whether to run `change_test` on all the data, with this `block` and `seed`. The attribute
        `change` then holds its result as JSON.
    track, margins, loss
        Further measures of each window, as in `solve`. The margin "data" is the window's own, so
        "var(0.99)" is then its historical value at risk.
    progress
        Show a bar on standard error.

    Returns
    -------
    xarray.Dataset
        The variables of a run, with `tau_b`, `tau_low`, `tau_high`, `rho_low` and `rho_high`.
        `time` is each window's last date, or its last row number where there are no dates.
        `data_x`, `data_y` and `data_time` hold the observations.

        For many series the measures lie over `pair` and `time`, with the names in `first` and
        `second`. A pair uses the dates that both have, which `observations` counts, and is NaN
        where those are under half the window. `data_series` holds the observations.

    Examples
    --------
    >>> run = evolve.history(evolve.Clayton(2).sample(300, rng=0), window=100, step=100, grid=8)
    >>> run["time"].values
    array([100, 200, 300])
    >>> bool(((run["tau_low"] < 0.5) & (0.5 < run["tau_high"])).all())
    True
    """
    given = {key: x for key, x in locals().items() if key not in ("data", "progress")}
    data = in_time(data)
    return roll(data, Settings.for_series(len(data.names), **given), progress)
