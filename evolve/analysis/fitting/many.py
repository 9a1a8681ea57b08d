"""Fitting families of three or more variables."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from evolve.analysis.fitting.candidates import Model, choose
from evolve.analysis.fitting.correlations import MatrixLikelihood, is_regular, nearest_correlation
from evolve.analysis.fitting.inversion import first_measure, invert, slope
from evolve.analysis.fitting.newton import STEP
from evolve.analysis.fitting.pseudo import ENOUGH, Points, nudge
from evolve.analysis.fitting.result import Fit, remarks
from evolve.analysis.fitting.search import FEW, maximise_along
from evolve.analysis.fitting.uncertainty import FLAT, NO_PEAK, measure_influence
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.families.fitting import Axis
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.copulas.multivariate.registry import MULTIVARIATE
from evolve.errors import InputError
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.ranks import signed_counts

REPAIRED = "it is repaired"
"""Stands in the note on a matrix that was not positive definite."""

_MOST_WITH_ERRORS = 50  # variables; the work grows as the sixth power of their number
_ENTRIES = 4_000_000  # rows times variables squared, from which the standard errors come
_SINES = {"tau": (1, np.pi / 2), "rho": (2, np.pi / 6)}  # a correlation is a sin(b * measure)


class Rows:
    """A sample's mid-ranks in an order of their own, and the measure of each pair for a method."""

    def __init__(self, sample: MultivariateEmpirical, method: str) -> None:
        points = sample.pseudo_observations()
        self.sample, self.all = sample, points[np.lexsort(points.T)]
        self.measure = "tau" if method == "mpl" else method
        self.some = self.thinned(min(_ENTRIES // min(sample.dim, _MOST_WITH_ERRORS) ** 2, ENOUGH))

    def thinned(self, size: int) -> Array:
        """At most so many rows, evenly spaced."""
        size = min(size, len(self.all))
        return self.all[(2 * np.arange(size) + 1) * len(self.all) // (2 * size)]

    @cached_property
    def measures(self) -> Array:
        """Of each pair."""
        pairs = (self.sample.pair(*ij) for ij in combinations(range(self.sample.dim), 2))
        return np.array([getattr(pair, f"sample_{self.measure}")() for pair in pairs])

    @cached_property
    def on_measures(self) -> Array:
        """The influence of `some` rows on each of the `measures`."""
        found = []
        for x, y in combinations(self.some.T, 2):
            if not (np.ptp(x) and np.ptp(y)):  # thinning has lost a rare value
                found.append(np.full(len(x), np.nan))
                continue
            places = np.unique(x + 1j * y, return_inverse=True)[1]
            found.append(measure_influence(Points.of(Empirical(x, y)), self.measure)[places])
        return np.array(found)

    def on_scores(self, scores: Callable[[Array], Array]) -> Array:
        """The influence of `some` rows on the mean scores: their own, and through the ranks."""
        own = scores(self.some)
        total = own.copy()
        for axis, p in enumerate(self.some.T):
            moved = self.some.copy()
            moved[:, axis] += nudge(p)
            total -= signed_counts(p, ((scores(moved) - own) / nudge(p)).T, p).T / (2 * len(p))
        return total

    def errors(self, influence: Array) -> Array:
        """The standard errors, from the influence of `some` rows; NaN where there is none."""
        spread = influence.std(axis=-1) / np.sqrt(len(self.all))
        return np.where((spread > 1e-12) & (spread < np.inf), spread, np.nan)


class _Line:
    """The members of a family along one axis, with all else fixed."""

    def __init__(self, axis: Axis, build: Callable[[float], Multivariate]) -> None:
        self.axis, self.at = axis, cache(lambda x: build(axis.value(x)))

    def loglik(self, points: Array, x: float) -> float:
        total = float(self.at(x).log_density(points).sum())
        return total if np.isfinite(total) else -np.inf

    def scores(self, x: float, points: Array) -> Array:
        """The derivative of the log density along the axis, as one row."""
        down, up = np.clip([x - STEP, x + STEP], *self.axis.bounds).tolist()
        return (self.at(up).log_density(points) - self.at(down).log_density(points))[None] / (
            up - down
        )

    def error(self, rows: Rows, x: float, influence: Array) -> float:
        return float(rows.errors(influence) * slope(self.axis.value, x, self.axis))


def _solved(hessian: Array, influence: Array) -> Array:
    """From the influence on the scores to that on the estimates, if they are at a smooth peak."""
    if np.isfinite(hessian).all() and np.linalg.eigvalsh(-hessian)[0] > FLAT:
        return np.linalg.solve(-hessian, influence)
    return np.full_like(influence, np.nan)


def _result(
    copula: Multivariate,
    rows: Rows,
    method: str,
    errors: dict[str, Any],
    edge: bool,
    notes: list[str],
) -> Fit:
    """`edge` tells whether the last parameter is on one."""
    parameters = {name: getattr(copula, name) for name in errors}
    count = sum(
        np.size(np.triu_indices_from(x, 1)[0]) if np.ndim(x) else 1 for x in errors.values()
    )
    loglik, at_edge = float(copula.log_density(rows.all).sum()), tuple(errors)[-1:] if edge else ()
    loglik = loglik if np.isfinite(loglik) else -np.inf
    if copula.dim > _MOST_WITH_ERRORS:
        notes = [*notes, f"there are no standard errors past {_MOST_WITH_ERRORS} variables"]
    elif not notes and any(np.isnan(x).any() for key, x in errors.items() if key not in at_edge):
        notes = [NO_PEAK]
    return Fit(
        copula=copula,
        family=copula.name,
        method=method,
        parameters=parameters,
        standard_errors=errors,
        loglik=loglik,
        aic=2 * count - 2 * loglik,
        at_edge=at_edge,
        notes=(*notes, *remarks(at_edge, loglik)),
    )


def _archimedean(model: Model, rows: Rows, method: str) -> Fit:
    """Inversion matches the mean over the pairs, which all have the same copula."""
    family: Any = MULTIVARIATE[model.name]
    dim, notes, error = rows.sample.dim, [], np.nan
    axis = replace(model.axes[0], low=family.least_theta(dim))
    line = _Line(axis, partial(family, dim=dim, names=rows.sample.names))
    value = partial(first_measure, model, method)
    if method == "mpl":
        rough, exact = (partial(line.loglik, points) for points in (rows.thinned(FEW), rows.all))
        x = maximise_along(rough, exact, axis)
    else:
        x, reached = invert(value, float(rows.measures.mean()), axis)
        if not reached:
            notes.append(
                f"the nearest it comes to the pairs' mean {method} is {value(x) + 0.0:.4g}"
            )
    if x not in axis.bounds and dim <= _MOST_WITH_ERRORS:
        if method == "mpl":
            bend = slope(lambda at: float(line.scores(at, rows.some).mean()), x, axis)
            (influence,) = _solved(np.array([[bend]]), rows.on_scores(partial(line.scores, x)))
        else:
            influence = rows.on_measures.mean(axis=0) / slope(value, x, axis)
        error = line.error(rows, x, influence)
    return _result(line.at(x), rows, method, {"theta": error}, x in axis.bounds, notes)


def _symmetric(upper: Array, dim: int, diagonal: float) -> Array:
    matrix, (i, j) = diagonal * np.eye(dim), np.triu_indices(dim, 1)
    matrix[i, j] = matrix[j, i] = upper
    return matrix


def _inverted(rows: Rows) -> tuple[Array, list[str]]:
    """The matrix that matches each pair's measure, or the nearest that is a correlation matrix."""
    size, rate = _SINES[rows.measure]
    rho = _symmetric(size * np.sin(rate * rows.measures), rows.sample.dim, 1)
    if is_regular(rho):
        return rho, []
    repaired = nearest_correlation(rho)
    note = (
        f"the matrix from the pairs' {rows.measure} is not positive definite (least eigenvalue "
        f"{np.linalg.eigvalsh(rho)[0].round(12) + 0.0:.4g}); {REPAIRED} to the nearest that is, "
        f"which moves a correlation by at most {np.abs(repaired - rho).max():.2g}"
    )
    return repaired, [note]


def _most_likely(
    rows: Rows, build: Callable[..., Multivariate], axis: Axis | None, fixed: Array | None
) -> tuple[Array | None, float]:
    """The matrix, unless it is `fixed`, and the coordinate of df if there is an axis for that."""
    if axis is None:
        return MatrixLikelihood(rows.all, np.inf).peak() if fixed is None else fixed, np.inf
    found: dict[float, Array | None] = {}

    @cache
    def profile(x: float) -> float:
        df, start = axis.value(x), next(reversed(found.values()), None)
        rho = found[x] = MatrixLikelihood(rows.all, df).peak(start) if fixed is None else fixed
        return -np.inf if rho is None else float(build(rho, df).log_density(rows.all).sum())

    x = maximise_along(profile, profile, axis)
    return found[x], x


def _elliptical_influence(
    rows: Rows, rho: Array, line: _Line | None, x: float, known: Array
) -> Array:
    """On each correlation and then on the coordinate x of df; the first rows may be `known`."""

    def likelihood(points: Array, x: float) -> MatrixLikelihood:
        return MatrixLikelihood(points, line.axis.value(x) if line else np.inf)

    def scores(points: Array, x: float = x, first: int = len(known)) -> Array:
        rest = line.scores(x, points) if free else np.empty((0, len(points)))  # type: ignore[union-attr]
        return rest if first else np.vstack([likelihood(points, x).scores(rho), rest])

    free = line is not None and x not in line.axis.bounds
    if len(known) and not free:
        return known
    hessian = np.pad(likelihood(rows.some, x).hessian(rho), (0, int(free)))
    if free:
        down, up = (scores(rows.some, x + way, 0).mean(axis=1) for way in (-STEP, STEP))
        hessian[-1] = hessian[:, -1] = (up - down) / (2 * STEP)
    rest = slice(len(known), None)
    total = rows.on_scores(scores) + hessian[rest, : len(known)] @ known
    return np.vstack([known, _solved(hessian[rest, rest], total)])


def _elliptical(model: Model, rows: Rows, method: str) -> Fit:
    """Under inversion, Student's df still comes from the likelihood."""
    family: Any = MULTIVARIATE[model.name]
    build, dim = partial(family, names=rows.sample.names), rows.sample.dim
    axis, notes = next(iter(model.axes[1:]), None), []
    rho, x = _most_likely(rows, build, axis, None) if method == "mpl" else (None, np.nan)
    if rho is None:
        if method == "mpl":
            notes.append(
                "the likelihood rises without end towards a singular matrix, so tau serves"
            )
        method, (rho, repairs) = rows.measure, _inverted(rows)
        x, notes = _most_likely(rows, build, axis, rho)[1], notes + repairs
    line, pairs = _Line(axis, partial(build, rho)) if axis else None, dim * (dim - 1) // 2
    influence = np.full((pairs + 1, 1), np.nan)
    if not notes and dim <= _MOST_WITH_ERRORS:
        known = np.empty((0, len(rows.some)))
        if method != "mpl":
            size, rate = _SINES[method]
            known = size * rate * np.cos(rate * rows.measures)[:, None] * rows.on_measures
        influence = _elliptical_influence(rows, rho, line, x, known)
    errors: dict[str, Any] = {"rho": _symmetric(rows.errors(influence[:pairs]), dim, 0)}
    if line is None:
        return _result(build(rho), rows, method, errors, False, notes)
    edge = x in line.axis.bounds
    errors["df"] = np.nan if edge else line.error(rows, x, influence[-1])
    return _result(line.at(x), rows, method, errors, edge, notes)


_FITTERS = dict.fromkeys(("gaussian", "student"), _elliptical) | dict.fromkeys(
    ("clayton", "gumbel", "frank", "joe"), _archimedean
)
_MORE = f"more than two variables; choose from {', '.join(_FITTERS)}, or fit one pair at a time"


def choose_many(
    families: str | Iterable[str], refusal: Callable[[Model], str | None]
) -> list[Model]:
    """`choose`, among the families that have more than two variables."""

    def reason(model: Model) -> str | None:
        known = model.label in _FITTERS
        return refusal(model) if known else f"{model.label} cannot be fitted to {_MORE}."

    if models := choose(families, reason):
        return models
    raise InputError(f"none of these families can be fitted to {_MORE}.")


@quiet
def fit_many(model: Model, rows: Rows, method: str) -> Fit:
    """The fit of one family."""
    return _FITTERS[model.name](model, rows, method)
