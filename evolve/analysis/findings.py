"""What a trajectory shows, in sentences that someone who did not make it can read."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import xarray as xr

from evolve.analysis.inference.change import in_words
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.data.empirical import Empirical
from evolve.driver.frames import exact_at
from evolve.errors import InputError
from evolve.numerics.arrays import brief
from evolve.trajectory.losses import amount, loss_sentences, reading_of
from evolve.trajectory.members import members
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import is_loss, tracked_in, with_time
from evolve.trajectory.violations import first_violation
from evolve.trajectory.words import (
    column_names,
    data_words,
    flow_words,
    member_name,
    subject,
    time_text,
)

TAIL = 0.05
"""The share of a series' values that count as its lowest, or its highest."""

_LEAST_IN_TAIL = 2  # observations or cells, without which a share of them says nothing
_TAU = "Kendall's tau is 0 for independent series, 1 if they always move together, -1 if apart."
_NO_TAILS = (
    "The tail coefficient of an empirical copula is always 0, whatever the data; "
    "for joint extremes read lambda(q), such as lower_lambda(0.05)."
)
_FADING = (
    "Without a pull a flow can only wear dependence away, so its fall here is an assumption of "
    "the model, and no evidence from the data."
)


def _meaning(name: str) -> str:
    """A tracked measure, as the subject of a sentence."""
    kind, _, level = name.rpartition("_")
    known = {"var": "value at risk", "es": "expected shortfall"}
    known |= {"lambda": "upper lambda", "lower_lambda": "lower lambda"}
    if kind in known:
        return f"The {known[kind]}" + (f" at {level}" if is_loss(name) else f"({level})")
    return f"The {kind} tail coefficient" if level == "tail" else f"The measure {name}"


def _figure(name: str, value: float) -> str:
    return amount(float(value), 4 if is_loss(name) else 3)  # a loss moves by little beside its size


def _data(run: xr.Dataset) -> Iterator[str]:
    about = Provenance(run)
    count = about.observations or run.sizes.get("observation")
    if not count:
        return
    what = data_words(run) or "unnamed series"
    where = f" in {about.data['file']}" if about.data.get("file") else ""
    span = ""
    if "data_time" in run and run["data_time"].dtype.kind == "M":
        span = ", from {} to {}".format(*map(time_text, run["data_time"].values[[0, -1]]))
    elif about.data.get("first_date"):
        span = f", from {about.data['first_date']} to {about.data['last_date']}"
    yield f"The data are {count:,} observations of {what}{where}{span}."


def _joint_losses(run: xr.Dataset, copulas: dict[str, Copula]) -> Iterator[str]:
    """lambda(q) in both tails, of each copula under the words that say which it is."""
    if not copulas:
        return
    x, y = column_names(run) or ("one variable", "the other")
    low, high = (
        " and ".join(f"{c.quantile_dependence(q, tail):.0%} {when}" for when, c in copulas.items())
        for q, tail in ((TAIL, "lower"), (1 - TAIL, "upper"))
    )
    yield (
        f"Joint losses: when {x} is in its lowest {TAIL:.0%}, the chance that {y} is too is {low}. "
        f"Independence would give {TAIL:.0%}."
    )
    yield f"For the highest {TAIL:.0%} the chance is {high}."


def _samples(run: xr.Dataset, window: int) -> dict[str, Copula]:
    """The latest window and all the data, if they are long enough and not constant."""
    found: dict[str, Copula] = {}
    if "data_x" in run:
        x, y, times = (run[f"data_{name}"].values for name in ("x", "y", "time"))
        end = int(times.searchsorted(run["time"].values[-1], "right"))
        for when, rows in (
            ("in the latest window", slice(end - window, end)),
            ("in all the data", slice(None)),
        ):
            if len(x[rows]) * TAIL >= _LEAST_IN_TAIL:
                with suppress(InputError):
                    found[when] = Empirical(x[rows], y[rows])
    return found


