"""Independent pieces of array work on a pool of threads."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from evolve.limits import usable_cores

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 8  # the work is bound by memory, and each thread holds a frame or two
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@lru_cache(maxsize=1)
def _blas_among(modules: int) -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _blas() -> ThreadpoolController:
    """The BLAS libraries in this process. An import, such as SciPy's, may bring another."""
    return _blas_among(len(sys.modules))


class _SharedLimit:
    """BLAS's limit belongs to the whole process, so the first in sets it and the last out lifts it.

    If each thread restored what it had found, the last might restore another's limit.
    """

    def __init__(self) -> None:
        self.holders = 0
        self._lock, self._restoring = threading.RLock(), ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self.holders:
                self._restoring.enter_context(_blas().limit(limits=1))
            self.holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.holders -= 1
            if not self.holders:
                self._restoring.close()


_LIMIT = _SharedLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Holds BLAS to one thread. Its others spin for a while after each call, and take a core."""
    return _LIMIT


def _allowed_threads() -> int:
    """As many as BLAS would take. Apple's Accelerate does not say, so the environment decides."""
    if _LIMIT.holders:
        return 1
    if counts := [library["num_threads"] for library in _blas().info()]:
        return min(counts)
    asked = (os.environ.get(name, "") for name in THREAD_VARIABLES)
    return min([usable_cores(), *(int(text) for text in asked if text.isdecimal() and int(text))])


def ordered_map(f: Callable[[T], R], items: Iterable[T], threaded: bool = True) -> Iterator[R]:
    """f over the items, in order and only a few ahead of the consumer.

    It takes as many threads as BLAS would, and holds BLAS to one meanwhile. So OMP_NUM_THREADS
    and the limits of a sweep's workers apply here too.
    """
    workers = min(_allowed_threads(), MAX_THREADS) if threaded else 1
    if workers < 2:
        yield from map(f, items)
        return
    pending: deque[Future[R]] = deque()
    with one_blas_thread(), ThreadPoolExecutor(workers) as pool:
        for item in items:
            pending.append(pool.submit(f, item))
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
