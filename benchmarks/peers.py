"""The task in py-pde and in FiPy. Both solve for C - uv on the centres of the cells."""

import math
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

import evolve
from benchmarks.measuring import SPEC, TIMES, clayton, seconds

Task = Callable[[], np.ndarray]
"""Solves the task, keeping every frame, and returns the last C."""

PDE_SETTINGS: dict[str, tuple[str, dict[str, Any], str]] = {
    "Euler": ("EulerSolver", {}, "never"),
    "Euler on threads": ("EulerSolver", {}, "always"),
    "adaptive Euler": ("EulerSolver", {"adaptive": True}, "never"),
    "SciPy's RK23": ("ScipySolver", {"method": "RK23"}, "never"),
}
"""Its implicit solvers iterate to a fixed point, which diverges past the explicit limit."""


COEFFICIENTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda u: stats.norm.pdf(stats.norm.ppf(u)) ** 2,
    "jacobi": lambda u: u * (1 - u),
    "logistic": lambda u: (u * (1 - u)) ** 2,
}


def centres(grid: int) -> np.ndarray:
    """The centres of the cells along one axis."""
    return (np.arange(grid) + 0.5) / grid


@cache
def _exact(flow: str) -> evolve.Copula:
    return evolve.Evolved(SPEC, t=TIMES[-1], flow=flow)


def error(last: np.ndarray, x: np.ndarray, flow: str = "heat") -> float:
    """The largest error in C(0.1), given on the nodes x along each axis."""
    return float(np.abs(last - _exact(flow).cdf(x[:, None], x)).max())


@cache
def py_pde(grid: int, setting: str, ratio: float = 0.25) -> Callable[..., np.ndarray]:
    """The task, compiled, with a step of at most `ratio` h^2; 1/4 is the limit of stability."""
    import pde

    solver, options, threads = PDE_SETTINGS[setting]
    pde.config["backend.numba.multithreading"] = threads
    pde.config["backend.numba.multithreading_threshold"] = 1
    state = pde.ScalarField(pde.CartesianGrid([(0, 1), (0, 1)], grid))
    dt = TIMES[1] / math.ceil(TIMES[1] * grid**2 / ratio)
    equation = pde.DiffusionPDE(bc={"value": 0})
    advance = getattr(pde.solvers, solver)(equation, **options).make_stepper(state, dt)
    return _frames(advance, state, dt)


def under(flow: str, grid: int) -> Callable[..., np.ndarray]:
    """The task under another flow, by Euler's method at the limit of stability."""
    import pde

    pde.config["backend.numba.multithreading"] = "never"
    mesh = pde.CartesianGrid([(0, 1), (0, 1)], grid)
    a = np.broadcast_to(COEFFICIENTS[flow](centres(grid)), (grid, grid))
    fields: dict[str, Any] = {"a": pde.ScalarField(mesh, a.T), "b": pde.ScalarField(mesh, a)}
    equation = pde.PDE({"c": "a * d2_dx2(c) + b * d2_dy2(c)"}, bc={"value": 0}, consts=fields)
    state, dt = pde.ScalarField(mesh), TIMES[1] / math.ceil(4 * TIMES[1] * grid**2 * a.max())
    return _frames(pde.solvers.EulerSolver(equation).make_stepper(state, dt), state, dt)


def _frames(advance: Any, state: Any, dt: float) -> Callable[..., np.ndarray]:
    grid = len(state.data)
    x = centres(grid)

    def task(times: np.ndarray = TIMES) -> np.ndarray:
        product, frames = np.outer(x, x), np.empty((len(times), grid, grid))
        frames[0] = clayton(x[:, None], x)
        state.data = frames[0] - product
        for k in range(1, len(times)):
            advance(state, times[k - 1], times[k])
            np.add(product, state.data, out=frames[k])
        return frames[-1]

    task(np.array([0, 4 * dt]))
    return task


@cache
def fastest_setting(grid: int) -> str:
    """The setting of py-pde that is fastest over the first frames."""
    return min(PDE_SETTINGS, key=lambda name: seconds(partial(py_pde(grid, name), TIMES[:3])))


def fipy(grid: int, substeps: int) -> Task:
    """The task by Crank-Nicolson, after two implicit steps that damp the rough start."""
    os.environ.setdefault("FIPY_SOLVERS", "scipy")
    import fipy as fp

    def task() -> np.ndarray:
        x, mesh = centres(grid), fp.Grid2D(nx=grid, ny=grid, dx=1 / grid, dy=1 / grid)
        product, frames = np.outer(x, x), [clayton(x[:, None], x)]
        excess = fp.CellVariable(mesh, value=(frames[0] - product).ravel())
        excess.constrain(0.0, mesh.exteriorFaces)
        implicit = fp.TransientTerm() == fp.DiffusionTerm(1.0)
        averaged = fp.TransientTerm() == fp.DiffusionTerm(0.5) + fp.ExplicitDiffusionTerm(0.5)
        solver, dt = fp.LinearPCGSolver(tolerance=1e-10), TIMES[1] / substeps
        for step in range(substeps * (len(TIMES) - 1)):
            for equation, part in [(averaged, 1)] if step else [(implicit, 0.5)] * 2:
                equation.solve(excess, dt=part * dt, solver=solver)
            if (step + 1) % substeps == 0:
                frames.append(product + excess.value.reshape(grid, grid))
        return frames[-1]

    return task
