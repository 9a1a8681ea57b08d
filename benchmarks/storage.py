"""The memory of a stored run, the cost of verifying it, and a sweep on two cores."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import EVOLVE, SPEC, Row, command, process, scratch, side_by_side


def memory() -> Iterator[Row]:
    """Peak memory of a stored run at grid 512, by the number of frames."""
    with scratch() as folder:
        run = (*EVOLVE, "run", SPEC, "--grid", 512, "-o", Path(folder, "run.h5"), "--overwrite")
        few, many = (process(*run, "--steps", frames - 1) for frames in (100, 1000))
    what = "Peak memory, 1,000 stored frames"
    yield Row(what, many, "100 frames", few, as_cost=True, unit="MB")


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
    yield Row("A sweep of 200 on two cores", two, "One core", one)


def verified_reading() -> Iterator[Row]:
    """Reading stored frames, which `load` verifies, beside plain xarray, which does not."""
    import xarray as xr

    import evolve

    def at_once(run: xr.Dataset) -> object:
        return run["cdf"].values

    def one_by_one(run: xr.Dataset) -> object:
        return [frame.values[1, 1] for frame in run["cdf"]]

    with scratch() as folder:
        path = Path(folder, "run.h5")
        with (
            evolve.solve(SPEC, np.linspace(0, 0.1, 200), grid=512, store=path) as verified,
            xr.open_dataset(path, engine="h5netcdf", cache=False) as plain,
        ):
            for how, read in (("at once", at_once), ("one by one", one_by_one)):
                ours, theirs = side_by_side(partial(read, verified), partial(read, plain))
                what = f"200 frames at grid 512, verified, {how}"
                yield Row(what, ours, "Plain xarray", theirs, as_cost=True)
