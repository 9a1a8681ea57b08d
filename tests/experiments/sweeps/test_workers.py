"""Sweeps on this machine's cores, whose workers, or whose parent, may die."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import evolve
from evolve.experiments.sweeps import jobs, workers

SWEEP = {
    "source": "frank(theta={theta})",
    "lists": {"theta": list(range(1, 9))},
    "times": [0.02, 0.1],
    "grid": 8,
}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the workers are forked")


@pytest.fixture(scope="module")
def alone():
    return evolve.sweep(**SWEEP, workers=1)


@pytest.fixture
def forked(monkeypatch):
    """Workers inherit this process's patches, whatever idle threads earlier tests have left."""
    monkeypatch.setattr(threading, "active_count", lambda: 1)


@on_linux
def test_two_workers_give_the_same_numbers_with_one_thread_each(
    alone, forked, monkeypatch, tmp_path
):
    def perform(job):
        threads = max(library["num_threads"] for library in threadpool_info())
        (tmp_path / f"{os.getpid()}").write_text(str(threads))
        return jobs.perform(job)

    monkeypatch.setattr(workers, "perform", perform)
    with threadpool_limits(2):
        xr.testing.assert_identical(evolve.sweep(**SWEEP, workers=2), alone)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1", "1"]
    assert not any(Path("/proc", path.name).exists() for path in tmp_path.iterdir())


@on_linux
def test_a_worker_that_dies_is_replaced_by_a_fresh_process(alone, forked, monkeypatch):
    def perform(job):
        if job.record == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return jobs.perform(job)

    monkeypatch.setattr(workers, "perform", perform)
    xr.testing.assert_identical(evolve.sweep(**SWEEP, workers=2), alone)


@on_linux
def test_a_member_that_kills_every_worker_fails_alone_and_resume_tries_it_again(
    alone, forked, monkeypatch, tmp_path
):
    def perform(job):
        return os._exit(1) if job.record == 3 else jobs.perform(job)

    monkeypatch.setattr(workers, "perform", perform)
    monkeypatch.setattr(workers._Worker, "_spawn", workers._Worker._fork)
    with pytest.warns(evolve.EvolveWarning, match="1 member"):
        found = evolve.sweep(**SWEEP, workers=2, store=tmp_path / "s.h5")
    assert "died on it" in json.loads(found.attrs["failures"])[0]["reason"]
    xr.testing.assert_equal(found.drop_sel(theta=4), alone.drop_sel(theta=4))
    found.close()
    monkeypatch.undo()
    with evolve.resume(tmp_path / "s.h5", workers=1) as resumed:
        xr.testing.assert_identical(resumed, alone)


@on_linux
def test_a_refused_fork_costs_only_time(alone, forked, monkeypatch):
    def refuse():
        raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM))

    monkeypatch.setattr(os, "fork", refuse)
    xr.testing.assert_identical(evolve.sweep(**SWEEP, workers=2), alone)


def running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("fork", [pytest.param(True, marks=on_linux), False])
def test_a_killed_script_with_no_guard_leaves_no_worker_and_resumes_with_the_members_left(
    alone, tmp_path, root, solved, fork
):
    (script := tmp_path / "script.py").write_text(f"""if True:
        import os, psutil, evolve
        from evolve.io.archive.writing import Writer

        def write(self, *arguments, real=Writer.write):
            real(self, *arguments)
            if self.done.sum() == 5:
                print(*(child.pid for child in psutil.Process().children()), flush=True)
                psutil.Process().kill()

        Writer.write = write
        if not {fork}:
            vars(os).pop("fork", None)
        evolve.sweep(**{SWEEP!r}, workers=2, store={str(tmp_path / "s.h5")!r})
    """)
    environment = os.environ | {"PYTHONPATH": str(root)}
    parent = subprocess.run([sys.executable, script], env=environment, stdout=subprocess.PIPE)
    pids = parent.stdout.decode().split()
    assert parent.returncode and len(pids) == 2
    with pytest.warns(evolve.EvolveWarning, match="5 of 8 members"):
        stopped = evolve.load(tmp_path / "s.h5")
    with stopped:
        left = stopped.cdf.isnull().all(("time", "u", "v")).values
        xr.testing.assert_equal(stopped.isel(theta=~left), alone.isel(theta=~left))
    with evolve.resume(tmp_path / "s.h5", workers=1) as resumed:
        xr.testing.assert_identical(resumed, alone)
    assert solved == np.flatnonzero(left).tolist() and len(solved) == 3
    deadline = time.monotonic() + 30
    while any(map(running, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
