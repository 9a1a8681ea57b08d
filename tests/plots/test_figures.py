"""Whole figures, and their files."""

import warnings
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from PIL import Image, ImageSequence

import evolve
from evolve import plots
from evolve.plots.text import plain

TIMES = [0, 0.01, 0.05, 0.1, 0.2]


def solve(spec, times=TIMES, **options):
    with warnings.catch_warnings(action="ignore", category=evolve.EvolveWarning):
        return evolve.solve(spec, times, grid=8, **options)


def unstable():
    options = {"solver": "fd", "scheme": "explicit", "dt": 0.1, "allow_unstable": True}
    return solve("comonotone", [5, 40], on_violation="warn", **options)


@pytest.mark.parametrize(
    ("run", "panels", "words"),
    [
        (lambda: solve("fgm(theta=1)", surfaces=False), 0, "|τ| and |ρ|, log scale"),
        (lambda: solve("fgm(theta=-1)", [0, 0.2], maturity=0.2), 2, "backward from maturity 0.2"),
        (lambda: solve("countermonotone", [0, 1, 50], surfaces=False), 0, "dashed: negative"),
        (lambda: solve("independence", [0, 1]), 2, "τ = ρ = 0 throughout"),
        (lambda: solve("fgm(theta=1)").sel(time=0.01), 1, "t = 0.01"),
        (lambda: solve("fgm(theta=1)").isel(time=[]), 0, "fgm(theta=1)"),
        (unstable, 2, "FAILED the 2-increasing check"),
    ],
    ids=["no surfaces", "backward", "underflow", "zero", "one frame", "no frame", "overflow"],
)
def test_overview_copes(run, panels, words, legible):
    figure = plots.overview(run())
    assert words in "\n".join(legible(figure))
    assert sum(len(ax.images) for ax in figure.axes) == panels


def test_overview_of_a_sweep_and_of_a_dynamic_copula(sweep, pairs, legible):
    assert {"theta = 0.9", "theta = 0: 0 throughout"} <= set(legible(plots.overview(sweep)))
    model = evolve.Dynamic("gaussian", omega=0.3, alpha=-0.5, beta=0.8)
    figure = plots.overview(run := model.trajectory(pairs, step=100, grid=8))
    np.testing.assert_array_equal(figure.axes[-1].lines[0].get_ydata(), run["parameter"])
    assert {"parameter", "date"} <= set(legible(figure))


@pytest.mark.parametrize(
    ("kind", "times"),
    [
        *((kind, [0.05]) for kind in ("density", "contours", "level-curves", "samples")),
        *((kind, None) for kind in ("quantile-dependence", "decay", "tau-rho")),
        ("cdf", [0.1]),
    ],
)
def test_figures_of_a_sweep_name_each_member(kind, times, sweep, legible):
    texts = "\n".join(legible(plots.figure(sweep.isel(theta=[0, 2]), kind, times=times)))
    assert "theta = -0.6" in texts and "theta = 0.9" in texts


@pytest.mark.parametrize("kind", ["contours", "history", "tau-rho"])
def test_names_from_a_file_stay_text(kind, history, legible):
    figure = plots.figure(history, kind)
    assert any("a^{" in text for text in legible(figure))
    own = [text for text in figure.findobj(Text) if "a^{" in text.get_text()]
    assert not any(matplotlib.cbook.is_math_text(text.get_text()) for text in own)


@given(st.text("$\\{}^_ a\n\0\x1b", max_size=90))
def test_no_text_becomes_mathematics(text):
    drawn = plain(text, 20, lines=2)
    assert not any(map(matplotlib.cbook.is_math_text, [drawn, *drawn.split("\n")]))
    assert drawn.replace("\n", "").isprintable() and not drawn.startswith("_")


def test_a_character_that_no_font_has_is_a_box_and_a_warning():
    with pytest.warns(evolve.EvolveWarning, match="no installed font"):
        assert plain("a\U00013000\U0002a6d0")[-1] == "□"


def test_save_writes_each_format(history, ax, tmp_path):
    plots.density(history, colorbar=False, ax=ax).figure.set_layout_engine("none")
    settings = dict(matplotlib.rcParams)
    for suffix, opening in {"png": b"\x89PNG", "PDF": b"%PDF", "svg": b"<?xml"}.items():
        plots.save(ax, path := tmp_path / "new" / f"a.{suffix}", dpi=30)
        written = path.read_bytes()
        assert written.startswith(opening)
    plots.save(ax.figure, path, overwrite=True, dpi=30)
    assert written == path.read_bytes()
    tags = {node.tag.rpartition("}")[2] for node in ElementTree.fromstring(written).iter()}
    assert "path" in tags and not tags & {"script", "img", "b"}
    assert dict(matplotlib.rcParams) == settings


def test_no_file_is_replaced_unasked(fgm, ax, tmp_path):
    for write, what, name in [
        (plots.save, ax, "a.png"),
        (plots.animate, fgm, "a.gif"),
        (plots.report, fgm, "a.html"),
    ]:
        (path := tmp_path / name).write_text("mine")
        with pytest.raises(evolve.InputError, match="already exists"):
            write(what, path)
        assert path.read_text() == "mine"
        with pytest.raises(evolve.InputError, match="must end in"):
            write(what, tmp_path / "a.h5")


def test_gif_shows_each_frame_flatter_than_the_last(fgm, tmp_path):
    plots.animate(fgm.isel(time=slice(9)), tmp_path / "a.gif", frames=5, fps=5)
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [
            (f.info["duration"], np.array(f.convert("RGB"))) for f in ImageSequence.Iterator(gif)
        ]
    assert [duration for duration, _ in frames] == [1000, 200, 200, 200, 1000]
    assert all(picture[0, 0].tolist() == [255] * 3 for _, picture in frames)
    colour = [np.ptp(picture[:, :330], axis=2).sum() for _, picture in frames]
    assert (np.diff(np.array(colour, float)) < 0).all()


def test_gif_of_one_frame_and_of_no_surfaces(violated, tmp_path):
    plots.animate(solve("fgm(theta=1)", [0.1], surfaces=False), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 1
    with pytest.raises(evolve.InputError, match="no surfaces"):
        plots.animate(violated.drop_vars("cdf"), tmp_path / "b.gif")
