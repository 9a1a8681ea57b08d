"""The flows by name."""

import re
from typing import Any

import numpy as np

from evolve.errors import InputError, unknown
from evolve.flows.custom import Custom
from evolve.flows.flow import Flow
from evolve.flows.gaussian import GaussianFlow
from evolve.flows.heat import Heat
from evolve.flows.jacobi import Jacobi
from evolve.flows.logistic import Logistic
from evolve.numerics.arrays import brief

FLOWS: dict[str, type[Flow]] = {flow.name: flow for flow in (Heat, GaussianFlow, Jacobi, Logistic)}


def as_flow(given: Any) -> Any:
    """A flow's name in its standard form, or the definition of a coefficient."""
    if isinstance(given, str):
        name = given.strip().lower()
        if name in FLOWS:
            return name
        if re.fullmatch(r"[a-z_ -]*", name) and not re.fullmatch(r"(u|x|pi|e|[ -])+", name):
            error = unknown("flow", given, FLOWS)
            raise InputError(f'{error} Or give a coefficient, such as "u*(1-u)".')
    elif not callable(given) and not (isinstance(given, np.ndarray) and given.shape[:-1] == (2,)):
        raise InputError(
            f"flow must be one of {', '.join(FLOWS)}, or a coefficient as a formula in u or a "
            f"callable, not {brief(given)}. For another speed, give a diffusivity."
        )
    return given


def make_flow(
    flow: Any = Heat.name, diffusivity: Any = 1.0, target: Any = None, pull: float = 0.0
) -> Flow:
    """The flow that the keywords of `solve` describe."""
    if isinstance(flow := as_flow(flow), str) and flow in FLOWS:
        return FLOWS[flow](diffusivity, target, pull)
    return Custom(diffusivity, target, pull, flow)
