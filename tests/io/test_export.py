import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import evolve


@pytest.fixture(scope="module")
def run():
    return evolve.solve("amh(theta=0.8, alpha=2)", [0, 0.1 / 3], grid=4, diffusivity=(1, 5))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "a.csv"

    def text(dataset, **keywords):
        evolve.export(dataset, path, overwrite=True, **keywords)
        return io.StringIO(path.read_bytes().decode(), newline="")

    return text


def test_every_digit_of_the_measures_comes_back(run, exported):
    found = pd.read_csv(exported(run), dtype=str).map(float).set_index("time")
    xr.testing.assert_equal(found.to_xarray(), run.drop_dims(["u", "v"]))


def test_a_frame_is_chosen_by_the_digits_that_show_prints(run, exported):
    lopsided = run.assign(cdf=run.cdf * (1 + run.u))
    text = exported(lopsided, time="0.03333333333")
    found = pd.read_csv(text, dtype=str).map(float).set_index(["time", "u", "v"])
    xr.testing.assert_equal(found.to_xarray().cdf, lopsided.cdf[1:])


def test_dates_are_written_and_chosen_in_iso_form(run, exported):
    dated = run.assign_coords(time=np.array(["2020-03-13", "2020-03-16"], "datetime64[s]"))
    assert pd.read_csv(exported(dated)).time.tolist() == ["2020-03-13", "2020-03-16"]
    assert pd.read_csv(exported(dated, time="2020-03-16")).time.tolist() == ["2020-03-16"] * 25
    with pytest.raises(evolve.InputError, match="nearest is at 2020-03-16"):
        exported(dated, time="2020-03-15")


@pytest.mark.parametrize(
    ("dropped", "time", "words"),
    [
        ([], 0.03, "nearest is at 0.0333"),
        ([], "soon", "must be a number"),
        ("cdf", 0, "no surfaces"),
    ],
)
def test_a_frame_that_is_not_there_is_refused(run, tmp_path, dropped, time, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.export(run.drop_vars(dropped), tmp_path / "a.csv", time=time)
    assert not list(tmp_path.iterdir())


@settings(max_examples=30)
@given(st.text("=+-@＝ \t\r\n;,\"'a(", min_size=1, max_size=6))
@example('=HYPERLINK("x")')
@example("a;=1+1")
def test_no_text_becomes_a_formula_however_the_file_is_split(exported, text):
    dataset = xr.Dataset({text: (("name", "time"), [[1.0]])}, {"name": [text], "time": [0]})
    lines = list(exported(dataset))
    for delimiter in ",;\t":
        for row in csv.reader(lines, delimiter=delimiter):
            assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for cell in row)
    assert list(csv.reader(lines))[1][0].replace("'", "") == text.replace("'", "")


def test_negative_numbers_stay_numbers(run, exported):
    assert pd.read_csv(exported(-run)).tau.tolist() == pytest.approx(-run.tau.values)
