"""Rho, tau and the L2 distance of a series.

With A the matrix of coefficients, and i, G and M the modes' integrals, coupling and overlaps
(`flows/heat.py` has them for the sine series):

    rho     = 12 i A i
    tau     = (2/3) rho - 4 sum(A * (G A G))
    ||D||^2 = sum(A * (M A M))

They come from A and never from C, so they keep their digits long after C has rounded to uv.
"""

import numpy as np

from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array


def total(x: Array, y: Array) -> Array:
    """sum(x * y), for two matrices or two stacks of them."""
    return np.vecdot(x.reshape(*x.shape[:-2], -1), y.reshape(*y.shape[:-2], -1))


def rho_weights(f: Modes, g: Modes, shape: tuple[int, ...]) -> Array:
    """The weights with which rho is a sum of coefficients."""
    return 12 * np.outer(f.integrals[: shape[-2]], g.integrals[: shape[-1]])


def coupled(f: Modes, g: Modes, a: Array) -> Array:
    """G A G, against which the sum of A is the integral of D_u D_v."""
    m, n = a.shape[-2:]
    return f.coupling[:m, :m] @ a @ g.coupling[:n, :n]


def overlapped(f: Modes, g: Modes, a: Array) -> Array:
    """M A M, against which the sum of A is the integral of D^2."""
    (m, n), left, right = a.shape[-2:], f.overlaps, g.overlaps
    a = left[:m, :m] @ a if isinstance(left, np.ndarray) else left * a
    return a @ right[:n, :n] if isinstance(right, np.ndarray) else a * right


def kendall_tau(rho: Array, cross: Array) -> Array:
    """From rho and the integral of D_u D_v."""
    return 2 / 3 * rho - 4 * cross
