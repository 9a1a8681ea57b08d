"""Each command takes every kind of source that makes sense for it."""

import csv
from pathlib import Path

import pytest

import evolve

READ = ("--columns", "JPY_per_USD,JPY_per_EUR", "--returns")


@pytest.fixture
def kinds(cli, download):
    """The same data as a file, an experiment file, a run's archive and a history's."""
    download(120)
    Path("y.toml").write_text(
        'source = "y.csv"\ncolumns = "JPY_per_USD,JPY_per_EUR"\nreturns = true\noutput = "no.h5"'
    )
    assert cli("run", "y.csv", *READ, "--grid", 8, "-o", "run.h5").status == 0
    quick = ("--window", 50, "--bootstrap", 0, "--grid", 8)
    assert cli("history", "y.csv", *READ, *quick, "-o", "history.h5").status == 0
    return [("y.csv", *READ), ("y.toml",), ("run.h5",), ("history.h5",)]


@pytest.mark.parametrize(
    ("command", "key"),
    [
        (("fit", "--families", "frank"), "fits"),
        (("history", "--window", 60, "--bootstrap", 0), "tau"),
        (("run", "--times", "0,0.1", "--grid", 8, "-o", "new.h5", "--overwrite"), "tau"),
    ],
)
def test_data_in_any_form(cli, kinds, command, key):
    first, *others = (cli(command[0], *kind, *command[1:], "--json").json for kind in kinds)
    assert [other[key] for other in others] == [first[key]] * 3
    assert [other["data"] for other in others] == [first["data"]] * 3


def test_results_from_any_form(cli, kinds):
    exact = evolve.solve(evolve.read_pairs("y.csv", [2, 3], returns=True), [0.25], grid=8).tau.data
    for kind in kinds[:3]:
        assert cli("show", *kind, "--json").json["tau"][-1] == pytest.approx(exact[0], abs=1e-12)
        assert cli("check", *kind, "--json").json["ok"]
        assert cli("export", *kind, "-o", "out.csv", "--overwrite").status == 0
        rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
        assert float(rows[-1]["tau"]) == pytest.approx(exact[0], abs=1e-12)
    assert not Path("no.h5").exists()
    assert "is the source" in cli("export", *kinds[0], "-o", "y.csv", "--overwrite").err


def test_an_archive_lends_its_settings_and_flags_override_them(cli):
    settings = ("--flow", "jacobi", "--target", "frank(theta=-2)", "--pull", 3, "--grid", 8)
    first = cli("run", "fgm(theta=1)", *settings, "--times", "0,0.04", "-o", "a.h5", "--json").json
    assert cli("run", "a.h5", "--json").json["tau"] == first["tau"]
    finer = cli("run", "a.h5", "--steps", 2, "--json").json
    assert finer["time"] == [0, 0.02, 0.04]
    assert finer["tau"][-1] == pytest.approx(first["tau"][-1], abs=1e-12)
    draw = ("-n", 5, "--seed", 1, "-t", 0.04)
    assert (
        cli("sample", "a.h5", *draw).out == cli("sample", "fgm(theta=1)", *settings[:6], *draw).out
    )
    assert "not a data file" in cli("fit", "a.h5").err
    assert "does not apply to an archive" in cli("export", "a.h5", "-o", "x.csv", "--grid", 4).err
    assert cli("run", "a.h5", "-o", "a.h5", "--overwrite").status == 2


def test_a_sweep_as_a_source(cli):
    Path("s.toml").write_text('source = "fgm(theta={a})"\nsteps = 1\n[sweep]\na = [0.5, 2]')
    found = cli("check", "s.toml")
    assert found.status == 1
    assert "fgm(theta=2" in found.out
    Path("s.toml").write_text('source = "fgm(theta={a})"\nworkers = 1\n[sweep]\na = [0.9]')
    assert cli("show", "s.toml", "--json").json["tau"][0][0] == pytest.approx(0.2)


def test_an_experiment_file_stands_for_its_archive(cli):
    Path("e.toml").write_text('source = "fgm(theta=1)"\ngrid = 8\nsteps = 2\noutput = "e.h5"')
    assert cli("run", "e.toml", "--json").json == cli("resume", "e.toml", "--json").json
    assert cli("compress", "e.toml").out.startswith("Packed e.h5")
