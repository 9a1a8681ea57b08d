"""The check that values on a grid of three or more axes are those of a copula."""

import numpy as np

from evolve.copulas.validity import TOLERANCE, Check, rectangle_text
from evolve.numerics.arrays import Array, quiet, unit_grid


@quiet
def check_joint(values: Array) -> Check:
    """The d-increasing condition and the margins, on a uniform grid with an axis a variable."""
    dim, x, volumes, misses = values.ndim, unit_grid(len(values) - 1), values, []
    for axis in range(dim):
        volumes, along = np.diff(volumes, axis=axis), np.moveaxis(values, axis, 0)
        misses += [np.abs(along[0]).max(), np.abs(along.reshape(len(x), -1)[:, -1] - x).max()]
    cell = np.unravel_index(volumes.argmin(), volumes.shape)
    least, error = float(volumes[cell]), float(np.max(misses))
    box = tuple(float(x[i + side]) for i in cell for side in (0, 1))
    problems = [f"a margin is off by {error:.3g}"] * (error > TOLERANCE)
    if not np.isfinite(least):
        problems.append(f"a value is not a finite number at a corner of {rectangle_text(box)}")
    elif least < -TOLERANCE:
        problems.append(
            f"the {dim}-increasing condition fails: the box {rectangle_text(box)} has volume "
            f"{least:.6g}"
        )
    return Check(least, box, error, tuple(problems))