def _since_the_last_window(run: xr.Dataset, window: int) -> Iterator[str]:
    """Windows are counted from the first observation, so the newest may be in none."""
    if "data_x" not in run or not window:
        return
    x, y, times = (run[f"data_{name}"].values for name in ("x", "y", "time"))
    waiting = len(times) - int(times.searchsorted(run["time"].values[-1], "right"))
    if 0 < waiting < Provenance(run).settings["step"]:
        with suppress(InputError):
            newest = Empirical(x[-window:], y[-window:])
            chance = f"{newest.quantile_dependence(TAIL, 'lower'):.0%}"
            yield (
                f"The last {waiting:,} observation(s) are in no window yet. In the {window:,} up "
                f"to {time_text(times[-1])}, tau is {newest.kendall_tau():z.3f}"
                + f" and the chance of a joint loss {chance}" * (window * TAIL >= _LEAST_IN_TAIL)
                + "."
            )


def _extremes(values: xr.DataArray, text: Callable[[float], str] = "{:z.3f}".format) -> str:
    """The highest and the lowest of a series, with their dates."""
    high, low = (
        f"{text(values.values[at])} ({time_text(values['time'].values[at])})"
        for at in (np.nanargmax(values.values), np.nanargmin(values.values))
    )
    return f"highest was {high}, and the lowest {low}"


def _of_two_series(run: xr.Dataset, window: int) -> Iterator[str]:
    known = run.isel(time=np.flatnonzero(run["tau"].notnull()))
    if not known.sizes["time"]:
        yield "No window has enough observations of both series."
        return
    last, band = known.isel(time=-1), ""
    if "tau_low" in last and last["tau_low"].notnull():
        level = 100 * Provenance(run).settings["level"]
        band = f", with a {level:g}% band from {last['tau_low']:.3f} to {last['tau_high']:.3f}"
    yield f"The latest tau is {last['tau']:z.3f} ({time_text(known['time'].values[-1])}){band}."
    if known.sizes["time"] > 1:
        yield f"The {_extremes(known['tau'])}."
    yield from _joint_losses(run, _samples(run, window))
    yield from _since_the_last_window(run, window)
    yield from loss_sentences(run)
    for name in tracked_in(run):
        if known[name].notnull().any() and not name.endswith("_tail"):
            latest = f"{_meaning(name)} is {amount(float(last[name]), 3)} in the latest window"
            yield f"{latest}; the {_extremes(known[name], partial(amount, digits=3))}."
    yield from map(reading_of, filter(is_loss, tracked_in(run)))


def _ranking(taus: dict[str, float], when: str, what: str) -> Iterator[str]:
    if known := {name: tau for name, tau in taus.items() if np.isfinite(tau)}:
        high, low = max(known, key=known.__getitem__), min(known, key=known.__getitem__)
        yield (
            f"{when}, of {len(known):,} {what}, tau is highest for {high} ({known[high]:z.3g}) "
            f"and lowest for {low} ({known[low]:z.3g})."
        )


def _of_pairs(run: xr.Dataset, frame: int, when: str) -> Iterator[str]:
    names = [f"{a} and {b}" for a, b in pair_names(run)]
    yield from _ranking(dict(zip(names, run["tau"][:, frame].values, strict=True)), when, "pairs")


def _of_data(run: xr.Dataset) -> Iterator[str]:
    about, count = Provenance(run), run.sizes["time"]
    if window := about.settings.get("window", 0):
        windows = f"{count:,} windows" if count > 1 else "one window"
        yield (
            f"Dependence is measured in {windows} of {window:,} observations, "
            f"{about.settings['step']:,} apart, each dated by its end."
        )
    yield _TAU
    if "pair" in run.dims:
        yield from _of_pairs(run, -1, f"In the window to {time_text(run['time'].values[-1])}")
        known = run["tau"].dropna("time", how="all")
        if known.sizes["time"] > 1:
            yield f"Of the pairs' median tau, the {_extremes(known.median('pair'))}."
        if apart := about.never_overlap:
            first = " and ".join(map(str, apart[0]))
            yield f"Some pairs have no date in common: {len(apart):,}, such as {first}."
        return
    yield from _of_two_series(run, window)
    if about.change:
        yield from in_words(about.change).splitlines()
    elif window:
        yield "The data were not tested for a change of copula."


def _when(run: xr.Dataset, frame: int) -> str:
    """The first frame (0) or the last (-1)."""
    about, time = Provenance(run), run["time"].values[frame]
    if about.forecast and time == about.forecast["time"] and (time or frame):
        return "in the forecast"
    return "in the latest window" if about.forecast and not time else f"at {time_text(time)}"


