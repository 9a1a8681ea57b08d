"""Tables of sines and cosines."""

from functools import lru_cache

import numpy as np

from evolve.numerics.arrays import Array


def waves(x: Array, modes: int) -> Array:
    """exp(i m pi x) for m = 1..modes, shape (modes, len(x)), by repeated doubling."""
    table = np.empty((modes, len(x)), dtype=complex)
    table[0].real, table[0].imag = np.cos(np.pi * x), np.sin(np.pi * x)
    done = 1
    while done < modes:
        step = min(done, modes - done)
        np.multiply(table[:step], table[done - 1], out=table[done : done + step])
        done += step
    return table


@lru_cache(maxsize=8)
def grid_sines(cells: int, modes: int) -> Array:
    """sin(m pi j / cells), shape (cells + 1, modes), and exactly zero on the edges."""
    half = np.sin(np.pi * np.minimum(np.arange(cells), np.arange(cells, 0, -1)) / cells)
    turn = np.concatenate([half, -half])
    table = turn[np.outer(np.arange(cells + 1), np.arange(1, modes + 1)) % (2 * cells)]
    table.flags.writeable = False
    return table
