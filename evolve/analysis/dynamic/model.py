"""Patton's dynamic copula: a family whose parameter follows a recursion."""

from collections import deque
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.analysis.dynamic.likelihood import maximise
from evolve.analysis.dynamic.links import filtered, forcing_of, link_of
from evolve.analysis.fitting.result import estimate_rows, estimates
from evolve.analysis.rolling.windows import STEP, Timeline, blank_surfaces
from evolve.copulas.families.family import Family
from evolve.copulas.families.links import Link
from evolve.copulas.measures.dependence import measure
from evolve.copulas.measures.grid import node_values
from evolve.copulas.registry import FAMILIES
from evolve.copulas.validity import check_values
from evolve.display import html_table
from evolve.errors import DataError, InputError
from evolve.numerics.arrays import Array, Seed, as_count, as_generator, as_number, interior, quiet
from evolve.numerics.triangles import triangle_rule
from evolve.progress import progress_bar
from evolve.trajectory.provenance import of_sample
from evolve.trajectory.variables import VARIABLES, trajectory

MAX_LAGS = 1000
MAX_SIMULATED = 10_000_000  # one at a time: some minutes

_LEAST_OBSERVATIONS = 30
_BURN_IN = 2000
_ORDERS = (28, 40)  # of two rules, whose difference gives the error
_COARSE_ORDERS = (12, 16)  # with degrees of freedom, each value of the cdf is an integral
_DESCRIPTIONS = VARIABLES | {
    "min_volume": "smallest signed cell volume",
    "parameter": "the family's moving parameter",
}


def _as_lags(given: object) -> int:
    lags = as_count("lags", given, 1)
    limits.require_within("the number of lags", lags, MAX_LAGS, "use fewer; beta gives long memory")
    return lags


def _measures(copula: Family) -> dict[str, float]:
    """By a fixed rule: a family's own adaptive one takes up to a second for each frame."""
    found = []
    for order in _COARSE_ORDERS if "df" in copula.parameters else _ORDERS:
        u, v, weights = triangle_rule(order)
        excess = copula.law.excess(u, v)
        found.append((12 * float(weights @ excess), float(np.sqrt(weights @ excess**2))))
    (rough, _), (rho, l2), tau = *found, measure(copula, "tau")
    error = max(tau.error, 2 * abs(rho - rough) + 1e-12)
    return {"tau": tau.value, "rho": rho, "l2_distance": l2, "error": error}


