"""How a trajectory of many variables is printed."""

import numpy as np
import pytest

import evolve
from evolve.experiments.file import Experiment
from evolve.io.tables.settings import split_series
from evolve.trajectory.pairs import pair_trajectory


def saved(names, **more):
    pairs = len(names) * (len(names) - 1) // 2
    values = {"tau": np.arange(2 * pairs).reshape(-1, 2) / 100, "min_volume": np.zeros(2), **more}
    meanings = {"tau": "tau", "min_volume": "volume"}
    run = pair_trajectory(np.array([0, 0.5]), names, values, meanings, {"format_version": 2})
    evolve.save(run, "a.h5")


def test_json_names_the_pairs_and_leaves_out_the_grid(cli):
    saved(["a", "b", "c"], cdf=np.zeros((2, 3, 3, 3)))
    found = cli("show", "a.h5", "--json").json
    assert found["pairs"] == [["a", "b"], ["a", "c"], ["b", "c"]]
    assert found["tau"] == [[0, 0.01], [0.02, 0.03], [0.04, 0.05]]
    assert not {"cdf", "u1", "first"} & found.keys()
    assert ["a", "c", "0.5", "0.03"] in [
        line.split() for line in cli("show", "a.h5").out.split("\n")
    ]


def test_of_many_pairs_the_strongest_are_shown(cli):
    saved(range(7))
    lines = cli("show", "a.h5").out.strip().splitlines()
    assert lines[1].split() == ["5", "6", "0", "0.4"]
    assert "10 most dependent of 21 pairs" in lines[21]


@pytest.mark.parametrize(
    ("text", "names"),
    [("all", "all"), ("a,b,3", ["a", "b", "3"]), ("a, b", ["a", "b"]), ("a, b,c", ["a, b", "c"])],
)
def test_series_are_split_at_commas(text, names):
    assert split_series("series", text) == names


def test_series_and_columns_replace_each_other(root, tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(f"source = '{root / 'runs/yen.csv'}'\nseries = [2, 3, 4]\nreturns = true")
    assert len(Experiment.of(path).data().names) == 3
    assert len(Experiment.of(path, columns=(2, 3)).pairs().columns) == 2
    with pytest.raises(evolve.InputError, match="takes two variables"):
        Experiment.of(path).pairs()
    with pytest.raises(evolve.InputError, match="not both"):
        Experiment.of(path, columns=(2, 3), series="all").data()
