"""The start and the flow of a run, from what its trajectory records."""

from typing import Any

import xarray as xr

from evolve import spec
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import brief
from evolve.solvers.start import Start
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.settings import EQUATION, restored
from evolve.trajectory.variables import arrays_of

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
    facts = {name.removeprefix(FACT): x for name, x in arrays.items() if name.startswith(FACT)}
    return Start(None, facts) if facts else Start(spec.parse(about.spec, arrays))


def equation_of(run: xr.Dataset) -> dict[str, Any]:
    """The keywords that make the flow of one run."""
    stored = {key: x for key, x in Provenance(run).settings.items() if key in EQUATION}
    return restored(stored, arrays_of(run))


def flow_of(run: xr.Dataset) -> Flow:
    """The flow of one run."""
    return make_flow(**equation_of(run))
