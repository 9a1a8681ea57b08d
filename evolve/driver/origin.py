"""The start and the flow of a run, from what its trajectory records."""

from typing import Any

import xarray as xr

from evolve import spec
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.naming import write
from evolve.driver.plan import Plan
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, brief
from evolve.solvers.start import Start
from evolve.trajectory.pairs import PAIR_COORDINATES, pair_names
from evolve.trajectory.provenance import Provenance, of_flow, with_violations
from evolve.trajectory.settings import EQUATION, format_version, restored
from evolve.trajectory.variables import arrays_of, trajectory, with_arrays

FACT = "start_"
"""In front of the name of each fact that stands in for a Python callable."""

_NO_FLOW = (
    "follows data through calendar time, and is no solution of the flow; it has no decay rate, "
    "so give the result of `evolve run` or evolve.solve"
)
_NOT_A_RUN = {
    "history": f"a history {_NO_FLOW}",
    "dynamic": f"a dynamic model {_NO_FLOW}",
    "sweep": "a sweep holds many runs; `evolve rates` takes them one by one",
}


def start_of(run: xr.Dataset) -> Start:
    """The start of one run. Anything else is refused."""
    if not isinstance(run, xr.Dataset):
        raise InputError(
            f"a run is needed, not {brief(run)}; give the result of evolve.solve or evolve.load."
        )
    about, arrays = Provenance(run), arrays_of(run)
    if not about.spec or about.kind != "run":
        other = "this is not the trajectory of one run; give the result of evolve.solve"
        raise InputError(f"{_NOT_A_RUN.get(about.kind, other)}.")
    if pair_names(run):
        raise InputError(
            "this takes a run of two variables; choose two with evolve.pair_of(run, 0, 1)."
        )
    facts = {name.removeprefix(FACT): x for name, x in arrays.items() if name.startswith(FACT)}
    return Start(None, facts) if facts else Start(spec.parse(about.spec, arrays))


def many_of(run: xr.Dataset) -> Multivariate:
    """The start of a run of three or more variables."""
    return spec.parse(Provenance(run).spec or "", arrays_of(run))


def pair_of(run: xr.Dataset, first: int | str, second: int | str) -> xr.Dataset:
    """Two variables of a run of many, as the run of those two alone.

    Parameters
    ----------
    run
        What `solve` gives for three or more variables.
    first, second
        Their names, or their numbers from 0, in the order in which the run has them.

    Examples
    --------
    >>> run = evolve.solve("clayton(theta=2, dim=3)", [0, 0.01], grid=4)
    >>> evolve.pair_of(run, 0, 2).tau.values.round(4)
    array([0.5   , 0.3765])
    """
    pairs = pair_names(run) if isinstance(run, xr.Dataset) else []
    if not pairs or Provenance(run).kind != "run":
        raise InputError("a run of three or more variables is needed, as evolve.solve gives one.")
    many = many_of(run)
    places = [many.place(first), many.place(second)]
    if (names := [(many.names or range(many.dim))[i] for i in places]) not in pairs:
        raise InputError(f"the run has no pair {brief(names)}; its pairs are {brief(pairs)}.")
    settings = restored(Provenance(run).settings, arrays_of(run))
    plan, copula = (
        Plan.make(run["time"].values, many.dim, **settings).pair(places),
        many.pair(*places),
    )
    values = {
        name: run[name].isel(pair=pairs.index(names), missing_dims="ignore").values
        for name in plan.meanings()
    }
    if "cdf" in run:
        others = {f"u{i + 1}": -1 for i in range(many.dim) if i not in places}
        values["cdf"], plan.values["surfaces"] = run["cdf"].isel(others).values, True
    arrays: dict[str, Array] = {}
    text, stored = write(copula, arrays), plan.settings(arrays)
    provenance = of_flow("run", text, stored, copula, format_version(stored))
    pair = trajectory(plan.times, plan.grid, values, plan.meanings(), provenance)
    return with_violations(with_arrays(pair, arrays), Provenance(run).violations)


def bivariate(run: xr.Dataset) -> xr.Dataset:
    """One pair of a run of many, as `isel` leaves it, with a start and surfaces of its own."""
    if Provenance(run).kind != "run" or not set(PAIR_COORDINATES) <= set(run.coords):
        return run
    names = {side: run[side].item() for side in PAIR_COORDINATES}
    alone = run.assign_coords({side: ("pair", [name]) for side, name in names.items()})
    return pair_of(alone, *names.values())


def equation_of(run: xr.Dataset) -> dict[str, Any]:
    """The keywords that make the flow of one run."""
    stored = {key: x for key, x in Provenance(run).settings.items() if key in EQUATION}
    return restored(stored, arrays_of(run))


def flow_of(run: xr.Dataset) -> Flow:
    """The flow of one run."""
    return make_flow(**equation_of(run))
