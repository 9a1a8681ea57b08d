"""Fitting parametric families to a sample, from its ranks alone."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from evolve.analysis.data import as_sample
from evolve.analysis.fitting.candidates import Model, choose
from evolve.analysis.fitting.inversion import first_measure, interpolated, invert, slope
from evolve.analysis.fitting.likelihood import Likelihood
from evolve.analysis.fitting.many import REPAIRED, Rows, choose_many, fit_many
from evolve.analysis.fitting.newton import STEP, Peak
from evolve.analysis.fitting.pseudo import Points
from evolve.analysis.fitting.result import Fit, Ranking, remarks
from evolve.analysis.fitting.search import Height, maximise
from evolve.analysis.fitting.uncertainty import (
    NO_PEAK,
    measure_influence,
    peak_influence,
    standard_errors,
)
from evolve.copulas.base import Copula
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.errors import EvolveWarning, InputError, unknown
from evolve.numerics.arrays import Array, brief, quiet
from evolve.numerics.threads import ordered_map
from evolve.progress import progress_bar

METHODS = ("mpl", "tau", "rho")
TIES = ("midrank", "interval")
THREADS_FROM = 5000
"""Points. With fewer, threads spend more time waiting for the interpreter than they save."""

_FEW_OBSERVATIONS = 20
_HEAVY_TIES = 0.05  # the chance that two observations are tied in one column


def assess(
    model: Model,
    points: Points,
    x: Array,
    method: str,
    *,
    singular: bool,
    errors: dict[str, float] | None = None,
    notes: Iterable[str] = (),
) -> Fit:
    """The fit that a model's member at the coordinates x is."""
    copula, parameters = model.at(x), model.parameters(x)
    loglik = np.nan if singular else Likelihood(model, points)(x)
    at_edge = [axis.name for axis, at in zip(model.axes, x, strict=True) if at in axis.bounds]
    return Fit(
        copula=copula,
        family=model.label,
        rotation=model.rotation,
        method=method,
        parameters=parameters,
        standard_errors=errors or dict.fromkeys(parameters, np.nan),
        loglik=loglik,
        aic=2 * len(x) - 2 * loglik,
        cvm=points.thinned().cvm(copula),
        at_edge=tuple(at_edge),
        notes=(*notes, *remarks(at_edge, loglik)),
    )


def most_likely(likelihood: Likelihood, matched: list[float], near: Array | None = None) -> Peak:
    """The peak of the pseudo-likelihood, given the first coordinates."""

    def objective(points: Points) -> Height:
        height = likelihood.on(points)
        return lambda rest: height(np.append(matched, rest))

    start = None if near is None else near[len(matched) :]
    peak = maximise(objective, likelihood.points, likelihood.model.axes[len(matched) :], start)
    return Peak(np.append(matched, peak.top), np.append(matched, peak.measured), peak.smooth)


def refitter(model: Model, found: Fit) -> Callable[[Points], Copula]:
    """A quick way to the fitted copula, and no more, for many samples like that of a fit."""
    near, method = model.coordinates(found.parameters), found.method
    inverted = model.axes[:1] if method != "mpl" else ()
    measures = {ax: interpolated(partial(first_measure, model, method), ax) for ax in inverted}

    def refit(points: Points) -> Copula:
        matched = [invert(f, points.measure(method), axis)[0] for axis, f in measures.items()]
        return model.at(most_likely(Likelihood(model, points), matched, near).top)

    return refit


def _by_inversion(model: Model, points: Points, measure: str) -> tuple[float, Array, list[str]]:
    """The first coordinate, each point's influence on it, and notes."""
    axis, value = model.axes[0], partial(first_measure, model, measure)
    x, reached = invert(value, points.measure(measure), axis)
    if reached and x not in axis.bounds:
        return x, measure_influence(points.thinned(), measure) / slope(value, x, axis), []
    notes = [f"the nearest it comes to the sample's {measure} is {value(x) + 0.0:.4g}"]
    return x, np.zeros(len(points.thinned())), [] if reached else notes


@quiet
def fit_model(model: Model, points: Points, method: str) -> Fit:
    """The fit of one family in one rotation."""
    method = "tau" if model.singular and method == "mpl" else method
    likelihood, few, matched = Likelihood(model, points), points.thinned(), []
    notes: list[str] = []
    influence = np.zeros((len(model.axes), len(few)))
    if method != "mpl" and model.axes:
        first, influence[0], notes = _by_inversion(model, points, method)
        matched = [first]
    x, at, _ = most_likely(likelihood, matched)
    if free := [k for k in model.inner(x) if k >= len(matched)]:
        thinned = likelihood.on(few)
        influence[free] = peak_influence(
            thinned.terms, thinned.moves(), few, model.axes, at, free, influence
        )
        if len(x) == 1 and -np.inf in map(likelihood, (at - STEP, at + STEP)):
            influence[:] = np.nan
            notes.append("an observation lies on the border of its support; prefer inverting tau")
        elif np.isnan(influence).any():
            notes.append(NO_PEAK)
    errors = standard_errors(model, few, x, influence)
    return assess(model, points, x, method, singular=model.singular, errors=errors, notes=notes)


def refusal(method: str, model: Model) -> str | None:
    """Why a method cannot fit a model, if it cannot."""
    if len(model.axes) < 2 or (method == "tau" and model.fitting.tau_settles_first):
        return None
    if model.singular:
        return (
            f"{model.name} has no likelihood, and tau and rho do not settle its "
            f"{len(model.axes)} parameters; fit cuadras_auge, its exchangeable case."
        )
    if method == "mpl":
        return None
    return (
        f"{method} cannot settle the {len(model.axes)} parameters of {model.name}; use the "
        "method mpl."
    )


