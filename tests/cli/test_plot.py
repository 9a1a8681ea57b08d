from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import evolve
from evolve import plots
from evolve.cli.plot import KINDS

SPEC = "fgm(theta=1)"


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    folder, points = tmp_path_factory.mktemp("archives"), evolve.copula(SPEC).sample(120, rng=0)
    lists = {"family": ["fgm", "amh"], "theta": [0.5, 1.0, 7.0]}
    with pytest.warns(evolve.EvolveWarning, match="failed"):
        sweep = evolve.sweep("{family}(theta={theta})", lists, times=[0, 0.1], grid=4, workers=1)
    runs = {
        "run": evolve.solve(SPEC, [0, 0.1], grid=4, track=["beta"]),
        "many": evolve.solve("clayton(theta=2, dim=3)", [0, 0.1], grid=4),
        "history": evolve.history(points, window=60, step=30, grid=4, bootstrap=0),
        "sweep": sweep,
    }
    for name, run in runs.items():
        evolve.save(run, folder / f"{name}.h5")
    return {name: folder / f"{name}.h5" for name in runs}


@pytest.fixture
def drawn(cli, monkeypatch):
    """Runs `evolve plot`, and returns the figure that it would save."""
    figures = []
    monkeypatch.setattr(plots, "save", lambda figure, *_, **__: figures.append(figure))

    def run(*arguments):
        result = cli("plot", *arguments, "-o", "a.png")
        assert result.status == 0, result.err
        return figures.pop()

    return run


@pytest.mark.parametrize(
    ("suffix", "opening"),
    {"svg": b"<?xml", "gif": b"GIF8", "html": b"<!doctype"}.items(),
)
def test_suffix_gives_the_format(cli, archives, suffix, opening):
    kind = ["--kind", "density"] * (suffix == "svg")
    result = cli("plot", archives["history"], *kind, "-o", f"out/a.{suffix}")
    assert (result.status, result.out) == (0, f"Wrote out/a.{suffix}.\n")
    assert Path(f"out/a.{suffix}").read_bytes().startswith(opening)


def test_a_file_is_replaced_only_on_request(cli):
    Path("a.png").write_text("mine")
    command = ("plot", SPEC, "--kind", "cdf", "--dpi", 40, "-o", "a.png")
    assert "--overwrite" in cli(*command).err and Path("a.png").read_text() == "mine"
    assert cli(*command, "--overwrite").status == 0
    with Image.open("a.png") as picture:
        assert picture.width == 200


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_an_archive(drawn, archives, kind):
    axes = drawn(
        archives["many" if (many := kind in ("matrix", "multiples")) else "run"], "--kind", kind
    ).axes
    assert all(ax.has_data() and (many or ax.get_xlabel()) for ax in axes)


def test_a_spec_is_evolved_as_the_flags_say(drawn):
    ax = drawn(SPEC, "--kind", "history", "--maturity", 0.1, "--steps", 2, "--diffusivity", 2).axes[
        0
    ]
    forward = evolve.solve(SPEC, [0, 0.1, 0.2], grid=2)
    np.testing.assert_allclose(ax.lines[0].get_data(), [[0, 0.05, 0.1], forward.tau[::-1]])


def test_times_members_and_options_reach_the_figure(drawn, archives):
    flags = ("--kind", "samples", "-t", "0,0.03", "-n", 7, "--seed", 3, "--member", "theta=1")
    axes = drawn(archives["sweep"], *flags, "--margins", "norm", "expon").axes
    titles = [f"family = {name}\nt = {t}" for name in ("fgm", "amh") for t in (0, 0.03)]
    assert [ax.get_title() for ax in axes] == titles
    assert axes[0].get_ylabel() == "y ~ expon" and len(axes[0].collections[0].get_offsets()) == 7
    one = drawn(archives["sweep"], "--member", "theta=0.5", "--member", "family=amh")
    assert one.get_suptitle() == "amh(theta=0.5)"
    assert drawn(archives["history"], "--kind", "cdf", "-t", 95).axes[0].get_title() == "row 90"