@dataclass(frozen=True)
class Dynamic:
    """A copula whose parameter is a link of the state x, which past observations move:

        x_t = omega + beta x_(t-1) + alpha * (the mean forcing of the last `lags` observations)

    Methods take `data` in any form that `history` does, and use its ranks.

    Parameters
    ----------
    family
        "gaussian" or "student", with rho = tanh x; "clayton", with theta = e^x; "gumbel", with
        theta = 1 + e^x; or "frank", with theta = x.
    omega, alpha, beta, lags
        Of the recursion; `beta` lies strictly between -1 and 1.
    df
        For the Student family alone.
    forcing
        "distance" is abs(u - v), and "product" is Phi^-1(u) Phi^-1(v). The product also rises
        with volatility, so it suits data from which that has been filtered.

    Examples
    --------
    >>> evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5).parameters
    {'omega': 3.0, 'alpha': -5.0, 'beta': 0.5}
    """

    family: str
    omega: float
    alpha: float
    beta: float
    _: KW_ONLY
    df: float | None = None
    forcing: str = "distance"
    lags: int = 10

    def __post_init__(self) -> None:
        link = link_of(self.family)
        vars(self).update(family=self.family.lower(), lags=_as_lags(self.lags))
        forcing_of(self.forcing)
        if (self.df is None) == link.has_df:
            way_out = "needs df, such as df=5" if self.df is None else "has no df; leave it out"
            raise InputError(f"the {self.family} family {way_out}.")
        vars(self).update({key: as_number(key, x) for key, x in self.parameters.items()})
        if not -1 < self.beta < 1:
            raise InputError(
                f"beta must lie strictly between -1 and 1, not {self.beta:g}, or the state drifts "
                "without bound."
            )
        self.copula(float(self._link.parameter(np.zeros(()))))

    @property
    def _link(self) -> Link:
        return link_of(self.family)

    @property
    def _fixed(self) -> dict[str, float]:
        return {} if self.df is None else {"df": self.df}

    @property
    def parameters(self) -> dict[str, float]:
        """Omega, alpha, beta and any df, by name."""
        return {"omega": self.omega, "alpha": self.alpha, "beta": self.beta} | self._fixed

    def copula(self, parameter: float) -> Family:
        """The member of the family at one value of the moving parameter.

        Parameters
        ----------
        parameter
            Rho or theta, such as a value of `path`.

        Examples
        --------
        >>> print(evolve.Dynamic("student", omega=1, alpha=-2, beta=0.5, df=4).copula(0.3))
        student(rho=0.3, df=4)
        """
        return FAMILIES[self.family](parameter, **self._fixed)  # type: ignore[call-arg]

    def _linked(self, state: Any) -> Any:
        parameter = self._link.parameter(state)
        if not np.isfinite(parameter).all():
            raise InputError(
                f"the parameter of this dynamic {self.family} copula overflows; use a smaller "
                "omega, alpha or beta."
            )
        return parameter

    @quiet
    def simulate(self, n: int, rng: Seed = None) -> Array:
        """`n` successive draws of (U, V), shape (n, 2).

        The recursion starts from independence's forcing, and its first 2,000 draws are dropped.

        Parameters
        ----------
        n
            The number of draws.
        rng
            A seed or a Generator.

        Examples
        --------
        >>> model = evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5)
        >>> model.simulate(5, rng=0).shape
        (5, 2)
        """
        n, generator, forcing = as_count("n", n), as_generator(rng), forcing_of(self.forcing)
        limits.require_within("the number of draws", n, MAX_SIMULATED, "ask for fewer")
        recent = deque(forcing(*interior(generator.random((2, self.lags)))).tolist(), self.lags)
        state = (self.omega + self.alpha * sum(recent) / self.lags) / (1 - self.beta)
        points = np.empty((_BURN_IN + n, 2))
        for point in points:
            state = self.omega + self.beta * state + self.alpha * sum(recent) / self.lags
            point[:] = np.ravel(self.copula(float(self._linked(state))).law.draw(1, generator))
            recent.append(float(forcing(*interior(point))))
        return points[_BURN_IN:]

    def _states(self, data: Any) -> tuple[Array, Array, Array]:
        """The pseudo-observations, and the state at each. It starts at rest at the mean forcing."""
        u, v = Timeline.of(data).sample.pseudo_observations().T
        forcing = forcing_of(self.forcing)(u, v)
        rest = (self.omega + self.alpha * forcing.mean()) / (1 - self.beta)
        return u, v, rest + self.alpha * filtered(forcing, self.beta, self.lags)

    @quiet
    def path(self, data: Any) -> Array:
        """The parameter at each observation, which the earlier ones determine.

        Parameters
        ----------
        data
            The sample, in the order of time.

        Examples
        --------
        >>> steady = evolve.Dynamic("frank", omega=3, alpha=0, beta=0.5)
        >>> steady.path([[1, 2], [2, 1], [3, 3]])
        array([6., 6., 6.])
        """
        return self._linked(self._states(data)[2])

    @quiet
    def logpdf(self, data: Any) -> Array:
        """The log density of each observation given the earlier ones; they sum to the loglik.

        Parameters
        ----------
        data
            The sample, in the order of time.

        Examples
        --------
        >>> model = evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5)
        >>> model.logpdf(evolve.Frank(4).sample(100, rng=0)).shape
        (100,)
        """
        u, v, states = self._states(data)
        return self._link.density(u, v, **self._fixed)(states)

    @staticmethod
    def fit(
        data: Any, *, family: str = "gaussian", forcing: str = "distance", lags: int = 10
    ) -> "FittedDynamic":
        """The model of a family with the largest pseudo-likelihood.

        Parameters
        ----------
        data
            The sample, in the order of time.
        family, forcing, lags
            As in `Dynamic`.

        Warns
        -----
        EvolveWarning
            If the maximum is on an edge of the search or is flat, so that it lacks standard errors.

        Examples
        --------
        >>> model = evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5)
        >>> found = evolve.Dynamic.fit(model.simulate(300, rng=0), family="frank")
        >>> found.loglik > found.static_loglik
        True
        """
        link, lags, timeline = link_of(family), _as_lags(lags), Timeline.of(data)
        timeline.require(
            _LEAST_OBSERVATIONS + lags,
            f"a dynamic copula with {lags} lag(s)",
            "use a longer sample, or `evolve fit` for a copula that does not move",
        )
        tau, (u, v) = timeline.sample.sample_tau(), timeline.sample.pseudo_observations().T
        forces = forcing_of(forcing)(u, v)
        if abs(tau) > 1 - 1e-12 or np.ptp(forces) < 1e-12:
            raise DataError(
                "the ranks of one column follow from those of the other, so the dependence cannot "
                "move; choose other columns."
            )
        if tau <= 0 and not link.signed:
            raise DataError(
                f"the dynamic {family.lower()} copula has positive dependence only, and the "
                f"sample's tau is {tau:.3g}; use gaussian, student or frank."
            )
        found = maximise(link, u, v, forces, lags)._asdict()
        return FittedDynamic(family, **found.pop("parameters"), forcing=forcing, lags=lags, **found)

    def _repr_html_(self) -> str:
        record = self._record()
        rows = estimate_rows(record.pop("parameters"), record.pop("standard_errors", {}))
        return html_table(f"Dynamic {record.pop('family')} copula", [*rows, *record.items()])

    def _record(self) -> dict[str, Any]:
        """The model in types that JSON holds."""
        return {key: getattr(self, key) for key in ("family", "forcing", "lags", "parameters")}

    @quiet
    def trajectory(
        self,
        data: Any,
        *,
        step: int = STEP,
        grid: int = 64,
        surfaces: bool = True,
        progress: bool = False,
    ) -> xr.Dataset:
        """The copula at every `step`-th observation, counted back from the last.

        Parameters
        ----------
        data
            The sample, in the order of time.
        step
            Observations from one frame to the next.
        grid
            Cells along each axis.
        surfaces
            Keep the cdf of each frame.
        progress
            Show a progress bar during long work.

        Returns
        -------
        xarray.Dataset
            The variables of a run, and `parameter`; `time` is as in a history.

        Examples
        --------
        >>> model = evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5)
        >>> model.trajectory(evolve.Frank(4).sample(100, rng=0), step=50, grid=8).tau.size
        2
        """
        step, grid = as_count("step", step, 1), as_count("grid", grid, 2)
        timeline = Timeline.of(data)
        chosen = np.array(range(len(timeline) - 1, -1, -step))[::-1]
        cdf = blank_surfaces(len(chosen), grid, bool(surfaces))
        frames = []
        with progress_bar("Measuring", len(chosen), progress) as advance:
            for index, parameter in enumerate(self.path(timeline)[chosen].tolist()):
                copula = self.copula(parameter)
                values = node_values(copula, grid)
                if surfaces:
                    cdf[index] = values
                least = check_values(values).min_volume
                frames.append(_measures(copula) | {"min_volume": least, "parameter": parameter})
                advance(index + 1)
        settings = {"step": step, "grid": grid, "surfaces": bool(surfaces)}
        main = {"family": self.family, "grid": grid, "model": self._record()}
        attributes = of_sample("dynamic", timeline.sample, settings, **main)
        columns: dict[str, Any] = {
            name: [frame[name] for frame in frames] for name in _DESCRIPTIONS
        }
        columns |= {"cdf": cdf} if surfaces else {}
        return trajectory(timeline.times[chosen], grid, columns, _DESCRIPTIONS, attributes)


