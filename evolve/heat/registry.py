"""The solvers by name."""

from evolve.heat.finite_difference import FiniteDifference
from evolve.heat.solver import Solver
from evolve.heat.spectral import Spectral

SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (Spectral, FiniteDifference)}
