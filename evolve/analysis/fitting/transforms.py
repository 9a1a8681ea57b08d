"""Fitting by the gamma transform, after Durrleman, Nikeghbali and Roncalli (2000)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.data import as_empirical
from evolve.analysis.fitting.candidates import Model, choose
from evolve.analysis.fitting.families import assess
from evolve.analysis.fitting.inversion import invert, slope
from evolve.analysis.fitting.pseudo import Points
from evolve.analysis.fitting.result import Fit
from evolve.analysis.fitting.search import Height, maximise
from evolve.analysis.fitting.uncertainty import (
    distance_influence,
    measure_influence,
    standard_errors,
)
from evolve.copulas.base import Copula
from evolve.copulas.constructions.gammas import (
    Arctan,
    Compose,
    Custom,
    Gamma,
    Power,
    Rational,
    Sine,
)
from evolve.copulas.constructions.symmetries import Transposed
from evolve.copulas.constructions.transform import Transform
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.families.archimedean.base import ArchimedeanFamily
from evolve.copulas.families.fitting import Axis
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_number, quiet, scattered
from evolve.numerics.triangles import triangle_rule

_BETA = Axis("beta", 1, 100, "log", (1.2, 4))
_BETA1 = Axis("beta1", 0, 1e4, starts=(0.3, 5))
_RATE = Axis("rate", 1e-6, 12)  # beyond, 1 - gamma keeps too few digits near x = 1


def _exponential(rate: float) -> Gamma:
    return Custom(f"expm1(-{rate!r}*x)/expm1(-{rate!r})")


_GAMMAS: dict[str, tuple[Callable[..., Gamma], tuple[Axis, ...]]] = {
    "power": (Power, (_BETA,)),
    "rational": (Rational, (_BETA1,)),
    "exponential": (_exponential, (_RATE,)),
    "sine_power": (lambda beta: Compose(Sine(), Power(beta)), (_BETA,)),
    "arctan_power": (lambda beta: Compose(Arctan(), Power(beta)), (_BETA,)),
    "rational_power": (lambda beta1, beta: Compose(Rational(beta1), Power(beta)), (_BETA1, _BETA)),
}
"""Concave throughout, so that each gives a copula whatever the base."""

_KEEP_THE_TAIL = ("rational", "exponential")  # their slope at 1 is positive and finite
_BASES = "gumbel", "joe", "nelsen2"  # by falling tau at a given upper tail
_SEARCHED = 2000  # points; the distance is a smooth sum, which a few give well
_WORTHWHILE = 0.99  # a later gamma must cut the distance to this share of an earlier one's


def _transforms(base: Copula, kind: str) -> Model:
    gamma, axes = _GAMMAS[kind]
    return Model(f"transform_{kind}", lambda **values: Transform(base, gamma(**values)), axes)


def _transformed_member(family: Model, kind: str, **values: float) -> Copula:
    """`values` are the family's one parameter and gamma's."""
    name = family.axes[0].name
    return Transform(family.member(**{name: values.pop(name)}), _GAMMAS[kind][0](**values))


def _has_atoms(copula: Copula) -> bool:
    """Whether a conditional distribution jumps, as it does where mass lies on a curve."""
    u, p = scattered(2048)[:2]
    return bool(np.abs(copula.cond_cdf(u, copula.cond_ppf(u, p)) - p).max() > 1e-4)


def _closeness(model: Model, points: Points) -> Height:
    return lambda x: -points.cvm(model.at(x))


@quiet
def fit_gamma(data: Any, y: Any = None, *, copula: Any) -> Fit:
    """The transform of a given copula that is closest to a sample, by Cramer-von Mises distance.

    The gammas tried are the power, the rational, the exponential (1 - e^(-rate x), scaled), and
    the sine, arctan and rational of a power. The fit's `family` names the one chosen, as in
    ``"transform_power"``; its `parameters` and its AIC count only gamma's.

    Parameters
    ----------
    data, y
        The sample, as for `fit`.
    copula
        The copula to transform, or its spec. The standard errors take it, and the kind of gamma,
        as given.

    Examples
    --------
    >>> points = evolve.Frank(5).sample(200, rng=0)
    >>> print(evolve.fit_gamma(points, copula="frank(theta=3)").copula.copula)
    frank(theta=3)
    """
    base, points = spec.bivariate(copula), Points.of(as_empirical(data, y))
    few, tried = points.thinned(_SEARCHED), []
    for rank, kind in enumerate(_GAMMAS):
        model = _transforms(base, kind)
        x = maximise(partial(_closeness, model), few, model.axes).top
        tried.append((few.cvm(model.at(x)) / _WORTHWHILE**rank, model, x))
    _, model, x = min(tried, key=lambda entry: entry[0])
    before = points.thinned().cvm(base)
    if points.thinned().cvm(model.at(x)) < before * (1 - 1e-6):
        note = f"without gamma, the Cramer-von Mises distance is {before:.4g}"
    else:
        model, x = _transforms(base, "power"), np.zeros(1)
        note = "none of the gammas brings the copula closer to the sample"
    notes, influence = [note], distance_influence(model, few, x)
    if np.isnan(influence).any():
        notes.append("the distance is too flat or too sharp for standard errors")
    errors = standard_errors(model, few, x, influence)
    return assess(model, points, x, "gamma", singular=_has_atoms(base), errors=errors, notes=notes)


def _threshold(sample: Empirical) -> float:
    """The quantile above which sqrt(n) observations lie."""
    return float(1 - 1 / np.sqrt(sample.observations))


def _upper_tail(sample: Empirical) -> tuple[float, str]:
    """2 - log C(q, q) / log q, which is free of the threshold for an extreme-value copula."""
    q = _threshold(sample)
    found = 2 - np.log(sample.cdf(q, q)) / np.log(q)
    return min(max(float(found), 0.0), 1.0), f"estimated at the quantile {q:.4g}"


def _tail_influence(points: Points, copula: Copula) -> Array:
    """Each point's influence on `_upper_tail`. The fitted copula gives the slopes of C."""
    q = _threshold(points.sample)
    left, below = points.low <= q
    slopes = copula.cond_cdf(q, q), Transposed(copula).cond_cdf(q, q)
    on_cdf = (left & below) - slopes[0] * left - slopes[1] * below
    return -on_cdf / (points.sample.cdf(q, q) * np.log(q))


