"""Solving jobs on a Dask cluster. Only jobs and outcomes travel, so no files need be shared."""

import logging
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from time import monotonic
from typing import Any

from evolve import version
from evolve.errors import EvolveWarning, InputError
from evolve.experiments.sweeps.jobs import Job, Outcome, perform
from evolve.io.archive.notes import WORKERS_DIED

_CONNECT_SECONDS = 5  # a scheduler that is up answers well within this
_RECOUNT_SECONDS = 2  # between looks at how many workers there are
_NOT_INSTALLED = (
    "the Dask cluster cannot run evolve; install this version on the scheduler and every worker."
)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address, which does not become Dask's default."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install it with pip install "evolve-copula[dask]".'
        ) from None
    try:
        if not isinstance(address, str) or not address.strip():
            raise ValueError  # Dask would start a cluster of its own
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {address!r}; give the address that `dask scheduler` "
            "prints, such as tcp://127.0.0.1:8786."
        ) from None
    log = logging.getLogger("distributed.batched")  # which prints a lost scheduler as a traceback

    def serious(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    log.addFilter(serious)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)
        log.removeFilter(serious)


def perform_with(wanted: str, job: Job) -> Outcome:
    """Solve a member on a worker that has the sweep's own version, and so its numbers."""
    if version.__version__ != wanted:
        raise InputError(
            f"a Dask worker has evolve {version.__version__}, and this is {wanted}; install the "
            "same version on every worker."
        )
    return perform(job)


def _outcome(future: Any) -> Outcome | None:
    """None if Dask has given the job up, since too many workers died while they held it."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None
    except (ImportError, AttributeError):
        raise InputError(_NOT_INSTALLED) from None
    finally:
        future.release()


def on_cluster(jobs: Iterator[Job], client: Any, most: int) -> Generator[Outcome, None, None]:
    """Solve jobs with two in hand for each of the cluster's threads, and `most` at the most.

    Dask blames a worker's death on all the jobs that it held. So those that it gives up are tried
    again at the end, one at a time, and only one that is given up alone has failed.
    """
    from distributed import wait

    running: dict[Any, Job] = {}
    suspects: deque[Job] = deque()
    counted, threads, alone = -float("inf"), None, False

    def submit(job: Job) -> None:
        running[client.submit(perform_with, version.__version__, job, pure=False)] = job

    try:
        while True:
            if monotonic() - counted > _RECOUNT_SECONDS:
                before, threads, counted = threads, sum(client.nthreads().values()), monotonic()
                if before == threads == 0:
                    message = "the scheduler has no worker; waiting for `dask worker ADDRESS`."
                    warnings.warn(message, EvolveWarning, stacklevel=2)
            room = min(most, max(2 * (threads or 0), 2)) - len(running)
            for job in islice(jobs, max(room, 0)):
                submit(job)
            if not running:
                if not suspects:
                    return
                alone = True
                submit(suspects.popleft())
            with client.as_current(), suppress(TimeoutError):
                wait(list(running), _RECOUNT_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                job = running.pop(future)
                if outcome := _outcome(future):
                    yield outcome
                elif alone:
                    yield job.failed(f"several {WORKERS_DIED}")
                else:
                    suspects.append(job)
    except (OSError, CancelledError, RuntimeError) as error:
        if "deserializ" in str(error):
            raise InputError(_NOT_INSTALLED) from None
        raise InputError(
            "the Dask scheduler was lost; `evolve resume` completes a sweep that has an archive."
        ) from None
    finally:
        for future in running:
            future.release()
