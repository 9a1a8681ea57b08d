"""A test of whether a sample may have come from a family."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evolve import limits
from evolve.analysis.data import as_empirical
from evolve.analysis.fitting.candidates import choose
from evolve.analysis.fitting.families import (
    THREADS_FROM,
    as_method,
    fit_model,
    refitter,
    refusal,
)
from evolve.analysis.fitting.pseudo import Points
from evolve.analysis.fitting.result import Fit, estimate_rows
from evolve.copulas.base import Copula
from evolve.copulas.data.empirical import Empirical
from evolve.display import html_table
from evolve.errors import DataError, InputError
from evolve.numerics.arrays import Seed, as_count, as_generator, brief, quiet
from evolve.numerics.threads import one_blas_thread, ordered_map
from evolve.progress import progress_bar

REPLICATES = 1000  # a p-value near 0.05 then has a standard error of 0.007

_LEAST_ROWS = 10  # with fewer, the ranks have too few patterns to tell any two families apart
_MOST_REPLICATES = 10**6  # an hour or so for a small sample
_ROUNDING = 1e-9  # relative: equal statistics, summed in another order, count as equal


@dataclass(frozen=True)
class GoodnessOfFit:
    """What `goodness_of_fit` finds.

    Attributes
    ----------
    statistic
        The Cramer-von Mises distance between the sample and the fit.
    pvalue
        The share of samples from the fit, the data among them, that lie at least as far from
        their own fits. A small value speaks against the family.
    fit
        The member of the family that was tested.
    bootstrap
        The number of samples drawn.

    Examples
    --------
    >>> points = evolve.Frank(5).sample(100, rng=0)
    >>> found = evolve.goodness_of_fit(points, family="frank", method="tau", bootstrap=19)
    >>> found.fit.family, found.statistic == found.fit.cvm
    ('frank', True)
    """

    statistic: float
    pvalue: float
    fit: Fit
    bootstrap: int

    def __repr__(self) -> str:
        figures = f"statistic {self.statistic:.6g}, p = {self.pvalue:.3g}"
        return f"<GoodnessOfFit {self.fit.family}: {figures}>"

    def _repr_html_(self) -> str:
        figures = ((key, getattr(self, key)) for key in ("statistic", "pvalue", "bootstrap"))
        rows = [*figures, *estimate_rows(self.fit.parameters, self.fit.standard_errors)]
        return html_table(f"Goodness of fit of {self.fit.family} by {self.fit.method}", rows)


def as_replicates(bootstrap: object) -> int:
    """A number of replicates that can be drawn."""
    count = as_count("bootstrap", bootstrap, 1)
    limits.require_within("the number of replicates", count, _MOST_REPLICATES, "use fewer")
    return count


def _drawn_like(sample: Empirical, copula: Copula, rng: np.random.Generator) -> Empirical:
    """A sample from a copula, whose k-th smallest values are tied wherever the data's are."""
    columns = np.empty((2, sample.observations))
    drawn = copula.sample(sample.observations, rng).T
    for column, values, side in zip(columns, drawn, sample.ranks, strict=True):
        column[np.argsort(values)] = np.repeat(np.arange(len(side.sizes)), side.sizes)
    return Empirical(*columns)


def goodness_of_fit(
    data: Any,
    y: Any = None,
    *,
    family: str,
    method: str = "mpl",
    bootstrap: int = REPLICATES,
    rng: Seed = 0,
    ties: str = "midrank",
    progress: bool = False,
) -> GoodnessOfFit:
    """Test whether a sample may have come from some member of a family.

    This is the parametric bootstrap of Genest, Remillard and Beaudoin (2009). Each replicate is
    drawn from the fit, given the data's ties, and fitted as the data were. The rows are taken to
    be independent.

    Parameters
    ----------
    data, y
        The sample, as for `fit`; at least 10 rows.
    family
        One name, such as ``"gumbel"``. It is rotated only if the name says so: ``"gumbel_180"``.
    method : {"mpl", "tau", "rho"}
        How the family is fitted, as in `fit`. Inverting tau is the quickest.
    bootstrap
        The number of replicates. No p-value is below 1 / (bootstrap + 1).
    rng
        A seed or a Generator. A seed gives the same result on any number of cores.
    ties : {"midrank", "interval"}
        How the likelihood takes tied values, as in `fit`.
    progress
        Show a progress bar during long work.

    Returns
    -------
    GoodnessOfFit
        With `statistic`, `pvalue` and `fit`.

    Examples
    --------
    >>> points = evolve.Clayton(3).sample(200, rng=0)
    >>> evolve.goodness_of_fit(points, family="gumbel", method="tau", bootstrap=99).pvalue
    0.01
    """
    (method, ties), bootstrap = as_method(method, ties), as_replicates(bootstrap)
    model, *others = choose(family, partial(refusal, method))
    if others:
        raise InputError(
            f"{brief(family)} names {1 + len(others)} families, and a test takes one, such as "
            f"{model.label}; test them in turn."
        )
    generator, sample = as_generator(rng), as_empirical(data, y)
    if sample.observations < _LEAST_ROWS:
        raise DataError(
            f"a test of fit needs at least {_LEAST_ROWS} observations, and the sample has "
            f"{sample.observations}; give more rows."
        )
    points_of = partial(Points.of, intervals=ties == "interval")
    seed = int(generator.integers(2**63))

    @quiet
    def distance(drawn: Empirical) -> float:
        points = points_of(drawn)
        return points.thinned().cvm(refit(points))

    def replicate(number: int) -> float:  # with a generator of its own, any thread may draw it
        return distance(_drawn_like(sample, found.copula, np.random.default_rng([seed, number])))

    with one_blas_thread():  # a long sum that is split over threads rounds differently
        found = fit_model(model, points_of(sample), method)
        refit = refitter(model, found)
        observed = distance(sample) * (1 - _ROUNDING)
    statistics = ordered_map(replicate, range(bootstrap), sample.observations >= THREADS_FROM)
    as_large = 0
    with progress_bar(f"Testing {model.label}", bootstrap, progress) as update:
        for done, statistic in enumerate(statistics, 1):
            as_large += statistic >= observed
            update(done)
    return GoodnessOfFit(found.cvm, (1 + as_large) / (bootstrap + 1), found, bootstrap)
