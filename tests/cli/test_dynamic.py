import pytest

import evolve

DATA = ("--columns", "JPY_per_USD", "JPY_per_EUR", "--returns")


def test_dynamic(cli, download):
    download(1500)
    flags = ("dynamic", "y.csv", *DATA, "--family", "gumbel", "--step", 500, "--grid", 4)
    fit = evolve.Dynamic.fit(evolve.read_pairs("y.csv", [2, 3], returns=True), family="gumbel")
    assert f"loglik {fit.loglik:.2f}" in cli(*flags, "-o", "a.h5").out
    found = cli(*flags, "--json").json
    assert found["model"]["standard_errors"] == fit.standard_errors
    assert found["tau"] == pytest.approx([1 - 1 / theta for theta in found["parameter"]])
    assert cli("show", "a.h5", "--json").json["tau"] == found["tau"]


def test_bad_input_exits_2(cli, download):
    download(200)
    result = cli("dynamic", "y.csv", *DATA, "--family", "joe")
    assert (result.status, result.out) == (2, "")
    assert "Choose from" in result.err
