"""Sweeps on a real Dask cluster, which these tests start on the loopback address."""

import logging
import os
import signal
import socket
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.experiments.sweeps import cluster
from evolve.io.archive.writing import Writer

distributed = pytest.importorskip("distributed")

SWEEP = {
    "source": "frank(theta={theta})",
    "lists": {"theta": list(range(1, 9)), "solver": ["spectral", "fd"]},
    "times": [0.02, 0.1],
    "grid": 8,
}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two worker processes, which run in a folder of their own and are not restarted."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    folder = str(tmp_path_factory.mktemp("cluster"))
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=folder, **options
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        for nanny in local.workers.values():
            nanny.process.on_exit = None
        client.run(os.chdir, folder)
        yield client


def test_a_worker_is_killed_midway_and_the_numbers_equal_the_local_sweep(
    client, tmp_path, monkeypatch
):
    address, pid = client.run(os.getpid).popitem()

    def write(self, *arguments, real=Writer.write):
        real(self, *arguments)
        if self.done.sum() == 5:
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(Writer, "write", write)
    with evolve.sweep(**SWEEP, client=client, store=tmp_path / "s.h5") as found:
        xr.testing.assert_identical(found, evolve.sweep(**SWEEP, workers=1))
    assert address not in client.nthreads() and client.status == "running"


def test_the_command_sends_data_to_workers_that_cannot_see_the_file(cli, client, tmp_path, solved):
    rows = "\n".join(f"{x},{y}" for x, y in evolve.Frank(3).sample(300, rng=0))
    (tmp_path / "d.csv").write_text("x,y\n" + rows)
    (tmp_path / "s.toml").write_text(
        'source = "d.csv"\ntimes = [0, 0.1]\ngrid = 8\nworkers = 1\n[sweep]\ndiffusivity = [1, 2]'
    )
    remote = cli("sweep", "s.toml", "--scheduler", client.scheduler.address, "--json")
    assert remote.status == 0 and not solved
    assert remote.json == cli("sweep", "s.toml", "--json").json


def test_a_worker_of_another_version_is_refused(client):
    def become(version):
        import evolve.version

        evolve.version.__version__ = version

    client.run(become, "0.0.1")
    try:
        with pytest.raises(evolve.InputError, match=r"worker has evolve 0\.0\.1"):
            evolve.sweep(**SWEEP, client=client)
    finally:
        client.run(become, evolve.__version__)


def test_members_that_shared_a_worker_with_a_deadly_one_are_tried_again(client, monkeypatch):
    """The deaths are simulated: Dask gives up the first four jobs, and the first ever after."""
    submitted = []

    def given_up():
        raise distributed.KilledWorker("job", SimpleNamespace(address="here"), 3)

    def submit(function, version, job, real=client.submit, **keywords):
        submitted.append(job.record)
        if len(submitted) <= 4 or job.record == 0:
            return real(given_up, **keywords)
        return real(function, version, job, **keywords)

    monkeypatch.setattr(client, "submit", submit)
    with pytest.warns(evolve.EvolveWarning, match="1 member"):
        found = evolve.sweep(**SWEEP, client=client)
    assert np.flatnonzero(found.tau[..., 0].isnull()).tolist() == [0]
    assert sorted(submitted[-4:]) == [0, 1, 2, 3] and len(submitted) == 20


def test_an_address_at_which_nothing_listens_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", ""):
            with pytest.raises(evolve.InputError, match="no Dask scheduler answers"):
                evolve.sweep(**SWEEP, scheduler=address, store=tmp_path / "s.h5")
    assert not list(tmp_path.iterdir())
