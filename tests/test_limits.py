"""Work past a limit is refused before any of it is done."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import evolve
from evolve import limits
from evolve.driver.plan import Plan
from evolve.solvers.start import Start

FGM = "fgm(theta={theta})"


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    """A machine with 8 GB of memory and 100 GB of disk, on which no run may begin."""
    monkeypatch.setattr(limits, "available_memory", lambda: 8e9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e11))
    monkeypatch.setattr(Start, "fact", lambda *_: pytest.fail("work began"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--grid 16385", "the grid would be 16,385, past the limit of 16,384; use a smaller"),
        ("--steps 1000000", "frames would be 1,000,001, past the limit"),
        (f"--steps {10**400}", "past the limit"),
        ("--solver fd --dt 1e-12", "the number of steps .* use a larger dt"),
        ("--solver fd --dt 5e-324", "the number of steps"),
        ("--solver fd --dt 1e-7 --grid 2048", "steps times cells"),
        ("--grid 16384", "needs 25.8 GB of memory, and 8 GB is available"),
        ("--grid 4096 --steps 100 --plot a.png", "the trajectory needs 13.6 GB .* stream it"),
        ("--grid 4096 --steps 1000 -o a.h5", "needs 134 GB.* 100 GB free; make room"),
        ("--grid 4096 --steps 10000 -o a.h5", "1.34 TB, past the limit of 1 TB; use fewer"),
    ],
    ids=lambda text: text[:40],
)
def test_a_run_past_a_limit(cli, flags, words):
    result = cli("run", "fgm(theta=1)", *flags.split())
    assert result.status == 2 and re.search(words, result.err) and result.err.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("lists", "more", "words"),
    [
        ({"theta": range(1000), "dt": range(1000)}, {}, "members would be 1,000,000.* split"),
        ({"theta": range(10**15)}, {}, "members"),
        ({"theta": range(2000)}, {}, "the sweep needs 13.6 GB .* stream it"),
        ({"theta": range(2000)}, {"grid": 512, "store": "s.h5"}, "free; make room"),
        ({"theta": [1]}, {"grid": 4096, "store": "s.h5"}, "one member needs"),
        ({"theta": range(9000)}, {"surfaces": False, "workers": 9000}, "one for each core"),
        ({"theta": [1], "grid": [8, 10**6]}, {}, "with grid = 1000000: the grid"),
    ],
)
def test_a_sweep_past_a_limit(cli, lists, more, words):
    with pytest.raises(evolve.LimitError, match=words):
        evolve.sweep(FGM, lists, **more)
    assert not list(Path().iterdir())


def test_a_sweep_that_is_too_large_is_refused_without_planning_every_member(monkeypatch):
    made, make = [], Plan.make
    monkeypatch.setattr(Plan, "make", lambda *a, **k: made.append(k) or make(*a, **k))
    with pytest.raises(evolve.LimitError, match="the sweep needs"):
        evolve.sweep("fgm(theta=1)", {"maturity": range(1, 300), "diffusivity": range(1, 300)})
    assert len(made) == 1


@pytest.mark.parametrize(
    ("count", "text"), [(999, "999 bytes"), (999_600, "1 MB"), (2.5e9, "2.5 GB"), (4e15, "4 PB")]
)
def test_sizes_are_written_for_people(count, text):
    assert limits.size_text(count) == text


@pytest.mark.parametrize(("platform", "wanted"), [("win32", 1e6), ("darwin", 2e6)])
def test_memory_is_known_without_the_files_of_linux(monkeypatch, platform, wanted):
    monkeypatch.undo()
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1e6, total=2e6))
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    assert limits.available_memory() == wanted


def test_the_manual_states_each_limit(root):
    page = (root / "docs/limits.md").read_text()
    for limit in (limits.MAX_GRID, limits.MAX_FRAMES, limits.MAX_STEPS, limits.MAX_MEMBERS):
        assert f"| {limit:,} |" in page
