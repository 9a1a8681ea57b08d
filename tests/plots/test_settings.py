"""Plots as guests: in a notebook's shell, under a user's settings, and from several threads."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

import evolve
from evolve import plots
from evolve.plots.settings import drawing


def test_a_backend_that_only_the_parent_notebook_has(root, tmp_path):
    inline = "module://matplotlib_inline.backend_inline"
    code = f"""
import os, sys
sys.modules["matplotlib_inline"] = None
from evolve.cli import main
assert main(["plot", "fgm(theta=1)", "--kind", "cdf", "--steps", "1", "-o", "a.svg"]) == 0
assert os.environ["MPLBACKEND"] == "{inline}"
"""
    environment = os.environ | {"MPLBACKEND": inline, "PYTHONPATH": str(root)}
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=tmp_path, check=True)
    assert (tmp_path / "a.svg").read_bytes().startswith(b"<?xml")


def test_no_text_goes_to_tex(history, fgm, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "svg.image_inline": False}):
        for drawn in (plots.density(history), plots.decay(fgm), plots.history(history)):
            drawn.figure.canvas.draw()  # as a notebook does, long after the call
            assert not any(text.get_usetex() for text in drawn.figure.findobj(Text))
        plots.save(plots.density(fgm), tmp_path / "a.svg")
        assert matplotlib.rcParams["text.usetex"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.svg"]


def test_threads_draw_the_same_bytes_and_leave_the_settings(fgm, tmp_path):
    def write(number):
        plots.save(plots.overview(fgm.drop_vars("cdf")), path := tmp_path / f"{number}.svg")
        return path.read_bytes()

    before = dict(matplotlib.rcParams)
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(write, range(3)))) == 1
    assert dict(matplotlib.rcParams) == before


def test_a_setting_made_during_a_drawing_stays():
    with matplotlib.rc_context():
        with drawing():
            matplotlib.rcParams["lines.linewidth"] = 7
        assert matplotlib.rcParams["lines.linewidth"] == 7


@pytest.mark.parametrize(
    ("first", "unit", "shown"),
    [("0001", "Y", "0024-01-01"), ("9952", "Y", "9975-01-01"), ("9999-11-14", "D", "9999-12-07")],
)
def test_any_year_from_1_to_9999(first, unit, shown, legible, tmp_path):
    dates = np.datetime64(first, unit) + np.arange(48)
    points = evolve.Frank(4).sample(48, rng=0)
    rows = [f"{date.astype('M8[D]')},{u},{v}" for date, (u, v) in zip(dates, points, strict=True)]
    (path := tmp_path / "a.csv").write_text("\n".join(["date,a,b", *rows]))
    run = evolve.history(evolve.read_pairs(path), window=12, step=12, grid=4, bootstrap=0)
    assert plots.density(run, shown).get_title().endswith(shown)
    legible(plots.history(run).figure)
    legible(plots.history(run.isel(time=[-1])).figure)