def _ends(run: xr.Dataset) -> dict[str, Copula]:
    """The first and the last frame of a run, if they are exact or fine enough to show a tail."""
    found: dict[str, Copula] = {}
    for index in (0, -1):
        exact = exact_at(run, run["time"].values[index])
        if exact is None and "cdf" in run and (run.sizes["u"] - 1) * TAIL >= _LEAST_IN_TAIL:
            found[_when(run, index)] = Interpolated(run["cdf"][index].values)
        elif exact is not None:
            found[_when(run, index)] = exact
    return found


def _model(run: xr.Dataset) -> Iterator[str]:
    about = Provenance(run)
    start = "The copula of all those data" if about.observations else f"The copula {subject(run)}"
    equation = flow_words({"flow": "heat flow"} | about.setting_words())
    way = "evolves" if about.maturity is None else f"is reached at t = {about.maturity:g}"
    if ahead := about.forecast:
        start = "They are the latest window, whose copula"
    yield f"{start} {way} under {'the ' * ('a(u)' not in equation)}{equation}."
    if ahead:
        yield (
            f"The forecast, at {time_text(ahead['time'])}, is of the window that ends "
            f"{ahead['horizon']:,} observations later."
        )
        yield f"Back-test: {ahead['verdict']}" if ahead["verdict"] else "It was not back-tested."


def _changes(run: xr.Dataset) -> Iterator[str]:
    """Each measure from the first frame to the last."""
    losses, first, last = list(filter(is_loss, tracked_in(run))), _when(run, 0), _when(run, -1)
    for name in ("tau", *tracked_in(run)):
        if name in losses[:1]:
            yield from loss_sentences(run)
        what = "Tau" if name == "tau" else _meaning(name)
        begin, end = (_figure(name, value) for value in run[name].values[[0, -1]])
        if run.sizes["time"] == 1:
            yield f"{what} is {begin} {first}."
        elif (run[name] == run[name].values[0]).all():
            yield f"{what} is {begin} throughout."
        else:
            yield f"{what} goes from {begin} {first} to {end} {last}."
    yield from map(reading_of, losses)


def _of_flow(run: xr.Dataset) -> Iterator[str]:
    about, times = Provenance(run), run["time"].values
    if about.kind != "sweep":
        yield from _model(run)
    yield _TAU
    first, last = time_text(times[0]), time_text(times[-1])
    if about.kind == "sweep":
        taus = {member_name(at): float(member["tau"][-1]) for at, member in members(run)}
        yield from _ranking(taus, f"At {last}", "members")
        return
    if "pair" in run.dims:
        for frame, when in {0: first, len(times) - 1: last}.items():
            yield from _of_pairs(run, frame, f"At {when}")
        return
    yield from _changes(run)
    if not (step := first_violation(run)):
        yield from _joint_losses(run, _ends(run))
    else:
        yield f"The run stopped being a copula at t = {step.time:.6g}; what follows is unsound."
    if about.observations and len(times) > 1 and about.maturity is None and not about.pulled:
        yield _FADING


def findings(run: xr.Dataset) -> list[str]:
    """What a trajectory shows, in plain sentences. A report opens with them.

    Of a history they give the data, the windows, the latest, highest and lowest dependence with
    their dates, the chance of joint losses, and any change that its test found.

    Parameters
    ----------
    run
        A run, a sweep, a history or the trajectory of a dynamic copula.

    Examples
    --------
    >>> evolve.findings(evolve.solve("clayton(theta=2)", [0, 0.1], grid=4))[2]
    'Tau goes from 0.5 at t = 0 to 0.0608 at t = 0.1.'
    """
    if not (isinstance(run, xr.Dataset) and {"time", "tau"} <= set(run.variables)):
        raise InputError(f"findings are of a run, a sweep or a history, not of {brief(run)}.")
    run = run if "time" in run.dims else with_time(run)
    if Provenance(run).kind == "sweep" and run["tau"].ndim == 1:  # one member of it is a run
        run = next((member for _, member in members(run)), run)
    about = Provenance(run)
    found: list[str] = list(_data(run))
    if run.sizes["time"]:
        found += (_of_data if about.follows_data else _of_flow)(run)
    if found and (about.observations or about.columns) and {"lower_tail", "upper_tail"} & set(run):
        found.append(_NO_TAILS)
    if about.unfinished:
        found.append(f"The work is unfinished, with {about.unfinished}.")
    return found
