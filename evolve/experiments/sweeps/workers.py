"""Solving jobs on this machine's cores.

multiprocessing does not serve here: its safe ways to start a worker run the user's script again,
and its workers outlive a parent that is killed. A worker here is a process at the end of two
pipes, which only it and its parent hold, and it ends as soon as they close.
"""

import gc
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import IO, NoReturn

from threadpoolctl import threadpool_limits

from evolve.errors import EvolveWarning, InputError
from evolve.experiments.sweeps.jobs import Job, Outcome, perform

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_BROKEN = (OSError, EOFError, pickle.UnpicklingError)
_READY = "ready"
_PIPE_BYTES = 2**20  # the most that Linux allows: fewer trips to the kernel for each surface


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _perform_quietly(job: Job) -> Outcome:
    with warnings.catch_warnings():  # the sweep warns once of all its violations
        warnings.filterwarnings("ignore", "at t = ", EvolveWarning)
        return perform(job)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """A worker's life. A thread listens, so that the parent's end is noticed in mid-job too."""
    waiting: SimpleQueue[Job] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            os._exit(0)

    try:
        threading.Thread(target=listen, daemon=True).start()
        _send(_READY, replies)
        while True:
            _send(_perform_quietly(waiting.get()), replies)
    finally:
        os._exit(1)


class _Worker:
    """One process, which is replaced if it dies."""

    def __init__(self, fork: bool) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        if fork:
            self._fork()
        else:
            self._spawn()

    def _fork(self) -> None:
        import fcntl

        (jobs_out, jobs_in), (outcomes_out, outcomes_in) = os.pipe(), os.pipe()
        with suppress(OSError):
            fcntl.fcntl(outcomes_in, getattr(fcntl, "F_SETPIPE_SZ"), _PIPE_BYTES)  # noqa: B009
        self._pid = os.fork()
        if not self._pid:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                gc.freeze()
                os.environ.update(_ONE_THREAD)
                # Let go of the parent's locks and of other workers' pipes, but keep their numbers
                # taken, since inherited objects still believe that they own them.
                nowhere = os.open(os.devnull, os.O_RDWR)
                held = {int(entry.name) for entry in Path("/proc/self/fd").iterdir()}
                for descriptor in held - {2, nowhere, jobs_out, outcomes_in}:
                    os.dup2(nowhere, descriptor)
                serve(os.fdopen(jobs_out, "rb"), os.fdopen(outcomes_in, "wb"))
            finally:
                os._exit(1)
        os.close(jobs_out)
        os.close(outcomes_in)
        self._requests: IO[bytes] = os.fdopen(jobs_in, "wb")
        self._replies: IO[bytes] = os.fdopen(outcomes_out, "rb")

    def _spawn(self) -> None:
        # The replies take over standard output before any import can print to it.
        program = (
            "import os, sys; replies = os.fdopen(os.dup(1), 'wb'); os.dup2(2, 1); "
            f"from {__name__} import serve; serve(sys.stdin.buffer, replies)"
        )
        folders = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": folders},
            start_new_session=True,  # Ctrl-C is for the parent alone
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout

    def _end(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        else:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()

    def solve(self, job: Job) -> Outcome:
        """The outcome of a job, which fails if two processes in a row die of it."""
        for _ in range(2):
            with suppress(*_BROKEN):
                self._ready = self._ready or pickle.load(self._replies) == _READY
                _send(job, self._requests)
                return pickle.load(self._replies)
            with self._lock:
                if self._closed:
                    raise EOFError
                started, self._ready = self._ready, False
                self._end()
                self._spawn()
        if not started:
            raise InputError("a worker process cannot be started; use --workers 1.")
        return job.failed("two workers in a row died on it, perhaps for lack of memory.")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._end()


def locally(jobs: Iterator[Job], count: int) -> Generator[Outcome, None, None]:
    """Solve jobs on `count` cores, with one thread of BLAS on each."""
    with threadpool_limits(1), ExitStack() as stack:
        if count == 1:
            yield from map(_perform_quietly, jobs)
            return
        # A fork saves each worker a second of imports, but is safe only with no other thread.
        fork = Path("/proc/self/fd").is_dir() and threading.active_count() == 1
        threads = stack.enter_context(ThreadPoolExecutor(count))
        idle: SimpleQueue[_Worker] = SimpleQueue()
        for _ in range(count):
            idle.put(worker := _Worker(fork))
            stack.callback(worker.close)

        def solve(job: Job) -> Outcome:
            worker = idle.get()
            try:
                return worker.solve(job)
            finally:
                idle.put(worker)

        running: set[Future[Outcome]] = set()
        while running := running | {
            threads.submit(solve, job) for job in islice(jobs, 2 * count - len(running))
        }:
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            while finished:
                yield finished.pop().result()
