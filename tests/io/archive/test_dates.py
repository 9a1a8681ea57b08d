"""Dates of any year go through an archive and an export."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import evolve

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=4)
@given(st.lists(st.datetimes(), min_size=2, max_size=2), st.sampled_from(["D", "s", "ms", "us"]))
@example(["0001-01-01", "9999-12-31T23:59:59.999999"], "us")
@example(["1969-12-31T23:59:59", "1970-01-01"], "s")
@example(["1582-10-10T12:00:00.001", "2604-07-21"], "ms")
@example(["1677-09-21", "2262-04-12"], "D")
@example(["2020-01-01", "2020-01-01T00:00:00.000000001"], "ns")
def test_they_come_back_and_choose_their_frame(unbroken, tmp_path_factory, moments, unit):
    dates = np.unique(np.array(moments, f"datetime64[{unit}]"))
    run = unbroken.isel(time=slice(len(dates))).assign_coords(time=dates)
    run["seen"] = "time", np.array([*dates[1:], "NaT"], dates.dtype)
    folder = tmp_path_factory.mktemp("dates")
    evolve.save(run, archive := folder / "a.h5")
    with evolve.load(archive) as found:
        for name in ("time", "seen"):
            assert list(map(str, found[name].values.astype(dates.dtype))) == list(
                map(str, run[name].values.astype(dates.dtype))
            )
    assert evolve.verify(archive)
    for time, wanted in [(None, dates), (str(dates[-1]), dates[-1:])]:
        evolve.export(archive, table := folder / "a.csv", time=time, overwrite=True)
        written = [line.split(",")[0] for line in table.read_text().splitlines()[1:]]
        np.testing.assert_array_equal(np.unique(np.array(written, dates.dtype)), wanted)


def test_a_far_date_does_not_wrap_around_to_a_near_one(unbroken, tmp_path):
    far = np.datetime64("2604-07-21T23:34:33")
    run = unbroken.isel(time=[0])
    wrapped = np.array([(far.astype(int).item() * 10**9) % 2**64], "datetime64[ns]")
    with pytest.raises(evolve.InputError, match="nearest is at 2019"):
        evolve.export(run.assign_coords(time=wrapped), tmp_path / "a.csv", time=str(far))


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_reads_them(unbroken, tmp_path, engine):
    run = unbroken.assign_coords(time=np.arange(5).astype("datetime64[D]"))
    evolve.save(run, tmp_path / "a.h5")
    with xr.open_dataset(tmp_path / "a.h5", engine=engine) as found:
        xr.testing.assert_equal(found, run)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_reads_far_ones_as_the_manual_says(unbroken, tmp_path, engine):
    dates = np.array(["0001-01-01", "1582-10-10", "9999-12-31"], "datetime64[s]")
    evolve.save(unbroken.isel(time=slice(3)).assign_coords(time=dates), tmp_path / "a.h5")
    coder = xr.coders.CFDatetimeCoder(time_unit="s")
    with xr.open_dataset(tmp_path / "a.h5", engine=engine, decode_times=coder) as found:
        np.testing.assert_array_equal(found.time, dates)


@pytest.mark.skipif(not shutil.which("ncdump"), reason="netCDF's tools are not installed")
def test_ncdump_reads_them(unbroken, tmp_path):
    dates = ["1066-10-14", "2020-03-16", "2300-01-01"]
    run = unbroken.isel(time=slice(3)).assign_coords(time=np.array(dates, "datetime64[s]"))
    evolve.save(run, tmp_path / "a.h5")
    text = subprocess.check_output(["ncdump", "-t", "-v", "time", tmp_path / "a.h5"], text=True)
    assert all(f'"{date}"' in text for date in dates)


@pytest.mark.parametrize("first", [1, 1660, 2230, 9940])
def test_a_history_is_appended_to_across_the_reach_of_nanoseconds(tmp_path, first):
    years = (np.arange(first, first + 60) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    data = pd.DataFrame(evolve.Gaussian(0.5).sample(60, rng=0), years, ["a", "b"])
    settings = {"window": 20, "step": 20, "grid": 4, "bootstrap": 0}
    assert evolve.append_history(data[:20], tmp_path / "h.h5", **settings) == 1
    assert evolve.append_history(data, tmp_path / "h.h5") == 2
    with evolve.load(tmp_path / "h.h5") as found:
        np.testing.assert_array_equal(found.time.values.astype(years.dtype), years[19::20])
        np.testing.assert_array_equal(found.data_time.values.astype(years.dtype), years)
        np.testing.assert_array_equal(found.cdf, evolve.history(data, **settings).cdf)
