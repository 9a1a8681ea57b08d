"""Independent pieces of array work on a pool of threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 8  # the work is bound by memory, and each thread holds a frame or two


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[object]:
    """Holds BLAS to one thread. Its others spin for a while after each call, and take a core."""
    return _blas().limit(limits=1)


def ordered_map(f: Callable[[T], R], items: Iterable[T], threaded: bool = True) -> Iterator[R]:
    """f over the items, in order and only a few ahead of the consumer.

    It takes as many threads as BLAS would, and holds BLAS to one meanwhile. So OMP_NUM_THREADS
    and the limits of a sweep's workers apply here too.
    """
    threads = [library["num_threads"] for library in _blas().info()] if threaded else []
    workers = min(*threads, MAX_THREADS) if threads else 1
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
