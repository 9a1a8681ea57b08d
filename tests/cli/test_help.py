"""No dead ends: examples run, advice works when it is typed, and tables fit."""

import re
import shlex
import shutil

import pytest

import evolve
from evolve.catalogue import entries
from evolve.cli.commands import COMMANDS
from evolve.cli.output import say_table


def offered(text):
    return [shlex.split(x) for x in re.findall(r"^ *(?:Try: )?evolve (.*)", text, re.M)]


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_each_help_has_an_example_that_runs(cli, root, name):
    shutil.copytree(root / "runs", "runs")
    page = cli("help", name).out
    assert page == cli(name, "--help").out
    assert max(map(len, page.splitlines())) <= 100
    examples = offered(page.partition("Example:")[2])
    assert examples[-1][0] == name
    for words in examples:
        result = cli(*words)
        assert result.status == 0, result.err
        tables = [line for line in result.out.splitlines() if "  " in line]
        assert [line for line in tables if len(line) > 100] == []


def test_help_on_its_own_on_a_family_and_on_a_slip(cli):
    assert cli("help").out == cli("--help").out
    assert cli("help", "joe").out == cli("families", "Joe").out
    assert "Did you mean run?" in cli("help", "rnu").err
    assert "Did you mean joe?" in cli("families", "jeo").err


def test_one_family(cli):
    shown = cli("families", "joe").out
    assert "theta >= 1" in shown
    assert f"{2 - 2 ** (1 / 3):.6g}" in shown  # the upper tail of its example
    assert [e["name"] for e in cli("families", "joe", "--json").json["families"]] == ["joe(theta)"]


@pytest.mark.parametrize("kind", ["family", "construction", "gamma"])
def test_what_a_name_offers_is_a_copula(cli, kind):
    names = sorted({e.name.partition("(")[0] for e in entries() if e.kind == kind})
    for name in names[::3]:
        ((_, spec),) = offered(cli("families", name).out)
        assert 0 <= evolve.copula(spec).cdf(0.5, 0.5) <= 0.5


@pytest.mark.parametrize(
    ("typed", "spec"),
    [
        ("run joe", "joe(theta=3)"),
        ("run joe --theta 3", "joe(theta=3)"),
        ("run Joe --theta=2.5", "joe(theta=2.5)"),
        ("run frank -4", "frank(theta=-4)"),
        ("run student rho=0.2", "student(rho=0.2, df=4)"),
        ("run student --df 3 --tau 0", "student(rho=0, df=3)"),
        ("run student(rho=0.1, df=5)", "student(rho=0.1, df=5)"),
        ("run nelsen 12 --theta 3", "nelsen(12, theta=3)"),
        ("joe", "joe(theta=3)"),
        ("solve joe(theta=3)", "joe(theta=3)"),
        ("run marshall-olkin(0.3,0.7)", "marshall_olkin(alpha=0.3, beta=0.7)"),
    ],
)
def test_advice_works_when_it_is_typed(cli, typed, spec):
    refused = cli(*typed.split(), "--times", 0, "--grid", 4, "--json")
    assert refused.status == 2
    (words,) = offered(refused.err)
    assert cli(*words).json["copula"] == spec


def test_no_advice_where_the_fault_is_another(cli):
    for words in (("run", "independence", "--grid", 1), ("fit", "joe"), ("nonsense",)):
        assert "Try:" not in cli(*words).err


def test_a_wide_table_loses_nothing(capsys):
    header, row = ["key", *(f"c{i}" for i in range(20))], ["k", *(1 / 7 + i for i in range(20))]
    say_table(header, [row])
    say_table(["a", "b"], [["x" * 40, "word, " * 30 + "end"]])
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    assert [word for word in printed.split() if "." in word] == [f"{x:.10g}" for x in row[1:]]
    assert (printed.count("key"), printed.count("word,")) == (3, 30)
