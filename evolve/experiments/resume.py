"""`evolve.resume`: completing a run or a sweep from nothing but its archive."""

import warnings

import xarray as xr

from evolve.driver.solve import finish
from evolve.errors import DamagedArchiveError, EvolveWarning, InputError, unknown
from evolve.experiments.sweeps.sweep import fill, pool_for
from evolve.io.archive import reading, schema, writing
from evolve.io.files import PathLike


def resume(
    path: PathLike,
    *,
    on_violation: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Complete an unfinished run or sweep, and return it as `load` does.

    What is finished is not solved again, unless it fails its checksum, or is a member whose
    workers died. A whole archive is left as it is.

    Parameters
    ----------
    path
        The archive. The data and the experiment file that it came from are not needed.
    on_violation
        "warn" goes on past the violation that stopped a run. By default, as it was begun.
    workers, scheduler
        For a sweep, as in `sweep`.
    progress
        Show a bar on standard error.

    Returns
    -------
    xarray.Dataset
        The finished run or sweep.

    Examples
    --------
    >>> evolve.solve("fgm(theta=1)", [0, 0.1], grid=8, store="maybe_stopped.h5").close()
    >>> with evolve.resume("maybe_stopped.h5") as run:
    ...     run.sizes["time"]
    2
    """
    if on_violation not in (None, "raise", "warn"):
        raise unknown("on_violation", on_violation, ("raise", "warn"))
    with writing.reopen(path) as writer, reading.read(writer.path, lazily=True)[0] as stored:
        swept, left = schema.is_sweep(stored), int((~writer.done).sum())
        if not swept and (workers, scheduler) != (None, None):
            raise InputError(f"{path} is not a sweep; leave out the workers and the scheduler.")
        if left and not schema.can_be_solved(stored):
            raise DamagedArchiveError(
                f"{path} is not whole, and only a full run or sweep can be resumed; make it again."
            )
        if writer.changed:
            message = f"solving again {len(writer.changed)} part(s) of {path} whose checksums fail."
            warnings.warn(message, EvolveWarning, stacklevel=2)
        if left and swept:
            with pool_for(stored, left, workers, scheduler) as pool:
                fill(stored, writer.done, writer.write, pool, progress, on_violation)
        elif left:
            finish(writer, stored, on_violation, progress)
    return reading.load(writer.path)
