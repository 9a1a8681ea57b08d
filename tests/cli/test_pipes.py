"""A reader that stops early, as `head` does, changes neither the files nor the status."""

import errno
import gc
import io
import os
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from evolve.cli import main, output

RUN = ("run", "fgm(theta=1)", "--times", "0,0.1", "--grid", "4", "-o", "a.h5", "--compress")


def test_a_real_pipe_ends_a_long_sample_quietly(root):
    words = [sys.executable, "-m", "evolve", "sample", "fgm(theta=1)", "-n", "1000000000"]
    with subprocess.Popen(words, cwd=root, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"u,v"
        child.stdout.close()
        assert child.stderr.read() == b"" and child.wait() == 0


@pytest.mark.parametrize(("platform", "code"), [("linux", errno.EPIPE), ("win32", errno.EINVAL)])
@pytest.mark.parametrize(
    ("words", "status"),
    [
        (RUN, 0),
        ((*RUN, "--json"), 0),
        (("sample", "fgm(theta=1)", "-n", "9"), 0),
        (("check", "fgm(theta=2)"), 1),
        (("--help",), 0),
    ],
)
def test_the_status_is_the_commands_own(tmp_path, monkeypatch, platform, code, words, status):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    streams, packed = (Closed(), io.StringIO()), []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("evolve.compress", packed.append)
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    system = SimpleNamespace(platform=platform, stdout=streams[0], stderr=streams[1])
    monkeypatch.setattr(output, "sys", system)
    assert main(words) == status
    assert (sys.stdout, sys.stderr) == streams and "error" not in streams[1].getvalue()
    assert packed == ["a.h5"] * ("--compress" in words)


@pytest.mark.parametrize(
    "words", [RUN, ("converge", "fgm(theta=1)", "--scheme", "explicit", "--grids", "4,8,16")]
)
def test_files_are_written_before_anything_is_printed(tmp_path, monkeypatch, words):
    class Watching(io.StringIO):
        def write(self, text):
            seen.append((tmp_path / "p.png").exists())

    seen = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("evolve.plots.overview", lambda run: Figure())
    monkeypatch.setattr("evolve.plots.convergence", lambda study: Figure())
    monkeypatch.setattr(sys, "stdout", Watching())
    main([*words, "--plot", "p.png"])
    assert seen and all(seen)


def test_a_command_that_is_run_inside_a_notebook_leaves_its_imports_alone(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["evolve", "--version"])
    before = list(sys.meta_path), gc.get_threshold()
    assert main() == 0 and capsys.readouterr().out.startswith("evolve ")
    assert (sys.meta_path, gc.get_threshold()) == before


def test_a_process_of_its_own_still_reads_parquet(tmp_path):
    """It hides pyarrow from pandas when no word names a file."""
    pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [1.0, 3, 2, 4]}).to_parquet(tmp_path / "a.parquet")
    words = ["run", "independence", f"--target={tmp_path / 'a.parquet'}", "--pull=1", "--times=0"]
    done = subprocess.run([sys.executable, "-m", "evolve", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
