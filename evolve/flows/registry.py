"""The flows by name."""

from typing import Any

from evolve.errors import unknown
from evolve.flows.flow import Flow
from evolve.flows.heat import Heat

FLOWS: dict[str, type[Flow]] = {flow.name: flow for flow in (Heat,)}


def make_flow(
    flow: Any = Heat.name, diffusivity: Any = 1.0, target: Any = None, pull: float = 0.0
) -> Flow:
    """The flow that the keywords of `solve` describe."""
    if (name := str(flow).strip().lower()) not in FLOWS:
        raise unknown("flow", flow, FLOWS)
    return FLOWS[name](diffusivity, target, pull)
