"""Convergence of the finite-difference schemes: errors and observed orders in h and in dt."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve import spec
from evolve.copulas.base import Copula
from evolve.copulas.measures.grid import node_values
from evolve.driver.plan import Plan
from evolve.driver.solve import execute
from evolve.errors import InputError
from evolve.flows.flow import Flow, Pair
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_count, as_number, brief, quiet, unit_grid
from evolve.progress import progress_bar
from evolve.solvers.finite_difference.averaging import averaged
from evolve.solvers.finite_difference.schemes.registry import SCHEMES, scheme_named
from evolve.solvers.finite_difference.schemes.scheme import Scheme
from evolve.solvers.spectral.evolved import Evolved

_ROUNDING = 1e-14  # an error below this is that of the stored values, and has no order
_NEAR = 0.1  # how far an observed order may lie from the expected one


@dataclass(frozen=True, eq=False)
class Refinement:
    """One scheme as h, or dt, shrinks. Each array has an entry for each run, coarsest first.

    Attributes
    ----------
    scheme, variable, expected
        The scheme's name, what is refined ("h" or "dt"), and the order that theory gives.
    grid, dt
        The settings of each run.
    error
        The largest error of the cdf on the nodes, from which the order is taken. In h it is
        `total_error`. In dt it is measured against the exact flow of the same grid, because the
        error in h would hide it.
    total_error
        The largest difference from the spectral solution on the nodes.
    """

    scheme: str
    variable: str
    expected: int
    grid: Array
    dt: Array
    error: Array
    total_error: Array

    @property
    def step(self) -> Array:
        """The values of `variable`."""
        return 1 / self.grid if self.variable == "h" else self.dt

    @property
    @quiet
    def orders(self) -> Array:
        """The order between each run and the one before; NaN at first, and at rounding level."""
        error = np.where(self.error > _ROUNDING, self.error, np.nan)
        return np.append(np.nan, np.diff(np.log(error)) / np.diff(np.log(self.step)))

    @property
    def order(self) -> float | None:
        """The finest of `orders`; None where the errors are only rounding."""
        known = self.orders[np.isfinite(self.orders)]
        return float(known[-1]) if len(known) else None

    @property
    def as_expected(self) -> bool:
        """Whether `order` is within 0.1 of `expected`, or there is no error to speak of."""
        return self.order is None or abs(self.order - self.expected) <= _NEAR

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values."""
        names = ("expected", "order", "as_expected", "grid", "dt", "error", "total_error", "orders")
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}


@dataclass(frozen=True, eq=False)
class Convergence:
    """The result of `evolve.converge`. `study["implicit", "dt"]` is one of its `refinements`."""

    copula: str
    time: float
    diffusivity: Pair
    refinements: tuple[Refinement, ...]

    def __getitem__(self, key: tuple[str, str]) -> Refinement:
        return {(r.scheme, r.variable): r for r in self.refinements}[key]

    def to_dict(self) -> dict[str, Any]:
        """What `evolve converge --json` prints."""
        schemes: dict[str, dict[str, Any]] = {}
        for refinement in self.refinements:
            schemes.setdefault(refinement.scheme, {})[refinement.variable] = refinement.to_dict()
        own = {"copula": self.copula, "time": self.time, "diffusivity": list(self.diffusivity)}
        return own | {"schemes": schemes}


def _semi_discrete(copula: Copula, cells: int, t: float, flow: Flow, scheme: type[Scheme]) -> Array:
    """The flow with second differences, exact in time: the scheme's limit as dt -> 0."""
    from scipy.linalg import expm

    x, times = unit_grid(cells), np.array(flow.axis_times(t)) * cells**2
    second = np.diff(np.eye(cells + 1), 2, axis=0)[:, 1:-1]
    weighted = np.linalg.solve(np.eye(cells - 1) + scheme.mass * second, second)
    generator, result = flow.coefficient(x[1:-1, None]) * weighted, np.outer(x, x)
    d = node_values(copula, cells) - result
    if (hats := times >= (scheme.head_start or np.inf)).any():
        d = averaged(copula, cells, *hats)
        times -= hats * scheme.head_start
    left, right = (expm(time * generator) for time in times)
    result[1:-1, 1:-1] += left @ d[1:-1, 1:-1] @ right.T
    return result


