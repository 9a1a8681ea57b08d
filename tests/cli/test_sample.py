import io

import numpy as np
import pytest

import evolve


def rows(result):
    assert result.status == 0, result.err
    return np.loadtxt(io.StringIO(result.out), delimiter=",", skiprows=1)


@pytest.mark.parametrize(
    ("flags", "given"),
    [
        (["--given-u", "0,0.05"], {"u": (0, 0.05)}),
        (["--given-u", "0", "0.05", "--given-v", "0.01"], {"u": (0, 0.05), "v": 0.01}),
    ],
)
def test_given(cli, flags, given):
    flow = ["--flow", "logistic", "--target", "gumbel(2)", "--pull", 2]
    found = cli("sample", *flags, "clayton(2)", "-n", 5, "-t", 0.1, "--seed", 1, *flow)
    later = evolve.Evolved("clayton(2)", 0.1, flow="logistic", target="gumbel(2)", pull=2)
    assert rows(found).tolist() == later.sample(5, rng=1, **given).tolist()


def test_the_margins_of_the_data(cli, tmp_path):
    (tmp_path / "d.csv").write_text("a,b\n1,50\n2,70\n3,60\n4,80\n")
    found = cli("sample", "d.csv", "-n", 40, "--margins", "data", "data", "--given-u", "0.5,1")
    assert {tuple(row) for row in rows(found)} == {(3, 60), (4, 80)}


def test_a_refusal_writes_nothing(cli):
    found = cli("sample", "comonotone", "-n", 3, "--given-u", "0.4,0.2")
    assert (found.status, found.out) == (2, "") and "is empty" in found.err
