"""`evolve fit`."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli import sources
from evolve.cli.output import cell, on_terminal, say, say_json, say_table
from evolve.errors import InputError, unknown

if TYPE_CHECKING:
    from evolve import Copula, Empirical, Fit
    from evolve.experiments.file import Experiment

Families = Annotated[
    list[str] | None,
    o.flag(
        "--families",
        "NAME,...",
        "Such as gumbel,clayton_180,nelsen12; or a group: default, nelsen or all.",
        "--family",
    ),
]
Method = Annotated[
    str | None,
    o.flag("--method", "NAME", "mpl (maximum pseudo-likelihood; default), tau, rho or two-step."),
]
Rotations = Annotated[
    bool | None, o.flag("--rotations/--no-rotations", None, "Try rotated families too (yes).")
]
Ties = Annotated[
    str | None, o.flag("--ties", "midrank|interval", "How the likelihood takes ties (midrank).")
]
UpperTail = Annotated[
    float | None, o.flag("--upper-tail", "L", "For two-step: the tail to match (estimated).")
]
Gamma = Annotated[
    str | None, o.flag("--gamma", "SPEC", "Instead: the transform of SPEC closest to the data.")
]
Origin = Annotated[
    str | None,
    o.flag("--from", "SOURCE", "Instead: the time that best carries a spec or a file to the data."),
]
Flow = Annotated[
    str | None, o.flag("--flow", "NAME", "For --from: heat (default), gaussian, logistic, jacobi.")
]
Smooth = Annotated[
    bool | None, o.flag("--smooth", None, "Instead: the time that best smooths the data.")
]
Test = Annotated[
    bool | None, o.flag("--test", None, "Test each family's goodness of fit, for a p-value.")
]
Bootstrap = Annotated[int | None, o.flag("--bootstrap", "N", "For --test: the replicates (1000).")]
Seed = Annotated[int | None, o.flag("--seed", "N", "For --test: seeds the replicates (0).")]

_INSTEAD = ("gamma", "from", "smooth")
_TESTING = ("test", "bootstrap", "seed")
_TAKES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("mpl", "tau", "rho"), ("method", "families", "rotations", "ties", *_TESTING)),
    "two-step": ("method", "families", "upper_tail"),
    "from": ("from", "flow"),
}
_METHODS = ("mpl", "tau", "rho", "two-step")
_WIDEST = 11  # variables whose matrix fits 100 columns
_TITLES = {
    "mpl": "Maximum pseudo-likelihood, best first by AIC; standard errors in brackets",
    "tau": "Inversion of Kendall's tau, best first by AIC; standard errors in brackets",
    "rho": "Inversion of Spearman's rho, best first by AIC; standard errors in brackets",
    "two-step": "Two steps: the upper tail by the family, then tau by gamma",
    "gamma": "The gamma transform closest to the data",
}


def _flag(task: str) -> str:
    return f"--method {task}" if task in _METHODS else f"--{task}"


def _task(given: dict[str, Any]) -> str:
    """What is to be fitted. A flag that it would ignore is refused."""
    task = next((key for key in _INSTEAD if key in given), None)
    if task is None:
        task = given.get("method", "mpl").strip().lower().replace("_", "-")
        if task not in _METHODS:
            raise unknown("method", given["method"], _METHODS)
    if stray := [key for key in given if key not in _TAKES.get(task, (task,))]:
        raise InputError(
            f"--{stray[0].replace('_', '-')} does not go with {_flag(task)}; leave one out."
        )
    if stray := [key for key in _TESTING if key in given and "test" not in given]:
        raise InputError(f"--{stray[0]} is for the test of fit; add --test, or leave it out.")
    return task


def _tester(given: dict[str, Any], method: str) -> Callable[["Empirical", "Fit"], float]:
    """The way to a fit's p-value. Its flags are checked now, before any work."""
    from evolve.analysis.inference.goodness import REPLICATES, as_replicates, goodness_of_fit
    from evolve.numerics.arrays import as_count

    test = partial(
        goodness_of_fit,
        method=method,
        bootstrap=as_replicates(given.pop("bootstrap", REPLICATES)),
        rng=as_count("the seed", given.pop("seed", 0)),
        ties=given.get("ties", "midrank"),
        progress=on_terminal(),
    )
    return lambda sample, found: test(sample, family=found.family).pvalue