def test_archives_and_specs_are_compared_under_names_that_differ(drawn, archives):
    flags = ("--kind", "history", "--steps", 1)
    figure = drawn(archives["run"], "fgm(theta=-1)", *flags, "--size", 3.4, 2.5, "--title", "Mine")
    ax = figure.axes[0]
    assert figure.get_size_inches().tolist() == [3.4, 2.5] and ax.get_title() == "Mine"
    assert ax.get_legend_handles_labels()[1] == [SPEC, "fgm(theta=-1)"]
    assert [line.get_ydata()[0] for line in ax.lines[:2]] == pytest.approx([2 / 9, -2 / 9])
    for name in ("a.h5", "b.h5"):
        Path(name).write_bytes(archives["run"].read_bytes())
    ax = drawn("a.h5", "b.h5", "--kind", "history", "--color", "red", "--color", "k").axes[0]
    assert ax.get_legend_handles_labels()[1] == ["a.h5", "b.h5"]
    assert [line.get_color() for line in ax.lines[:2]] == ["red", "k"]


def test_one_pair_of_many_is_drawn_as_its_own_run(drawn, archives):
    flags = ("--kind", "density", "-t", 0.03)
    one = drawn(archives["many"], "--pair", 2, 0, *flags).axes[0].images[0].get_array()
    alone = plots.density("clayton(theta=2)", 0.03, ax=Figure().subplots()).images[0].get_array()
    np.testing.assert_allclose(one, alone)


def test_shows_where_a_stopped_run_failed(cli, drawn):
    flags = ("--solver", "fd", "--dt", 0.01, "--grid", 32, "--times", "0,0.1")
    assert cli("run", "comonotone", *flags, "-o", "stopped.h5").status == 1
    title = drawn("stopped.h5", "--kind", "violation").axes[0].get_title()
    assert title == "Violation at t = 0.01"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run -o a.jpg", "must end in .png"),
        ("run --kind densty", "Did you mean density"),
        ("run --kind decay -t 0.1", "--time does not apply to --kind decay"),
        ("run --kind cdf -o a.gif", "--kind does not apply to a .gif"),
        ("run --until 1", "solved already"),
        ("run --kind cdf -t soon", "must be numbers"),
        ("run --kind cdf -t nan", "finite"),
        ("run --kind cdf -t -1", "outside"),
        ("run --kind cdf -t " + ",".join("0" * 13), "choose fewer"),
        ("run --kind contours --margins norm poisson(3)", "continuous"),
        ("run --kind quantile-dependence --tail left", "tail"),
        ("run --kind samples --seed -1", "seed"),
        ("run --kind cdf --dpi 1e6", "dpi"),
        ("run --member theta=1", "only one"),
        ("history --kind decay", "no decay rate"),
        ("run --size 0.1", "size must be"),
        ("run --size wide", "--size"),
        ("run --size 3 -o a.html", "--size does not apply"),
        ("run --label a --label b", "one label for each"),
        ("run --pair 0 1", "only two"),
        ("many --pair 0 3", "Choose from"),
        ("sweep --member theta", "KEY=VALUE"),
        ("sweep --member teta=1", "Did you mean theta"),
        ("sweep --member theta=2", "Choose from: 0.5, 1, 7"),
        ("sweep --member theta=7 --member family=fgm", "has not finished"),
        ("sweep --member theta=7 --kind density", "no member"),
        ("missing.h5", "missing.h5"),
        ("prices.csv", "no file"),
        ("fgm(theta=2)", "not a copula"),
    ],
)
def test_bad_input(cli, archives, line, words):
    target, *flags = line.split()
    result = cli("plot", archives.get(target, target), "-o", "a.png", *flags)
    assert (result.status, result.out) == (2, "") and words in result.err
    assert not list(Path().iterdir())


def test_many_series_are_drawn_from_their_file(cli):
    points = np.random.default_rng(0).normal(size=(30, 3))
    np.savetxt("three.csv", points, delimiter=",", header="a,b,c", comments="")
    flags = ("--series", "all", "--steps", "1", "--grid", "2", "--kind", "matrix")
    cli("plot", "three.csv", *flags, "-o", "m.svg")
    assert "Empirical copula of a, b and c" in Path("m.svg").read_text()


def test_specs_keep_their_spelling_and_a_slow_flow_has_time_to_decay(drawn):
    specs = "fgm(tau=0.2)", "frank(tau=0.2)"
    figure = drawn(*specs, "--kind", "scaled-decay", "--flow", "jacobi", "--size", "85mm x 60mm")
    (ax,) = figure.axes
    assert figure.get_size_inches() * 25.4 == pytest.approx([85, 60])
    assert ax.get_legend_handles_labels()[1][:2] == list(specs)
    assert ax.lines[0].get_xdata()[-1] == 1.2  # five times the time of decay, a quarter
