"""Messages name keywords in Python, and flags on the command line."""

import ast
import pickle
import re
from pathlib import Path

import pytest
from typer.main import get_command

import evolve
from evolve.cli.commands import application
from evolve.wording import either, naming_flags, worded


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("Give --returns.", "Give returns=True."),
        ("or --no-surfaces", "or surfaces=False"),
        ("--missing -99.9 or --missing none.", 'missing=-99.9 or missing="none".'),
        ("--decimal . or --decimal , settles it", 'decimal="." or decimal="," settles it'),
        ("give --dt 1.5e-05 or less", "give dt=1.5e-05 or less"),
        ("--sheet allows one", "`sheet` allows one"),
        ("the file's '--x' and --missing '--y'", "the file's '--x' and missing='--y'"),
        ("see `evolve run -o`, a--b, --c.csv", "see `evolve run -o`, a--b, --c.csv"),
    ],
)
def test_flags_become_keywords(written, in_python):
    error = evolve.InputError(written)
    assert str(error) == str(pickle.loads(pickle.dumps(error))) == in_python
    with naming_flags():
        assert str(evolve.InputError(written)) == written


def test_two_forms():
    assert worded(either("--append", "a call")) == "a call"
    with naming_flags():
        assert worded(either("--append", "a call")) == "--append"


def test_one_fault_in_both_places(cli):
    Path("d.csv").write_text("date,a,b\n" + "2024-01-13,1,2\n2024-01-14,2,1\n" * 2)
    assert "give --date-column none." in cli("run", "d.csv").err
    with pytest.raises(evolve.DataError, match='give date_column="none"'):
        evolve.read_pairs("d.csv")


def test_every_flag_that_a_message_names_exists(root):
    commands = get_command(application()).commands.values()
    flags = {flag for c in commands for p in c.params for flag in (*p.opts, *p.secondary_opts)}
    texts = [
        node.value
        for path in (root / "evolve").rglob("*.py")
        if path.parent.name != "cli" and path.parent.name != "report"  # CSS has names like flags
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    named = {flag for text in texts for flag in re.findall(r"(?<!\S)--[a-z][a-z-]*", text)}
    assert len(named) > 15
    assert named - flags == set()
