"""The solvers by name."""

from evolve.solvers.finite_difference.solver import FiniteDifference
from evolve.solvers.solver import Solver
from evolve.solvers.spectral.solver import Spectral

SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (Spectral, FiniteDifference)}
