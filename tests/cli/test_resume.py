"""Runs that were stopped, and what `evolve resume` makes of them."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.io.archive.writing import Writer

pytestmark = pytest.mark.filterwarnings("ignore::evolve.errors.EvolveWarning")

UNSTABLE = ("run", "comonotone", "--solver", "fd", "--dt", 0.01, "--grid", 32)


@pytest.fixture
def stop_after(monkeypatch):
    @contextmanager
    def stopping(frames):
        def write(self, *arguments, real=Writer.write):
            if self.done.sum() == frames:
                raise KeyboardInterrupt
            real(self, *arguments)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Writer, "write", write)
            yield

    return stopping


@pytest.mark.parametrize(
    ("copula", "times", "settings"),
    [
        (lambda u, v: u * v * (2 - u - v + u * v), [0, 0.02, 0.05, 0.1], {"track": "beta"}),
        ("frank(theta=4)", [0, 1e-7, 1e-4, 0.1], {"diffusivity": (1, 3), "surfaces": False}),
        ("frank(theta=4)", [0, 0.01, 0.02, 0.1], {"solver": "fd", "surfaces": False}),
        ("frank(theta=4)", [0, 0.6, 0.7, 1], {"solver": "fd", "track": "lambda(0.9)"}),
        (np.eye(20)[::-1] / 20, [0, 0.02, 0.05, 0.1], {"solver": "fd", "maturity": 0.1}),
    ],
    ids=["callable", "early", "no surfaces", "faded", "masses, backward"],
)
def test_a_run_stopped_twice_equals_the_unbroken_one(tmp_path, stop_after, copula, times, settings):
    path = tmp_path / "a.h5"
    with stop_after(1):
        evolve.solve(copula, times, grid=8, store=path, **settings)
    with stop_after(3):
        evolve.resume(path)
    with evolve.resume(path) as found:
        wanted = evolve.solve(copula, times, grid=8, **settings)
        xr.testing.assert_allclose(found, wanted, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "timing",
    [("--times", "0,0.0001,0.02,0.03"), ("--times", "0,0.01,0.0299,0.03", "--maturity", 0.03)],
)
def test_a_violation_keeps_the_frames_before_it_and_can_be_passed(cli, timing):
    stopped = cli(*UNSTABLE, *timing, "-o", "a.h5")
    assert stopped.status == 1 and "keeps the 2 finished" in stopped.err
    shown = cli("show", "a.h5").out
    assert "UNFINISHED: 2 of 4 frames" in shown and "Check FAILED" in shown
    assert cli("resume", "a.h5").status == 1
    found = cli("resume", "a.h5", "--on-violation", "warn", "--json").json
    wanted = cli(*UNSTABLE, *timing, "--on-violation", "warn", "--json").json
    for name in ("time", "tau", "rho", "l2_distance", "min_volume", "error"):
        np.testing.assert_allclose(found[name], wanted[name], rtol=0, atol=1e-13)
    assert found["finished"] and found["violations"]
    assert [x["time"] for x in found["violations"]] == [x["time"] for x in wanted["violations"]]


def test_a_whole_archive_is_left_as_it_is(cli):
    ran = cli(
        "run", "fgm(theta=1)", "--times", 0.1, "--grid", 4, "-o", "a.h5", "--compress", "--json"
    )
    before = Path("a.h5").stat()
    assert cli("resume", "a.h5", "--json").json == ran.json
    assert "not a sweep" in cli("resume", "a.h5", "--workers", 2).err
    assert "unknown on_violation" in cli("resume", "a.h5", "--on-violation", "clip").err
    assert Path("a.h5").stat().st_mtime_ns == before.st_mtime_ns
