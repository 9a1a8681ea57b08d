"""The dependence in rolling windows over a sample, as a trajectory."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.analysis.inference.change import PERMUTATIONS, change_test
from evolve.analysis.rolling.blocks import Block, as_block, block_length
from evolve.analysis.rolling.bootstrap import LEAST_BLOCKS, bands
from evolve.analysis.rolling.windows import LEAST_WINDOW, STEP, WINDOW, Timeline, blank_surfaces
from evolve.copulas.data.empirical import Empirical
from evolve.errors import EvolveWarning, InputError
from evolve.numerics.arrays import Array, as_count, as_number
from evolve.progress import progress_bar
from evolve.solvers.start import Start
from evolve.trajectory.provenance import Provenance, of_sample
from evolve.trajectory.variables import VARIABLES, trajectory

MAX_RESAMPLES = 10_000_000  # their measures take some hundred megabytes
MAX_DRAWS = 10**11  # windows times their length times resamples: some hours of one core
_LEAST_WORK = 10  # a window with no bands costs about as much as so many resamples
_COPIED_AT_ONCE = 64  # frames of an old archive, so that it is never in memory twice

_MEASURED = VARIABLES | {
    "min_volume": "smallest signed cell volume",
    "tau_b": "the window's sample tau-b",
}
_BANDS = {
    f"{name}_{side}": f"{word} end of the confidence band for {name}"
    for name in ("tau", "rho")
    for side, word in (("low", "lower"), ("high", "upper"))
}


@dataclass(frozen=True)
class Settings:
    """Everything about a history but its data, validated. See `history`."""

    window: int = WINDOW
    step: int = STEP
    grid: int = 128
    bootstrap: int = 500
    level: float = 0.95
    seed: int = 0
    surfaces: bool = True
    block: Block = None
    test: bool = False

    def __post_init__(self) -> None:
        least = {"window": LEAST_WINDOW, "step": 1, "grid": 2, "bootstrap": 0, "seed": 0}
        vars(self).update({key: as_count(key, getattr(self, key), least[key]) for key in least})
        vars(self).update(level=as_number("level", self.level), surfaces=bool(self.surfaces))
        vars(self).update(block=as_block(self.block), test=bool(self.test))
        if not 0 < self.level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {self.level:g}.")
        limits.require_within("the number of resamples", self.bootstrap, MAX_RESAMPLES, "use fewer")
        if self.bootstrap == 1:
            raise InputError("one resample makes no band; use more, or 0 for no bands.")
        longest = self.window // LEAST_BLOCKS
        if self.bootstrap and isinstance(self.block, int) and self.block > longest:
            raise InputError(
                f"bands need {LEAST_BLOCKS} blocks in a window; use a block of at most "
                f"{longest:,}, not {self.block:,}, or a larger window."
            )

    @property
    def variables(self) -> dict[str, str]:
        """Each per-time variable, and what it means."""
        return _MEASURED | (_BANDS if self.bootstrap else {})


def _window(timeline: Timeline, end: int, settings: Settings) -> dict[str, Any]:
    """The values of one window, which depend on nothing outside it but its position."""
    copula = timeline.copula(end, settings.window)
    start = Start(copula)
    cdf, check = start.values(settings.grid)
    values = start.measures()._asdict()
    if isinstance(copula, Empirical):
        values["tau_b"] = copula.sample_tau()
        if settings.bootstrap:
            rng = np.random.default_rng([end, settings.seed])
            block = block_length(settings.block, copula.x, copula.y)
            intervals = bands(copula.x, copula.y, settings.bootstrap, settings.level, block, rng)
            values.update(zip(_BANDS, intervals.flat, strict=True))
    return values | {"cdf": cdf, "min_volume": check.min_volume}


def _warn_of_constants(timeline: Timeline, ends: Array, settings: Settings) -> None:
    """`ends` are those of the windows in which a column is constant."""
    sample, end = timeline.sample, ends[0]
    names = sample.origin["columns"] if sample.origin else ["x", "y"]
    name = names[bool(np.ptp(sample.x[end - settings.window : end]))]
    warnings.warn(
        f"a column is constant in {len(ends):,} window(s), first {name!r} up to "
        f"{timeline.label(end - 1)}; they count as independence, with no tau_b and no bands.",
        EvolveWarning,
        stacklevel=4,
    )


def _tested(timeline: Timeline, settings: Settings, progress: bool) -> dict[str, Any]:
    """The record of the test for a change, if it was asked for."""
    if not settings.test:
        return {}
    permutations = max(settings.bootstrap, PERMUTATIONS)
    found = change_test(timeline, permutations, settings.block, settings.seed, progress=progress)
    return {"change": found.to_dict()}


def _assemble(
    timeline: Timeline,
    ends: Array,
    settings: Settings,
    values: dict[str, Array],
    tested: dict[str, Any],
) -> xr.Dataset:
    sample, times = timeline.sample, timeline.times
    main = {key: getattr(settings, key) for key in ("window", "step", "grid")}
    attributes = of_sample("history", sample, asdict(settings), **main, **tested)
    run = trajectory(times[ends - 1], settings.grid, values, settings.variables, attributes)
    data = {"data_x": sample.x, "data_y": sample.y, "data_time": times}
    return run.assign({name: ("observation", array) for name, array in data.items()})


def roll(
    timeline: Timeline, settings: Settings, progress: bool, known: xr.Dataset | None = None
) -> xr.Dataset:
    """The history. Its first windows are copied from `known`, which the caller vouches for."""
    ends = timeline.ends(settings.window, settings.step)
    if known is not None and settings.bootstrap and "block" not in Provenance(known).settings:
        known = None  # a release without that setting drew percentile bands, which must not mix
    first = 0 if known is None else known.sizes["time"]
    limits.require_within(
        "windows times observations times resamples",
        (len(ends) - first) * settings.window * max(settings.bootstrap, _LEAST_WORK),
        MAX_DRAWS,
        "use a larger step, a smaller window or fewer resamples",
    )
    values = {name: np.full(len(ends), np.nan) for name in settings.variables}
    surfaces = blank_surfaces(len(ends), settings.grid, settings.surfaces)
    values |= {"cdf": surfaces} if settings.surfaces else {}
    tested = _tested(timeline, settings, progress)
    if known is not None:
        for name, array in values.items():
            for at in range(0, first, _COPIED_AT_ONCE):
                frames = slice(at, min(at + _COPIED_AT_ONCE, first))
                array[frames] = known[name].variable[frames].values
    with progress_bar("Rolling", len(ends) - first, progress) as advance:
        for index in range(first, len(ends)):
            found = _window(timeline, int(ends[index]), settings)
            for name in found.keys() & values.keys():
                values[name][index] = found[name]
            advance(index + 1 - first)
    if len(constant := ends[np.isnan(values["tau_b"])]):
        _warn_of_constants(timeline, constant, settings)
    return _assemble(timeline, ends, settings, values, tested)


def history(
    data: Any,
    *,
    window: int = Settings.window,
    step: int = Settings.step,
    grid: int = Settings.grid,
    bootstrap: int = Settings.bootstrap,
    level: float = Settings.level,
    seed: int = Settings.seed,
    surfaces: bool = True,
    block: Block = None,
    test: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """The empirical copula of rolling windows, as a trajectory.

    Parameters
    ----------
    data
        The result of `read_pairs`, a DataFrame, a `pathlib.Path`, or an array of shape (n, 2).
    window, step
        Observations in a window, and between windows. The first window begins with the first
        observation, so more data never move a window.
    grid, surfaces
        Cells along each axis, and whether to keep `cdf`.
    bootstrap, level, seed
        Resamples in each window (0 for no bands), the confidence level of the bands, and a whole
        number that seeds them.
    block
        For serially dependent data such as returns, how many neighbours a resample keeps
        together, or "auto" to choose that in each window. By default they count as independent.
    test
        Whether to run `change_test` on all the data, with this `block` and `seed`. The attribute
        `change` then holds its result as JSON.
    progress
        Show a bar on standard error.

    Returns
    -------
    xarray.Dataset
        The variables of a run, with `tau_b`, `tau_low`, `tau_high`, `rho_low` and `rho_high`.
        `time` is each window's last date, or its last row number where there are no dates.
        `data_x`, `data_y` and `data_time` hold the observations.

    Examples
    --------
    >>> run = evolve.history(evolve.Clayton(2).sample(300, rng=0), window=100, step=100, grid=8)
    >>> run["time"].values
    array([100, 200, 300])
    >>> bool(((run["tau_low"] < 0.5) & (0.5 < run["tau_high"])).all())
    True
    """
    settings = Settings(window, step, grid, bootstrap, level, seed, surfaces, block, test)
    return roll(Timeline.of(data), settings, progress)
