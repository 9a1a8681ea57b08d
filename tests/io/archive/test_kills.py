"""A real writer is killed with SIGKILL at 50 seeded moments."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the writers are forked")

KILLS = 50
TIMES = np.linspace(0, 0.07, 8).tolist()
KINDS = [
    ("frank(theta=2)", {}),
    ("frank(theta=5)", {"solver": "fd"}),
    ("fgm(theta=1)", {"maturity": 0.1}),
    ("frank(theta=-3)", {"solver": "fd", "scheme": "implicit", "dt": 0.003, "maturity": 0.07}),
    ("data.csv", {}),
    ("data.csv", {"solver": "fd", "scheme": "explicit"}),
]


def test_no_finished_frame_is_lost_and_every_resume_equals_the_unbroken_run(
    tmp_path, unbroken, root
):
    data = tmp_path / "data.csv"
    np.savetxt(data, evolve.Gumbel(2).sample(300, rng=0), delimiter=",", header="x,y", comments="")
    kinds = [{"source": s, "times": TIMES, "settings": {"grid": 24} | more} for s, more in KINDS]
    wanted = [
        evolve.solve(
            data if kind["source"] == data.name else kind["source"], TIMES, **kind["settings"]
        )
        for kind in kinds
    ]
    evolve.save(unbroken, old := tmp_path / "old.h5")
    replacing = range(2, KILLS, 5)
    for seed in replacing:
        shutil.copy(old, tmp_path / f"{seed}.h5")
    killer = subprocess.run(
        [sys.executable, Path(__file__).with_name("killer.py"), tmp_path],
        input=json.dumps([kinds[seed % len(kinds)] for seed in range(KILLS)]),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(root)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    data.unlink()
    counts = set()
    for seed, reported in enumerate(json.loads(killer.stdout)):
        path, whole = tmp_path / f"{seed}.h5", wanted[seed % len(kinds)]
        place = path
        if seed in replacing and path.read_bytes() == old.read_bytes():
            place = tmp_path / f"{seed}.h5.partial"
        elif seed in replacing:
            assert len(reported) == len(TIMES)
        if not place.exists():
            assert not reported
            continue
        with h5py.File(place) as file:
            kept = np.flatnonzero(file["ledger/done"][()])
            for name in ("cdf", "tau", "rho", "l2_distance", "min_volume", "error"):
                np.testing.assert_array_equal(file[name][()][kept], whole[name].values[kept])
        assert set(reported) <= set(kept)
        if len(kept) not in counts:
            with warnings.catch_warnings(action="ignore"), evolve.load(place) as loaded:
                assert ("unfinished" in loaded.attrs) == (len(kept) < len(TIMES))
                xr.testing.assert_equal(loaded, whole.isel(time=kept))
        counts.add(len(kept))
        with evolve.resume(path) as resumed:
            xr.testing.assert_allclose(resumed, whole, rtol=0, atol=1e-13)
            assert "unfinished" not in resumed.attrs
    assert len(counts) > 5
    assert not list(tmp_path.glob("[0-9]*.partial"))
