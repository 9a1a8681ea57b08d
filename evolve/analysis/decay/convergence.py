"""Convergence of the finite-difference schemes: errors and observed orders in h and in dt."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.decay.reference import Reference
from evolve.copulas.base import Copula
from evolve.copulas.measures.grid import node_values
from evolve.display import html_table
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
_NEAR_HIGH = 0.5  # the same above order 2, where the grids that stay above rounding are coarse
# Where a vanishes at an end as the distance from it, the error has a logarithm in it. Where it
# vanishes faster, the first cells never resolve a corner, and the largest error is of order h.
_WITH_LOGARITHM, _IN_CORNERS = 1.7, 0.7
_END_PROBES = 2.0 ** np.array([-20, -30])
_EARLY = 0.2  # the gap times the axis time, until which the corners do not spoil tau's order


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
        The largest difference from the exact solution on the nodes.
    tau_error
        The error of Kendall's tau, to which the corners of the square matter less.
    accepted
        The lowest and the highest order that count as expected.
    """

    scheme: str
    variable: str
    expected: int
    grid: Array
    dt: Array
    error: Array
    total_error: Array
    tau_error: Array
    accepted: tuple[float, float]

    @property
    def step(self) -> Array:
        """The values of `variable`."""
        return 1 / self.grid if self.variable == "h" else self.dt

    @quiet
    def _orders(self, error: Array) -> Array:
        error = np.where(error > _ROUNDING, error, np.nan)
        return np.append(np.nan, np.diff(np.log(error)) / np.diff(np.log(self.step)))

    @property
    def orders(self) -> Array:
        """The order between each run and the one before; NaN at first, and at rounding level."""
        return self._orders(self.error)

    @property
    def tau_orders(self) -> Array:
        """The same for `tau_error`. In dt the error in h hides them."""
        return self._orders(self.tau_error)

    @property
    def order(self) -> float | None:
        """The finest of `orders`; None where the errors are only rounding."""
        known = self.orders[np.isfinite(self.orders)]
        return float(known[-1]) if len(known) else None

    @property
    def as_expected(self) -> bool:
        """Whether `order` is among those `accepted`, or there is no error to speak of."""
        return self.order is None or self.accepted[0] <= self.order <= self.accepted[1]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values."""
        names = ("expected", "accepted", "order", "as_expected", "grid", "dt", "error")
        more = ("total_error", "orders", "tau_error", "tau_orders")
        return {name: np.asarray(getattr(self, name)).tolist() for name in names + more}


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """The result of `evolve.converge`. `study["implicit", "dt"]` is one of its `refinements`.

    Attributes
    ----------
    copula, time
        The start's spec, and the time at which the solutions are compared.
    diffusivity, flow, target, pull
        The equation, with the flow and the target as text.
    refinements
        A `Refinement` in h and one in dt for each scheme.
    """

    copula: str
    time: float
    diffusivity: Pair
    refinements: tuple[Refinement, ...]
    flow: str = "heat"
    target: str | None = None
    pull: float = 0.0

    def __getitem__(self, key: tuple[str, str]) -> Refinement:
        return {(r.scheme, r.variable): r for r in self.refinements}[key]

    def to_dict(self) -> dict[str, Any]:
        """What `evolve converge --json` prints."""
        schemes: dict[str, dict[str, Any]] = {}
        for refinement in self.refinements:
            schemes.setdefault(refinement.scheme, {})[refinement.variable] = refinement.to_dict()
        own = {name: x for name, x in vars(self).items() if name != "refinements"}
        return own | {"diffusivity": list(self.diffusivity), "schemes": schemes}

    def __repr__(self) -> str:
        odd = sum(not r.as_expected for r in self.refinements)
        outcome = f"{odd} of {len(self.refinements)} orders not" if odd else "every order"
        name = textwrap.shorten(self.copula, 48, placeholder=" ...")
        return f"<Convergence of {name} at t = {self.time:g}: {outcome} as expected>"

    def _repr_html_(self) -> str:
        rows = [
            [r.scheme, r.variable, r.order or "only rounding", r.expected, r.error[-1]]
            for r in self.refinements
        ]
        return html_table(repr(self)[1:-1], [["", "in", "order", "expected", "error"], *rows])


@quiet
def _accepted(expected: int, flow: Flow | None) -> tuple[float, float]:
    """The orders that count as expected: in h under a `flow`, and without one in dt."""
    near = _NEAR if expected <= 2 else _NEAR_HIGH
    if flow is None:
        return expected - near, expected + near
    ends = np.array([flow.coefficient(_END_PROBES), flow.coefficient(1 - _END_PROBES)])
    power = np.max(np.log(ends[:, 0] / ends[:, 1])) / np.log(_END_PROBES[0] / _END_PROBES[1])
    lowest = expected - near if power < 0.5 else _WITH_LOGARITHM if power < 1.25 else _IN_CORNERS
    return lowest, expected + near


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


def _solution(copula: Copula, flow: Flow, t: float, grids: list[int]) -> tuple[dict, float]:
    """The exact cdf on each grid, and tau: the spectral solver's, or those of a far finer mesh."""
    if flow.has_modes:
        evolved = Evolved(copula, t, flow.diffusivity, flow.name, flow.target, flow.pull)
        return {n: node_values(evolved, n) for n in grids}, evolved.solved.measures.tau
    found = Reference(Start(copula), flow, copula)
    surfaces = {n: np.outer(x, x) + found.excess(t, x) for n in grids for x in [unit_grid(n)]}
    return surfaces, found.fine.measures(found.fine.at(t))[0]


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
    time = 0.05 / flow.largest_coefficient
    time = time if flow.is_uniform or not flow.gap else min(time, _EARLY / flow.gap)
    return time / max(flow.diffusivity)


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
    """Measure the errors and orders of the finite-difference schemes against the exact solution.

    Parameters
    ----------
    source
        A copula, a spec, or anything else that `evolve.copula` takes.
    until
        The time at which the solutions are compared. Over the larger diffusivity it is by default
        0.05 under the heat flow, 0.2 under the Gaussian one, 0.1 under Jacobi's and 0.8 under the
        logistic one.
    grids
        The cells along each axis for the study in h. The study in dt uses the coarsest.
    schemes
        One name or several; by default all that take the flow.
    diffusivity, flow, target, pull, progress
        As in `evolve.solve`. Your own coefficient has no spectral solution, so the grids are
        compared with a far finer, graded mesh.

    Returns
    -------
    Convergence
        An order that is not as expected raises nothing; see each refinement's `as_expected`.

    Examples
    --------
    >>> study = evolve.converge("frank(theta=5)", grids=(16, 32), schemes="implicit")
    >>> round(study["implicit", "h"].order, 1), round(study["implicit", "dt"].order, 1)
    (2.0, 1.0)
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
    exact, tau = _solution(copula, equation, t, sizes)
    work, done = sum(len(runs) for runs in plans.values()), 0

    def refine(scheme: str, variable: str, advance: Callable[[float], None]) -> Refinement:
        nonlocal done
        kind, rows = SCHEMES[scheme], []
        semi_discrete = _semi_discrete(copula, sizes[0], t, equation, kind)
        for plan in plans[scheme, variable]:
            run = execute(plan, copula).isel(time=0)
            cdf = run["cdf"].values
            total = np.abs(cdf - exact[plan.grid]).max()
            own = total if variable == "h" else np.abs(cdf - semi_discrete).max()
            rows.append((plan.grid, plan.options["dt"], own, total, abs(float(run["tau"]) - tau)))
            advance(done := done + 1)
        expected = kind.space_order if variable == "h" else kind.order
        grid, dt, error, total, of_tau = map(np.array, zip(*rows, strict=True))
        accepted = _accepted(expected, equation if variable == "h" else None)
        return Refinement(scheme, variable, expected, grid, dt, error, total, of_tau, accepted)

    with progress_bar("Refining", work, progress) as advance:
        found = tuple(refine(*key, advance) for key in plans)
    towards = None if equation.target is None else str(equation.target)
    return Convergence(str(copula), t, k, found, equation.label, towards, equation.pull)