def _origin(source: str, reading: "Experiment") -> tuple["Copula", Any]:
    """The copula after --from, and its data; a file is read with the same flags as DATA."""
    from evolve import spec
    from evolve.experiments.file import Experiment
    from evolve.spec import names_a_file

    if names_a_file(source):
        return Experiment(reading.settings | {"source": source}).start()
    return spec.bivariate(source), None


def _flow(task: str, source: "Copula", sample: "Empirical", flow: str = "heat") -> "Fit":
    import evolve

    t = evolve.smooth(sample).t if task == "smooth" else evolve.fit_time(source, sample, flow=flow)
    if t == float("inf"):
        copula, notes = evolve.Independence(), ["no time comes closer than independence"]
    else:
        copula = evolve.Evolved(source, t, flow=flow)  # type: ignore[assignment]
        notes = ["the flow only leads away from the data"] if t == 0 else []
    return evolve.Fit(
        copula=copula, family="evolved", method=task, parameters={"t": t}, notes=tuple(notes)
    )


def _spec(found: "Fit") -> str | None:
    """None for a copula that holds more data than a spec can."""
    text = str(found.copula)
    return None if "numbers>" in text else text


def _say_flow(found: "Fit") -> None:
    t, copula = found.parameters["t"], found.copula
    how = "cross-validated likelihood" if found.method == "smooth" else "least L2 distance"
    say(f"t = {t:.6g}, by {how}" + "".join(f": {note}" for note in found.notes))
    say(f"There, tau is {copula.kendall_tau():.6f} and rho {copula.spearman_rho():.6f}.")
    if (text := _spec(found)) and "empirical" not in text:
        say(f"\nBest: {text}")
    else:
        file = "DATA" if found.method == "smooth" else "SOURCE"
        flow = f" --flow {copula.flow}" if copula.flow != "heat" else ""
        command = f"evolve run {file} --times {t:.6g}{flow}"
        say(f"\n`{command}`, with the same data flags, gives that copula.")


def _estimates(found: "Fit") -> str:
    parts = []
    for name, value in found.parameters.items():
        if not isinstance(value, float):
            parts.append(f"{name}=({len(value)} x {len(value)})")
            continue
        error = cell(found.standard_errors[name], 2)
        mark = " (edge)" if name in found.at_edge else "" if error == "-" else f" ({error})"
        parts.append(f"{name}={value:.{5 if abs(abs(value) - 1) > 1e-3 else 9}g}{mark}")
    return " ".join(parts)


def _say_matrix(fits: list["Fit"], names: tuple[str, ...]) -> None:
    """That of the best fit that has one."""
    found = next((found for found in fits if "rho" in found.parameters), None)
    if found is None:
        return
    if len(names) > _WIDEST:
        say("\n--json gives each matrix rho.")
        return
    say(f"\nrho of {found.family}; --json adds the standard errors")
    rows = [
        [k + 1, *(f"{x: .3f}" for x in row), name]
        for k, (name, row) in enumerate(zip(names, found.parameters["rho"], strict=True))
    ]
    say_table(["", *(f" {k + 1}" for k in range(len(names))), ""], rows)


