"""The memory of a stored run, and a sweep on two cores."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import EVOLVE, SPEC, Row, command, process, scratch, side_by_side


def memory() -> Iterator[Row]:
    """Peak memory of a stored run at grid 512, by the number of frames."""
    with scratch() as folder:
        run = (*EVOLVE, "run", SPEC, "--grid", 512, "-o", Path(folder, "run.h5"), "--overwrite")
        few, many = (process(*run, "--steps", frames - 1) for frames in (100, 1000))
    what = "Peak memory, 1,000 stored frames"
    yield Row(what, many, "100 frames", few, most=1.2, unit="MB")
    yield Row(what, many, "The limit", 400, most=1, unit="MB")


def sweep() -> Iterator[Row]:
    """A sweep of 200 members on one core and on two."""
    with scratch() as folder:
        path = Path(folder, "sweep.toml")
        path.write_text(
            'source = "gumbel(theta={theta})"\ntimes = [0, 0.0001, 0.01, 0.1]\ngrid = 64\n'
            f"[sweep]\ntheta = {np.linspace(1.1, 8, 200).round(4).tolist()}\n"
        )
        words = (*EVOLVE, "sweep", path, "-o", Path(folder, "sweep.h5"), "--overwrite", "--workers")
        two, one = side_by_side(command(*words, 2), command(*words, 1), rounds=5)
    yield Row("A sweep of 200 on two cores", two, "One core", one, least=1.6)