@dataclass(frozen=True, kw_only=True)
class FittedDynamic(Dynamic):
    """The result of `Dynamic.fit`.

    Attributes
    ----------
    family, omega, alpha, beta, df, forcing, lags
        As in `Dynamic`, at their estimates.
    standard_errors
        For each of `parameters`, or NaN. They take the ranks for the true margins.
    loglik, static_loglik
        The pseudo-log-likelihood, and that of the family's best member that does not move.

    Examples
    --------
    >>> points = evolve.Dynamic("frank", omega=3, alpha=-5, beta=0.5).simulate(300, rng=0)
    >>> list(evolve.Dynamic.fit(points, family="frank").standard_errors)
    ['omega', 'alpha', 'beta']
    """

    standard_errors: dict[str, float] = field(compare=False)
    loglik: float
    static_loglik: float

    @property
    def aic(self) -> float:
        """Akaike's criterion, which is comparable with that of `evolve.fit`."""
        return 2 * len(self.parameters) - 2 * self.loglik

    def __repr__(self) -> str:
        scores = f"loglik {self.loglik:.6g}, aic {self.aic:.6g}"
        return f"<FittedDynamic {self.family}{estimates(self.parameters)}: {scores}>"

    def _record(self) -> dict[str, Any]:
        errors = {key: None if np.isnan(x) else x for key, x in self.standard_errors.items()}
        scores = {key: getattr(self, key) for key in ("loglik", "aic", "static_loglik")}
        return super()._record() | {"standard_errors": errors} | scores
