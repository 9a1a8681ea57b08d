"""Convergence of the finite-difference schemes: errors and observed orders in h and in dt."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.decay.reference import Reference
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
from evolve.solvers.finite_difference.solver import FiniteDifference
from evolve.solvers.spectral.evolved import Evolved
from evolve.solvers.start import Start

_ROUNDING = 1e-14  # an error below this is that of the stored values, and has no order
_PER_DRAW = 10  # steps, at the least, in the mean time between two draws from a pull's target
_PROBE_GRID = 64  # on which a scheme is asked whether it takes a flow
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
    from scipy.linalg import expm, solve_sylvester

    x, k = unit_grid(cells), np.array(flow.diffusivity)
    second = np.diff(np.eye(cells + 1), 2, axis=0)[:, 1:-1]
    weighted = np.linalg.solve(np.eye(cells - 1) + scheme.mass * second, second)
    generator = cells**2 * flow.coefficient(x[1:-1, None]) * weighted
    result, times, unit = np.outer(x, x), k * t, 1 / (flow.largest_coefficient * cells**2)
    d, limit = node_values(copula, cells) - result, np.zeros_like(generator)
    if (hats := times >= (scheme.head_start or np.inf) * unit).any():
        d = averaged(copula, cells, *hats)
        times -= hats * scheme.head_start * unit
    if flow.target is not None and flow.pull:
        drawn = flow.pull * (node_values(flow.target, cells) - result)[1:-1, 1:-1]
        along_u = flow.pull * np.eye(cells - 1) - k[0] * generator
        limit = solve_sylvester(along_u, -k[1] * generator.T, drawn)
    left, right = (expm(time * generator) for time in times)
    result[1:-1, 1:-1] += limit + flow.kept(t) * left @ (d[1:-1, 1:-1] - limit) @ right.T
    return result


def _solutions(copula: Copula, flow: Flow, t: float, grids: list[int]) -> dict[int, Array]:
    """The exact cdf on each grid: the spectral solver's, or else that of a far finer mesh."""
    if flow.has_modes:
        evolved = Evolved(copula, t, flow.diffusivity, flow.name, flow.target, flow.pull)
        return {n: node_values(evolved, n) for n in grids}
    reference = Reference(Start(copula), flow, copula)
    return {n: np.outer(x := unit_grid(n), x) + reference.excess(t, x) for n in grids}


def _suits(scheme: str, flow: Flow) -> bool:
    try:
        FiniteDifference(np.zeros(1), _PROBE_GRID, flow, scheme)
    except InputError:
        return False
    return True


def _scheme_names(given: str | Sequence[str] | None, flow: Flow) -> list[str]:
    if given is None:
        return [name for name in SCHEMES if _suits(name, flow)] or list(SCHEMES)
    listed = [given] if isinstance(given, str) else given
    return list(dict.fromkeys(scheme_named(name).name for name in listed or [""]))


def _grid_sizes(given: Sequence[int]) -> list[int]:
    sizes = sorted({as_count("each grid", n, 4) for n in np.ravel(np.array(given, dtype=object))})
    if len(sizes) < 2:
        raise InputError(
            f"an order needs two or more different grids, such as 16,32,64, not {brief(given)}."
        )
    return sizes


def _plans(
    scheme: str, grids: list[int], t: float, flow: Flow, given: Any
) -> dict[str, list[Plan]]:
    """In h, dt shrinks as h^2, which leaves the order in space. In dt, it is halved."""
    kind = SCHEMES[scheme]
    ratio = min(1.0, 0.4 * kind.stable, kind.safe)  # k dt / h^2 at which a copula stays one
    halvings = [i for i in range(4) if ratio / 2**i > kind.least]
    speed = max(flow.diffusivity) * flow.largest_coefficient * grids[0] ** 2
    coarsest = max(4, math.ceil(min(t * max(speed / ratio, _PER_DRAW * flow.pull), 1e18)))
    equation = {"diffusivity": flow.diffusivity, "target": flow.target, "pull": flow.pull}

    def plan(grid: int, halvings: int = 0) -> Plan:
        steps = math.ceil(coarsest * grid**2 / grids[0] ** 2) * 2**halvings
        own = {"grid": grid, "solver": "fd", "scheme": scheme, "dt": t / steps, "flow": given}
        return Plan.make([t], **own, **equation)

    return {"h": [plan(grid) for grid in grids], "dt": [plan(grids[0], i) for i in halvings]}


def _usual_time(flow: Flow) -> float:
    """By then a start has spread over a few coarse cells, and has not yet faded."""
    return 0.05 / (max(flow.diffusivity) * flow.largest_coefficient)


def converge(
    source: Any,
    *,
    until: float | None = None,
    grids: Sequence[int] = (16, 32, 64, 128),
    schemes: str | Sequence[str] | None = None,
    diffusivity: float | Sequence[float] = 1.0,
    flow: str | Callable[..., Any] = "heat",
    target: Any = None,
    pull: float = 0.0,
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
    equation = make_flow(flow, diffusivity, target, pull)
    k, usual = equation.diffusivity, _usual_time(equation)
    t = usual if until is None else as_number("until", until)
    if t <= 0:
        raise InputError(f"until must be positive, not {t:g}; at the start no scheme has an error.")
    if not pull and t * equation.slowest_rate > (decays := math.log(1 / _ROUNDING)):
        latest = decays / equation.slowest_rate
        raise InputError(
            f"from t = {latest:.3g} on every copula is uv to within rounding, so until = {t:g} "
            f"shows no error; use a time near {usual:.3g}."
        )
    sizes = _grid_sizes(grids)
    plans = {
        (scheme, variable): runs
        for scheme in _scheme_names(schemes, equation)
        for variable, runs in _plans(scheme, sizes, t, equation, flow).items()
    }
    copula = spec.bivariate(source)
    exact = _solutions(copula, equation, t, sizes)
    work, done = sum(len(runs) for runs in plans.values()), 0

    def refine(scheme: str, variable: str, advance: Callable[[float], None]) -> Refinement:
        nonlocal done
        kind, rows = SCHEMES[scheme], []
        semi_discrete = _semi_discrete(copula, sizes[0], t, equation, kind)
        for plan in plans[scheme, variable]:
            cdf = execute(plan, copula)["cdf"].values[0]
            total = np.abs(cdf - exact[plan.grid]).max()
            own = total if variable == "h" else np.abs(cdf - semi_discrete).max()
            rows.append((plan.grid, plan.options["dt"], own, total))
            advance(done := done + 1)
        expected = kind.space_order if variable == "h" else kind.order
        return Refinement(scheme, variable, expected, *map(np.array, zip(*rows, strict=True)))

    with progress_bar("Refining", work, progress) as advance:
        return Convergence(str(copula), t, k, tuple(refine(*key, advance) for key in plans))
