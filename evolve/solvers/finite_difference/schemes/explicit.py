"""Explicit Euler."""

from collections.abc import Sequence

import numpy as np

from evolve.flows.flow import Pair
from evolve.numerics.arrays import Array
from evolve.solvers.finite_difference.schemes.scheme import Scheme


class Explicit(Scheme):
    """The five-point scheme, which is the evolution in discrete time. Needs dt <= h^2 / 4."""

    name = "explicit"
    order, stable, in_many_variables = 1, 0.5, True

    def advance(self, d: Array, out: Array, spare: Array, r: Pair) -> None:
        if self.profile is not None:
            down, across = np.diff(d[:, 1:-1], 2, axis=0), np.diff(d[1:-1], 2, axis=1)
            change = r[0] * self.profile[:, None] * down + r[1] * self.profile * across
            np.add(d[1:-1, 1:-1], change, out=out[1:-1, 1:-1])
            return
        # With constant weights the rows may run into each other, and flat slices are faster.
        n = len(d)
        old, new, part = d.reshape(-1), out.reshape(-1)[n:-n], spare.reshape(-1)[n:-n]
        np.multiply(old[n:-n], 1 - 2 * r[0] - 2 * r[1], out=new)
        for shift, weight in ((n, r[0]), (1, r[1])):
            np.add(old[n - shift : -n - shift], old[n + shift : n * n - n + shift], out=part)
            part *= weight
            new += part
        out[:, :: n - 1] = spare[:, :: n - 1] = 0

    def advance_joint(self, values: Array, ratios: Sequence[float]) -> Array:
        new, profile = values.copy(), 1 if self.profile is None else self.profile
        for axis, ratio in enumerate(ratios):
            bend = np.diff(np.moveaxis(values, axis, -1), 2)
            np.moveaxis(new, axis, -1)[..., 1:-1] += ratio * profile * bend
        return new

    def amplification(self, z: Pair) -> float:
        return 1 - z[0] - z[1]

    def default_step(self, age: float, cells: int) -> tuple[float, bool]:
        return 0.2, True  # at the limit itself the finest mode would never decay