def _scheme_names(given: str | Sequence[str] | None) -> list[str]:
    listed = list(SCHEMES) if given is None else [given] if isinstance(given, str) else given
    return list(dict.fromkeys(scheme_named(name).name for name in listed or [""]))


def _grid_sizes(given: Sequence[int]) -> list[int]:
    sizes = sorted({as_count("each grid", n, 4) for n in np.ravel(np.array(given, dtype=object))})
    if len(sizes) < 2:
        raise InputError(
            f"an order needs two or more different grids, such as 16,32,64, not {brief(given)}."
        )
    return sizes


def _plans(scheme: str, grids: list[int], t: float, k: Pair) -> dict[str, list[Plan]]:
    """In h, dt shrinks as h^2, which leaves the order in space. In dt, it is halved."""
    kind = SCHEMES[scheme]
    ratio = min(1.0, 0.4 * kind.stable, kind.safe)  # k dt / h^2 at which a copula stays one
    halvings = [i for i in range(4) if ratio / 2**i > kind.least]
    coarsest = max(4, math.ceil(min(t * max(k) * grids[0] ** 2 / ratio, 1e18)))

    def plan(grid: int, halvings: int = 0) -> Plan:
        steps = math.ceil(coarsest * grid**2 / grids[0] ** 2) * 2**halvings
        return Plan.make([t], grid=grid, solver="fd", scheme=scheme, dt=t / steps, diffusivity=k)

    return {"h": [plan(grid) for grid in grids], "dt": [plan(grids[0], i) for i in halvings]}


def converge(
    source: Any,
    *,
    until: float | None = None,
    grids: Sequence[int] = (16, 32, 64, 128),
    schemes: str | Sequence[str] | None = None,
    diffusivity: float | Sequence[float] = 1.0,
    progress: bool = False,
) -> Convergence:
    """Measure the errors and orders of the finite-difference schemes against the spectral solution.

    Parameters
    ----------
    source
        A copula, a spec, or anything else that `evolve.copula` takes.
    until
        The time at which the solutions are compared: 0.05 over the larger diffusivity by default.
    grids
        The cells along each axis for the study in h. The study in dt uses the coarsest.
    schemes
        One name or several; all by default.
    diffusivity, progress
        As in `evolve.solve`.
    """
    flow = make_flow(diffusivity=diffusivity)
    k = flow.diffusivity
    t = 0.05 / max(k) if until is None else as_number("until", until)
    if t <= 0:
        raise InputError(f"until must be positive, not {t:g}; at the start no scheme has an error.")
    if t > (latest := math.log(1 / _ROUNDING) / flow.slowest_rate):
        raise InputError(
            f"from t = {latest:.3g} on every copula is uv to within rounding, so until = {t:g} "
            f"shows no error; use a time near {0.05 / max(k):.3g}."
        )
    sizes = _grid_sizes(grids)
    plans = {
        (scheme, variable): runs
        for scheme in _scheme_names(schemes)
        for variable, runs in _plans(scheme, sizes, t, k).items()
    }
    copula = spec.bivariate(source)
    evolved = Evolved(copula, t, k)
    spectral = {n: node_values(evolved, n) for n in sizes}
    work, done = sum(len(runs) for runs in plans.values()), 0

    def refine(scheme: str, variable: str, advance: Callable[[float], None]) -> Refinement:
        nonlocal done
        kind, rows = SCHEMES[scheme], []
        semi_discrete = _semi_discrete(copula, sizes[0], t, flow, kind)
        for plan in plans[scheme, variable]:
            cdf = execute(plan, copula)["cdf"].values[0]
            total = np.abs(cdf - spectral[plan.grid]).max()
            own = total if variable == "h" else np.abs(cdf - semi_discrete).max()
            rows.append((plan.grid, plan.options["dt"], own, total))
            advance(done := done + 1)
        expected = kind.space_order if variable == "h" else kind.order
        return Refinement(scheme, variable, expected, *map(np.array, zip(*rows, strict=True)))

    with progress_bar("Refining", work, progress) as advance:
        return Convergence(str(copula), t, k, tuple(refine(*key, advance) for key in plans))
