"""Solving jobs on this machine's cores.

multiprocessing does not serve here: its safe ways to start a worker run the user's script again,
and its workers outlive a parent that is killed. A worker here is a process at the end of two
pipes, which only it and its parent hold, and it ends as soon as they close.

A worker is a new interpreter. Where a fork is safe, the first ones are forked instead, which does
nothing but spare each its imports: a fifth of the time of a sweep of 200 small members.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import IO, NoReturn

from evolve.errors import InputError
from evolve.experiments.sweeps.jobs import Job, Outcome, perform
from evolve.io.archive.notes import WORKERS_DIED
from evolve.numerics.threads import THREAD_VARIABLES, one_blas_thread

_ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")
_BROKEN = (OSError, EOFError, pickle.UnpicklingError)
_READY = "ready"
_PIPE_BYTES = 2**20  # the most that Linux allows: fewer trips to the kernel for each surface
_DESCRIPTORS = Path("/proc/self/fd")

# The pipes leave the standard streams before any import. One might print into the replies; and on
# Windows a library that so much as looks at standard input hangs while a thread is reading it.
_PROGRAM = f"""
import os
pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
for stream in (0, 1):
    os.dup2(os.open(os.devnull, os.O_RDWR), stream)
from {__name__} import serve
serve(*pipes)
"""


def _fork_is_safe() -> bool:
    """On Linux, and with no other thread, whose locks the child would never see released."""
    on_linux = sys.platform == "linux" and hasattr(os, "fork") and _DESCRIPTORS.is_dir()
    return on_linux and threading.active_count() == 1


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
            _send(perform(waiting.get()), replies)
    finally:
        os._exit(1)


class _Worker:
    """One process, which is replaced if it dies."""

    def __init__(self, fork: bool) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        if fork:
            with suppress(OSError):  # as a sandbox, or a shortage of memory, may refuse it
                self._fork()
                return
        self._spawn()

    def _fork(self) -> None:
        import fcntl

        (jobs_out, jobs_in), (outcomes_out, outcomes_in) = os.pipe(), os.pipe()
        with suppress(OSError):
            fcntl.fcntl(outcomes_in, getattr(fcntl, "F_SETPIPE_SZ"), _PIPE_BYTES)  # noqa: B009
        try:
            self._pid = os.fork()
        except OSError:
            for end in (jobs_out, jobs_in, outcomes_out, outcomes_in):
                os.close(end)
            raise
        if not self._pid:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                gc.freeze()
                os.environ.update(_ONE_THREAD)
                # Let go of the parent's locks and of other workers' pipes, but keep their numbers
                # taken, since inherited objects still believe that they own them.
                nowhere = os.open(os.devnull, os.O_RDWR)
                held = {int(entry.name) for entry in _DESCRIPTORS.iterdir()}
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
        folders = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": folders},
            start_new_session=True,  # Ctrl-C is for the parent alone, and so on Windows:
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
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
        return job.failed(f"two {WORKERS_DIED}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._end()


def locally(jobs: Iterator[Job], count: int) -> Generator[Outcome, None, None]:
    """Solve jobs on `count` cores, with one thread of BLAS on each."""
    with one_blas_thread(), ExitStack() as stack:
        if count == 1:
            yield from map(perform, jobs)
            return
        fork = _fork_is_safe()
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
