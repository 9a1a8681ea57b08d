"""Exact sample paths of the flow."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits, spec
from evolve.driver.plan import as_times
from evolve.flows.joint import JointFlow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, Seed, as_count, as_generator
from evolve.trajectory.settings import as_maturity


def sample_paths(
    copula: Any,
    times: ArrayLike,
    n: int,
    rng: Seed = None,
    *,
    maturity: float | None = None,
    diffusivity: float | Sequence[float] = 1.0,
    flow: str = "heat",
    target: Any = None,
    pull: float = 0.0,
) -> Array:
    """`n` paths of the variables, whose law at each time is exactly the evolved copula.

    Under the heat flow each coordinate is a Brownian motion reflected at 0 and 1.

    Parameters
    ----------
    copula, times, maturity, diffusivity, flow, target, pull
        As in `solve`.
    n
        How many paths.
    rng
        A seed, or a NumPy generator.

    Returns
    -------
    numpy.ndarray
        Of the shape (n, len(times), variables), with the times in ascending order.

    Examples
    --------
    >>> evolve.sample_paths("clayton(theta=2)", [0, 0.01, 0.1], 500, rng=0).shape
    (500, 3, 2)
    """
    maturity, n = as_maturity(maturity), as_count("n", n)
    times, copula = as_times(times, maturity), spec.copula(copula)
    make = partial(JointFlow.make, copula.dim) if copula.dim > 2 else make_flow
    equation, shape = make(flow, diffusivity, target, pull), (n, len(times), copula.dim)
    equation.require_modes()
    size = 8 * n * (len(times) + 4) * copula.dim
    limits.require_memory("the paths", size, "ask for fewer paths or times")
    generator = as_generator(rng)
    points, paths = copula.sample(n, generator), np.empty(shape)
    elapsed = times if maturity is None else maturity - times[::-1]
    for k, step in enumerate(np.diff(elapsed, prepend=0).tolist()):
        if step:
            points = equation.step(points, step, generator)
        paths[:, k if maturity is None else -1 - k] = points
    return paths