def cautions(sample: Empirical | MultivariateEmpirical, method: str, ties: str) -> Iterable[str]:
    """What makes any fit to a sample doubtful."""
    if sample.observations < _FEW_OBSERVATIONS:
        yield (
            f"{sample.observations} observations are too few to trust the standard errors or the "
            "ranking, which are made for large samples."
        )
        return
    way_out = "fit one pair at a time with"
    if isinstance(sample, Empirical):
        way_out = "use"
        if abs(tau := sample.sample_tau()) > 1 - 1e-12:
            bound = "comonotone" if tau > 0 else "countermonotone"
            yield (
                f"each column is a monotone function of the other, as in {bound}(), which a family "
                "with a density can only approach."
            )
    pairs = sample.observations * (sample.observations - 1) / 2
    tied = max(side.tied_pairs for side in sample.ranks) / pairs
    if ties == "midrank" and tied > _HEAVY_TIES:
        also = "" if method == "mpl" else " with the method mpl"
        yield (
            f"ties are heavy ({tied:.0%} of the pairs in one column), which biases a fit to "
            f"mid-ranks; if the values are rounded or grouped, {way_out} --ties interval{also}."
        )


def _with_rotations(models: list[Model], sample: Empirical) -> list[Model]:
    # Under independence, tau has the standard deviation 2 / (3 sqrt(n)).
    tau = sample.sample_tau()
    sign = int(np.sign(tau)) if abs(tau) > 2 / np.sqrt(sample.observations) else 0
    turned = (m for model in models for m in ([model] if model.rotation else model.rotations(sign)))
    return list({model.label: model for model in turned}.values())


def _one_of(kind: str, given: object, known: tuple[str, ...]) -> str:
    if (word := str(given).strip().lower()) not in known:
        raise unknown(kind, given, known)
    return word


def as_method(method: str, ties: str) -> tuple[str, str]:
    """A method and a rule for ties that go together."""
    method, ties = _one_of("method", method, METHODS), _one_of("rule for ties", ties, TIES)
    if ties == "interval" and method != "mpl":
        raise InputError(f"ties as intervals need the method mpl, not {method}; drop one of them.")
    return method, ties


def fit(
    data: Any,
    y: Any = None,
    *,
    families: str | Iterable[str] = "default",
    method: str = "mpl",
    rotations: bool = True,
    ties: str = "midrank",
    progress: bool = False,
) -> list[Fit]:
    """Fit parametric families to a sample, and rank them by AIC.

    Parameters
    ----------
    data, y
        Two columns; or as `data` alone an array of shape (n, 2), a DataFrame, a `pathlib.Path`,
        the result of `read_pairs` or an `Empirical`. Only the ranks matter. More than two
        variables come as the result of `read_series`, an array of shape (n, d) or a DataFrame.
    families
        Names such as ``"gumbel"``, ``"gumbel_180"`` and ``"nelsen12"``, or the groups
        ``"default"`` (the named families that have a density, but for Tawn's), ``"nelsen"`` and
        ``"all"``. A family with mass on a curve is always fitted by inversion, and ranked last.
        Past two variables there are gaussian, student, clayton, gumbel, frank and joe.
    method : {"mpl", "tau", "rho"}
        Maximum pseudo-likelihood, or the inversion of Kendall's tau-b or Spearman's rho.
        Inversion suits one parameter; under "tau", Student's df comes from the likelihood.
    rotations
        Add the rotations that suit the sign of the dependence, or all if that is in doubt.
        More than two variables have none.
    ties : {"midrank", "interval"}
        Give tied values their mean rank, or the likelihood of the interval that they cover.
        The latter removes the bias that rounding or grouping causes.
    progress
        Show a progress bar during long work.

    Returns
    -------
    list of Fit
        Best first.

    Warns
    -----
    EvolveWarning
        If the observations are few, perfectly dependent or heavily tied; if some series lack
        rows that the others have; and if a correlation matrix has to be repaired.

    Examples
    --------
    >>> fit(evolve.Gumbel(2).sample(500, rng=0), families=["gumbel", "frank"])[0].family
    'gumbel'
    >>> three = evolve.copula("gaussian(rho=0.5, dim=3)").sample(500, rng=0)
    >>> fit(three, families="gaussian")[0].parameters["rho"].shape
    (3, 3)
    """
    method, ties = as_method(method, ties)
    if not isinstance(rotations, bool | np.bool_):
        raise InputError(
            f"rotations must be True or False, not {brief(rotations)}; for one rotation, name a "
            "family such as gumbel_180."
        )
    models, sample = choose(families, partial(refusal, method)), as_sample(data, y)
    if isinstance(sample, Empirical):
        models = _with_rotations(models, sample) if rotations else models
        points = Points.of(sample, intervals=ties == "interval")
        work, size = partial(fit_model, points=points, method=method), len(points)
    elif ties == "interval":
        raise InputError("ties as intervals are for two variables; fit one pair at a time.")
    else:
        models, rows = choose_many(families, partial(refusal, method)), Rows(sample, method)
        work, size = partial(fit_many, rows=rows, method=method), rows.all.size
    for caution in cautions(sample, method, ties):
        warnings.warn(caution, EvolveWarning, stacklevel=2)
    fits = []
    with progress_bar("Fitting", len(models), progress) as update:
        for found in ordered_map(work, models, size >= THREADS_FROM):
            fits.append(found)
            update(len(fits))
    for repair in dict.fromkeys(note for f in fits for note in f.notes if REPAIRED in note):
        warnings.warn(f"{repair}.", EvolveWarning, stacklevel=2)
    return Ranking(sorted(fits, key=lambda f: (1, f.cvm) if np.isnan(f.aic) else (0, f.aic)))