def _tail(model: Model, x: float) -> float:
    return model.at(np.array([x])).tail_dependence()[1]


def _unsuited(model: Model) -> str | None:
    if len(model.axes) == 1:
        return None
    return f"the upper tail settles one parameter, and {model.name} has {len(model.axes)}; try joe."


def _with_tail(models: list[Model], tail: float) -> Iterator[tuple[Model, float]]:
    """The families that reach an upper tail, each with the coordinate at which it does."""
    for model in models:
        measure = partial(_tail, model)
        x, _ = invert(measure, tail, model.axes[0])
        if abs(measure(x) - tail) < 1e-3 and np.ptp([*map(measure, model.axes[0].grid()[1:-1])]):
            yield model, x


def _tau(base: Copula, kind: str, x: float) -> float:
    """Of a transform; by a fixed rule where the adaptive double integral would be too slow."""
    build, (axis,) = _GAMMAS[kind]
    copula = Transform(base, build(axis.value(x)))
    if isinstance(base, ArchimedeanFamily):
        return copula.kendall_tau()
    # Each family that has one parameter and an upper tail is exchangeable.
    u, v, weights = triangle_rule(96)
    return 1 - 4 * float(weights @ (copula.cond_cdf(u, v) * copula.cond_cdf(v, u)))


def _two_step_influence(
    family: Model, kind: str, points: Points, x: Array, on_tail: Array
) -> Array:
    """Each point's influence on both coordinates, given that on the tail."""
    (first, second), (own,), (gamma,) = x, family.axes, _GAMMAS[kind][1]

    def tau(first: float, second: float) -> float:
        return _tau(family.at(np.array([first])), kind, second)

    influence, on_tau = np.zeros((2, len(points))), measure_influence(points, "tau")
    if on_tail.any() and first not in own.bounds:
        influence[0] = on_tail / slope(partial(_tail, family), first, own)
        on_tau = on_tau - slope(partial(tau, second=second), first, own) * influence[0]
    if second not in gamma.bounds:
        influence[1] = on_tau / slope(partial(tau, first), second, gamma)
    return influence


@quiet
def fit_two_step(
    data: Any, y: Any = None, *, families: Any = _BASES, upper_tail: float | None = None
) -> Fit:
    """Match the upper tail with a family's parameter, then Kendall's tau with a gamma.

    Gamma is rational or, if that falls short, exponential; neither moves the upper tail.

    Parameters
    ----------
    data, y
        The sample, as for `fit`.
    families
        One-parameter families with upper tail dependence. The first that can match both is used.
    upper_tail
        The coefficient to match. By default it is estimated from the top sqrt(n) observations,
        which overstates it for data that have little.

    Returns
    -------
    Fit
        Its `family` is the base's, as in ``"transform_joe"``. A parameter that a given
        `upper_tail` settles has no standard error.

    Raises
    ------
    InputError
        If no family and gamma match both.

    Examples
    --------
    >>> points = evolve.Gumbel(2).sample(200, rng=0)
    >>> evolve.fit_two_step(points, families="joe", upper_tail=0.55).family
    'transform_joe'
    """
    models, sample = choose(families, _unsuited), as_empirical(data, y)
    tail, source = _upper_tail(sample)
    if upper_tail is not None:
        tail, source = as_number("the upper tail", upper_tail), "as given"
        if not 0 <= tail <= 1:
            raise InputError(f"the upper tail must lie in [0, 1], not {tail:g}.")
    tau, nearest = sample.sample_tau(), []
    for family, first in _with_tail(models, tail):
        base = family.at(np.array([first]))
        for kind in _KEEP_THE_TAIL:
            model = _transforms(base, kind)
            x, _ = invert(partial(_tau, base, kind), tau, model.axes[0])
            nearest.append(_tau(base, kind, x))
            if abs(nearest[-1] - tau) < 1e-3 * (tail == 1) + 1e-9:  # 1 is only a limit
                break
        else:
            continue
        build = partial(_transformed_member, family, kind)
        both = Model(f"transform_{family.label}", build, family.axes + model.axes)
        note = f"it matches tau {tau:.4g} and the upper tail {tail:.4g}, {source}"
        coordinates, points = np.array([first, x]), Points.of(sample)
        on_tail = np.zeros(len(points))
        if upper_tail is None and 0 < tail < 1:
            on_tail = _tail_influence(points, both.at(coordinates))
        influence = _two_step_influence(family, kind, points, coordinates, on_tail)
        errors = standard_errors(both, points, coordinates, influence)
        return assess(
            both,
            points,
            coordinates,
            "two-step",
            singular=_has_atoms(base),
            errors=errors,
            notes=[note],
        )
    names = " or ".join(model.label for model in models)
    if not nearest:
        raise InputError(f"no parameter of {names} sets the upper tail to {tail:.4g}; try joe.")
    raise InputError(
        f"with the upper tail {tail:.4g} ({source}), no transform of {names} reaches the sample's "
        f"tau {tau:.4g}; the nearest is {min(nearest, key=lambda t: abs(t - tau)):.4g}. Choose "
        "other families, or another value with --upper-tail."
    )
