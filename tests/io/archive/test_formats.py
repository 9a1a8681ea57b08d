"""Archives that earlier releases wrote open whole, for ever.

Never write the files under formats/ again: a new format gets a new folder. Each recorded.json
holds the values that were in memory when its archives were made.
"""

import json
import shutil
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve

pytestmark = pytest.mark.filterwarnings("ignore:.*is unfinished")

FORMATS = Path(__file__).with_name("formats")
ARCHIVES = {
    f"{listing.parent.name}/{name}.h5": recorded
    for listing in sorted(FORMATS.glob("*/recorded.json"))
    for name, recorded in json.loads(listing.read_text()).items()
}
PROBLEMS = {
    "fd": "2-increasing",
    "sweep": "out of range",
    "unfinished": "unfinished",
    "unfinished_sweep": "unfinished",
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_it_opens_with_the_recorded_values(name):
    recorded = ARCHIVES[name]
    with evolve.load(FORMATS / name) as found:
        for key, value in recorded["attrs"].items():
            assert np.asarray(found.attrs[key]).tolist() == value
        for key, variable in recorded["variables"].items():
            assert list(found[key].dims) == variable["dims"]
            wanted = np.array(variable["values"], found[key].dtype)
            np.testing.assert_array_equal(found[key], wanted)
    problems, cause = evolve.verify(FORMATS / name).problems, PROBLEMS.get(Path(name).stem)
    assert bool(problems) == bool(cause) and all(cause in problem for problem in problems)


@pytest.mark.parametrize("name", ["1/sweep", "1/history", "2/many", "2/history"])
def test_the_netcdf_library_reads_dates_and_text(name):
    with xr.open_dataset(FORMATS / f"{name}.h5", engine="netcdf4") as found:
        for key, variable in ARCHIVES[f"{name}.h5"]["variables"].items():
            wanted = np.array(variable["values"], found[key].dtype)
            np.testing.assert_array_equal(found[key], wanted)


def test_unfinished_ones_can_still_be_resumed(tmp_path):
    with evolve.resume(shutil.copy(FORMATS / "1/unfinished.h5", tmp_path)) as run:
        wanted = evolve.Evolved(evolve.Frank(5), t=0.1).kendall_tau()
        assert run.tau[-1] == pytest.approx(wanted, abs=1e-10)
    with evolve.resume(shutil.copy(FORMATS / "1/unfinished_sweep.h5", tmp_path)) as sweep:
        np.testing.assert_allclose(sweep.rho[1], 3 * sweep.rho[0], atol=1e-10)


def test_unfinished_ones_of_format_2_too(tmp_path):
    with evolve.resume(shutil.copy(FORMATS / "2/unfinished.h5", tmp_path)) as run:
        whole = ARCHIVES["2/many.h5"]["variables"]
        for name in ("cdf", "tau"):
            np.testing.assert_allclose(run[name], whole[name]["values"], rtol=0, atol=1e-9)


def test_the_stored_data_still_define_their_run():
    from evolve.driver.origin import start_of

    with evolve.load(FORMATS / "1/data.h5") as run:
        again = evolve.solve(start_of(run).copula, run.time, **json.loads(run.attrs["settings"]))
        np.testing.assert_allclose(again.cdf, run.cdf, rtol=0, atol=1e-10)


def assert_checksums_follow_the_manual(file):
    def text(value):
        plain = lambda item: item.decode() if isinstance(item, bytes) else item.tolist()  # noqa: E731
        return json.dumps(value, sort_keys=True, default=plain).encode()

    ledger = file["ledger"]
    dims, names = (json.loads(ledger.attrs[key]) for key in ("dimensions", "variables"))
    for record, place in enumerate(np.ndindex(*(len(file[dim]) for dim in dims))):
        parts = [*(file[name][place] for name in names), ledger["note"][record]]
        crc = zlib.crc32(b"".join(part.tobytes() for part in parts))
        assert not ledger["done"][record] or crc == ledger["checksum"][record]
    left_out = ("header_checksum", "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
    attributes = {
        name: {k: item.attrs[k] for k in item.attrs if k[0] != "_" and k not in left_out}
        for name, item in [("/", file), *file.items()]
    }
    others = [file[name][()] for name in sorted(set(file) - {"ledger", *names})]
    parts = [text(attributes), *(text(x) if x.dtype == object else x.tobytes() for x in others)]
    assert zlib.crc32(b"".join(parts)) == ledger.attrs["header_checksum"]


def test_old_and_new_checksums_are_as_the_manual_describes_them(archive):
    for path in [archive, *FORMATS.glob("1/*.h5")]:
        with h5py.File(path) as file:
            assert_checksums_follow_the_manual(file)
