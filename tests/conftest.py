import json
import os
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# The suite runs on every core already, and idle BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from unittest.mock import patch

import pytest
from hypothesis import settings

from evolve.cli import main
from evolve.copulas.registry import FAMILIES
from evolve.flows.registry import FLOWS
from evolve.solvers.finite_difference.schemes.registry import SCHEMES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    """The project's folder."""
    return Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def closed_figures():
    """Matplotlib warns once twenty figures are open, whichever tests have left them."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def registries():
    """Takes back what a test adds to a registry."""
    with patch.dict(FLOWS), patch.dict(FAMILIES), patch.dict(SCHEMES):
        yield


@pytest.fixture
def interrupted():
    """Within it, the writing of an archive is stopped as by Ctrl-C after so many records."""
    from evolve.io.archive.writing import Writer

    write = Writer.write

    @contextmanager
    def stopping(after):
        def until_then(self, *record):
            if self.done.sum() == after:
                raise KeyboardInterrupt
            write(self, *record)

        with patch.object(Writer, "write", until_then), pytest.raises(KeyboardInterrupt):
            yield

    return stopping