def _say_fits(task: str, fits: list["Fit"], pvalues: list[float], names: tuple[str, ...]) -> None:
    """`names` are those of more than two variables."""
    from evolve.analysis.fitting.result import ON_EDGE

    def fixed(x: float) -> str:
        return f"{x:.2f}" if abs(x) < float("inf") else "-"

    columns = {
        "family": [found.family for found in fits],
        "loglik": [fixed(found.loglik) for found in fits],
        "aic": [fixed(found.aic) for found in fits],
        "cvm": [] if names else [cell(found.cvm, 3) for found in fits],
        "pvalue": [cell(pvalue, 3) for pvalue in pvalues],
        "parameters": [*map(_estimates, fits)],
    }
    columns = {name: cells for name, cells in columns.items() if cells}
    say(_TITLES[task])
    say_table([*columns], [*zip(*columns.values(), strict=True)])
    if names:
        _say_matrix(fits, names)
    notes: dict[str, list[str]] = {}
    for found in fits:
        for note in found.notes:
            if not note.endswith(ON_EDGE):
                notes.setdefault(note, []).append(found.family)
    lines = [f"{', '.join(families)}: {note}." for note, families in notes.items()]
    if any(found.at_edge for found in fits):
        lines.append(f"(edge): the parameter {ON_EDGE}, and has no standard error.")
    if pvalues:
        lines.append("A small pvalue speaks against the family, if the rows are independent.")
    say("\n".join(["", *lines, f"Best: {_spec(fits[0]) or fits[0].family}"]))


def _sample_facts(sample: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """The sample's tau and rho; past two variables, of each of its `pairs`."""
    if not names:
        return {"sample_tau": sample.sample_tau(), "sample_rho": sample.sample_rho()}
    each = [_sample_facts(sample.pair(*two), ()) for two in combinations(names, 2)]
    measures = {key: [facts[key] for facts in each] for key in each[0]}
    return {"pairs": [*combinations(names, 2)], **measures}


@o.with_flags(o.many, o.reading)
def fit(
    data: o.Data,
    families: Families = None,
    method: Method = None,
    rotations: Rotations = None,
    ties: Ties = None,
    upper_tail: UpperTail = None,
    gamma: Gamma = None,
    origin: Origin = None,
    flow: Flow = None,
    smooth: Smooth = None,
    test: Test = None,
    bootstrap: Bootstrap = None,
    seed: Seed = None,
    json: o.Json = None,
    **flags: Any,
) -> None:
    """Fit copulas to two columns of a file, or to many --series.

    Ranks the families by AIC. Each result is a spec that `evolve run` takes; --json gives them
    all, at full precision.
    """
    flags = o.given(locals())
    if "origin" in flags:
        flags["from"] = flags.pop("origin")
    own = (*_INSTEAD, *_TAKES["mpl"], "upper_tail", "flow")
    given = {key: flags.pop(key) for key in own if key in flags}
    task = _task(given)
    tester = _tester(given, task) if given.pop("test", False) else None

    import evolve
    from evolve import spec
    from evolve.analysis.data import as_sample

    experiment = sources.data(flags.pop("data"), **flags)
    base = None if gamma is None else spec.bivariate(gamma)
    source, earlier = (None, None) if origin is None else _origin(origin, experiment)
    read = experiment.data()
    names = read.names if spec.is_series(read) else ()
    if len(names) == 2:
        read, names = read.pair(0, 1), ()
    elif names:
        if tester or task not in _METHODS[:3]:
            flag = "--test" if tester else _flag(task)
            raise InputError(f"{flag} takes two variables; give --columns X Y, not --series.")
        read = read.complete()
    sample: Any = as_sample(read)
    given.pop("method", None)
    if task in ("from", "smooth"):
        fits = [_flow(task, source or sample, sample, given.get("flow", "heat"))]
    elif task == "gamma":
        fits = [evolve.fit_gamma(sample, copula=base)]
    elif task == "two-step":
        fits = [evolve.fit_two_step(sample, **given)]
    else:
        fits = evolve.fit(sample, method=task, progress=on_terminal(), **given)
    pvalues = [tester(sample, found) for found in fits] if tester else []
    if json:
        entries = [vars(found) | {"copula": _spec(found)} for found in fits]
        for entry, pvalue in zip(entries, pvalues, strict=False):
            entry["pvalue"] = pvalue
        facts = {"observations": len(read), **_sample_facts(sample, names)}
        say_json({"fits": entries, **facts, "data": read.provenance()})
        return
    if earlier is not None:
        say(f"From {earlier.summary()}\n")
    say(read.summary())
    if not names:
        say(f"Sample tau-b {sample.sample_tau():.6f}, sample rho {sample.sample_rho():.6f}")
    say()
    if task in _TITLES:
        _say_fits(task, fits, pvalues, names)
    else:
        _say_flow(fits[0])
