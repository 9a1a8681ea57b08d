"""A user's program passes a type checker, and a mistake in it does not."""

import os

from mypy import api


def test_mypy_knows_the_parameters_of_copulas(root, monkeypatch):
    """Reading the dependencies' types takes most of mypy's time, so that is left to `.ci/run`,
    whose `mypy` checks the same program with them."""
    monkeypatch.chdir(root)
    quick = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={os.devnull}"]
    report, errors, status = api.run([*quick, "tests/data/typed_program.py"])
    assert status == 0, report + errors
