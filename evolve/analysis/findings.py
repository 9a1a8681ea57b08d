"""What a trajectory shows, in sentences that someone who did not make it can read."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import xarray as xr

from evolve.analysis.inference.change import in_words
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.data.empirical import Empirical
from evolve.driver.frames import exact_at
from evolve.errors import InputError
from evolve.numerics.arrays import brief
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


def _meaning(name: str) -> str:
    """A tracked measure, as the subject of a sentence."""
    kind, _, level = name.rpartition("_")
    known = {"var": "value at risk", "es": "expected shortfall"}
    known |= {"lambda": "upper lambda", "lower_lambda": "lower lambda"}
    if kind in known:
        return f"The {known[kind]}" + (f" at {level}" if is_loss(name) else f"({level})")
    return f"The {kind} tail coefficient" if level == "tail" else f"The measure {name}"


def loss_formula(run: xr.Dataset) -> str:
    """The weighted sum of X and Y whose value at risk or expected shortfall is tracked."""
    weights = Provenance(run).settings.get("loss") or (1, 1)
    terms = [f"{w:g} {name}" for w, name in zip(weights, "XY", strict=True) if w]
    return re.sub(r"(?<![\d.])1 (?=[XY])", "", " + ".join(terms)).replace("+ -", "- ")


def margin_words(run: xr.Dataset) -> str:
    """The margins under which a run's losses are measured."""
    names = " and ".join(dict.fromkeys(Provenance(run).settings.get("margins") or ["norm"]))
    known = {"norm": "standard normal margins", "data": "the data's own margins"}
    return known.get(names, f"the margins {names}")


def _loss(run: xr.Dataset) -> Iterator[str]:
    if any(map(is_loss, tracked_in(run))):
        columns = column_names(run)
        whose = ", where X stands for {} and Y for {}".format(*columns) if columns else ""
        yield f"The loss is {loss_formula(run)} under {margin_words(run)}{whose}."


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


def _extremes(values: xr.DataArray, form: str) -> str:
    """The highest and the lowest of a series, with their dates."""
    high, low = (
        f"{values.values[at]:{form}} ({time_text(values['time'].values[at])})"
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
        yield f"The {_extremes(known['tau'], 'z.3f')}."
    yield from _joint_losses(run, _samples(run, window))
    yield from _loss(run)
    for name in tracked_in(run):
        if known[name].notnull().any() and not name.endswith("_tail"):
            latest = f"{_meaning(name)} is {last[name]:.3g} in the latest window"
            yield f"{latest}; the {_extremes(known[name], '.3g')}."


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
            yield f"Of the pairs' median tau, the {_extremes(known.median('pair'), 'z.3f')}."
        if apart := about.never_overlap:
            first = " and ".join(map(str, apart[0]))
            yield f"Some pairs have no date in common: {len(apart):,}, such as {first}."
        return
    yield from _of_two_series(run, window)
    if about.change:
        yield from in_words(about.change).splitlines()
    elif window:
        yield "The data were not tested for a change of copula."


def _ends(run: xr.Dataset) -> dict[str, Copula]:
    """The first and the last frame of a run, if they are exact or fine enough to show a tail."""
    found: dict[str, Copula] = {}
    for index in (0, -1):
        exact = exact_at(run, time := run["time"].values[index])
        if exact is None and "cdf" in run and (run.sizes["u"] - 1) * TAIL >= _LEAST_IN_TAIL:
            found[f"at {time_text(time)}"] = Interpolated(run["cdf"][index].values)
        elif exact is not None:
            found[f"at {time_text(time)}"] = exact
    return found


def _of_flow(run: xr.Dataset) -> Iterator[str]:
    about, times = Provenance(run), run["time"].values
    words = about.setting_words()
    if about.kind != "sweep":
        start = "Their empirical copula" if about.observations else f"The copula {subject(run)}"
        equation = flow_words({"flow": "heat flow"} | words)
        way = "evolves" if about.maturity is None else f"is reached at t = {about.maturity:g}"
        yield f"{start} {way} under {'the ' * ('a(u)' not in equation)}{equation}."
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
    losses = list(filter(is_loss, tracked_in(run)))
    for name in ("tau", *tracked_in(run)):
        if name in losses[:1]:
            yield from _loss(run)
        what, (begin, end) = "Tau" if name == "tau" else _meaning(name), run[name].values[[0, -1]]
        form = "z.4g" if is_loss(name) else "z.3g"  # a loss moves by little beside its size
        if len(times) == 1:
            yield f"{what} is {begin:{form}} at {first}."
        elif (run[name] == begin).all():
            yield f"{what} is {begin:{form}} throughout."
        else:
            yield f"{what} goes from {begin:{form}} at {first} to {end:{form}} at {last}."
    if not (step := first_violation(run)):
        yield from _joint_losses(run, _ends(run))
    else:
        yield f"The run stopped being a copula at t = {step.time:.6g}; what follows is unsound."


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
