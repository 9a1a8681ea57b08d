"""What solving and measuring on a grid does to tau and rho."""

from evolve.copulas.measures.grid import ERROR_PER_ROUGHNESS, roughness
from evolve.numerics.arrays import Array

# The second difference takes h^2 rate / 12 off the rate of a mode, so in a time t its amplitude
# errs by rate t / 12 of its own second difference. Rho is 12 times a mean of that, and the half
# more allows for the faster modes, which the present rate understates.
_PER_AGE = 1.5


def error_in_space(excess: Array, age: float) -> tuple[float, float, float]:
    """The error of tau and rho after an axis time `age`; then the roughness and the present rate.

    The solvers' tests hold it above the true error, for smooth and for singular starts.
    """
    rough, relative = roughness(excess)
    rate = relative * (len(excess) - 1) ** 2
    return rough * (ERROR_PER_ROUGHNESS + _PER_AGE * rate * age), rough, rate
