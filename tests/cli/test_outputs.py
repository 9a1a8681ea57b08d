"""No command writes what a file's name belies, or over its own input."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "words",
    [
        ("run", "clayton(2)", "-o", "a.csv"),
        ("history", "data.csv", "--window", 3, "-o", "a.xlsx"),
        ("sample", "clayton(2)", "-n", 3, "-o", "a.xlsx"),
        ("sample", "data.csv", "-n", 3, "-o", "data.csv", "--overwrite"),
    ],
)
def test_refused_before_anything_is_written(cli, words):
    Path("data.csv").write_text(text := "x,y\n1,2\n3,1\n2,5\n4,4\n")
    assert cli(*words).status == 2
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"data.csv": text}


def test_running_again_over_an_unfinished_archive_points_to_resume(cli):
    words = ("run", "comonotone", "--solver", "fd", "--dt", 0.001, "-o", "a.h5")
    assert cli(*words).status == 1
    again = cli(*words)
    assert again.status == 2
    assert "evolve resume" in again.err


def test_a_history_takes_only_the_data_of_an_experiment_file(cli, root):
    result = cli("history", root / "runs/yen.toml", "--step", 3000, "--bootstrap", 0, "--json")
    assert result.json["observations"] == 7141
    assert not list(Path().iterdir())
