"""Several runs in one figure, the newer kinds, and a journal's column."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import evolve
from evolve import plots
from evolve.plots import colours, style
from evolve.plots.text import titled

TIMES = np.linspace(0, 0.6, 13)


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.fixture(scope="module")
def risky():
    track = ["lambda(0.9)", "es(0.975)"]
    return evolve.solve("gaussian(0.6)", [0, 0.5], flow="gaussian", grid=4, track=track)


@pytest.fixture(scope="module")
def thirty():
    """Series 7 and 21 are alike, and all others independent."""
    data = np.random.default_rng(0).normal(size=(120, 30))
    data[:, 21] = data[:, 7]
    return evolve.history(data, window=60, step=30, bootstrap=0)


def test_runs_are_named_by_what_differs(fgm, ax):
    jacobi = evolve.solve("fgm(theta=1)", TIMES, flow="jacobi", grid=2)
    plots.history([fgm, jacobi], measure="rho", ax=ax)
    assert labels(ax) == ["heat flow", "jacobi flow"] and ax.get_title() == "fgm(theta=1)"
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.exp(-4 * TIMES) / 3)


def test_calls_share_axes(fgm, ax):
    plots.decay(fgm, label="$a$", color="red", ax=ax)
    plots.decay(fgm.isel(time=slice(9)), label="b", ax=ax)
    assert labels(ax) == [r"\$a\$", "b", "predicted"]
    assert len({line.get_color() for line in ax.lines}) == 3


def test_each_member_of_a_sweep_has_a_look_of_its_own(ax):
    lists = {"family": ["fgm", "amh"], "theta": [0.2, 0.5, 0.8]}
    swept = evolve.sweep("{family}(theta={theta})", lists, times=TIMES, grid=2, workers=1)
    drawn = plots.history(swept, ax=ax).lines[:6]
    assert len({(line.get_color(), line.get_marker()) for line in drawn}) == 6
    assert not np.logical_and(drawn[0].get_markevery(), drawn[3].get_markevery()).any()
    assert ax.get_title() == "Sweep over family and theta" and len(labels(ax)) == 5
    assert plots.history(swept.sel(family="amh"), ax=ax).get_title() == "amh(theta=…) by theta"


def test_losses_have_a_scale_of_their_own(risky, ax):
    rho = 0.6 * np.exp(-2 * risky["time"].values)
    shortfall = 2.3378027922 * np.sqrt(2 + 2 * rho)  # that of a standard normal, times the spread
    left, right = plots.figure(risky, "tracked").axes
    assert labels(left) == ["upper λ(0.9)"] and labels(right) == ["ES(0.975)"]
    twin = plots.tracked(risky, ax=ax).figure.axes[1]
    for losses in (right, twin):
        np.testing.assert_allclose(losses.lines[0].get_ydata(), shortfall, rtol=1e-6)


def test_a_surface_is_of_the_copula_or_of_its_excess():
    figure = plots.figure("fgm(theta=1)", "surface")
    tops = [space.collections[0].get_array().max() for space in figure.axes]
    assert tops == pytest.approx([1, 1 / 16], rel=0.04)


@pytest.mark.parametrize("peak", [12, 128, 5000])
def test_densities_of_2_and_10_differ_under_round_ticks(peak, ax):
    norm = colours.fitted_norm([np.array([peak]), np.array([1.001])])
    image = colours.paint(ax, np.ones((1, 1)), norm)
    two, ten = image.to_rgba(np.array([2.0, 10.0]))
    assert np.linalg.norm(two - ten) > 0.3
    colours.colour_bar(image, bar := style.beside(ax))
    assert {1, 10} < set(bar.get_yticks())
    assert all(
        float(f"{tick:.1g}") == tick or float(f"{tick - 1:.1g}") + 1 == pytest.approx(tick)
        for tick in bar.get_yticks()
    )


@pytest.mark.parametrize(
    ("source", "kind"),
    [("risky", "overview"), ("fgm", "decay"), ("history", "history"), ("thirty", "multiples")],
)
def test_legible_in_a_column(source, kind, request, legible):
    figure = plots.figure(request.getfixturevalue(source), kind, size=3.4)
    legible(figure)
    least = min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text())
    assert figure.get_figwidth() == 3.4 and least >= 5


def test_a_title_hides_no_failure(violated):
    assert plots.overview(violated, title="Mine").get_suptitle().startswith("Mine\nFAILED")


def test_every_one_of_thirty_series_is_named_at_its_pairs(thirty, legible):
    figure = plots.overview(thirty)
    assert legible(figure).count("29") == 5  # twice in each matrix, and once in the multiples
    matrix, multiples = figure.axes[1].images[0].get_array(), figure.axes[-1]
    assert np.argwhere(matrix > 0.9).tolist() == [[7, 21], [21, 7]]
    (curves,) = [each for each in multiples.collections if each.get_gid() == "pairs"]
    x, y = min(curves.get_segments(), key=lambda xy: (xy[:, 1] - xy[:, 1].round()).mean()).mean(0)
    assert multiples.get_xticklabels()[round(x)].get_text() == "7"
    assert multiples.get_yticklabels()[round(y)].get_text() == "21"


def test_a_forecast_has_a_short_true_title(pairs, legible):
    design = {"window": 50, "step": 50, "flow": "jacobi", "target": "history"}
    found, tested = evolve.forecast(pairs, **design), evolve.backtest(pairs, **design)
    figure = plots.forecast(found, tested)
    assert f"against no change: {tested.gain_over_no_change:.0%}" in legible(figure)
    assert f"jacobi flow, pull {found.pull:.3g} towards data" in figure.get_suptitle()
    assert len(plots.cdf(found.copula, ax=figure.axes[0]).get_title()) < 90


def test_a_change_is_marked_at_its_date(ax):
    data = np.vstack([evolve.Frank(theta).sample(30, rng=0) for theta in (-20, 20)])
    run = evolve.history(data, window=20, step=10, grid=2, bootstrap=0, test=True)
    (mark,) = [line for line in plots.history(run, ax=ax).lines if line.get_gid() == "change"]
    assert abs(mark.get_xdata()[0] - 30) <= 2


def test_xarray_draws_a_frame_and_its_density(fgm, ax, tmp_path):
    evolve.save(fgm, tmp_path / "a.h5")
    with evolve.load(tmp_path / "a.h5") as run:
        run.cdf.sel(time=0.1).plot(ax=ax, x="u", add_colorbar=False)
        density = evolve.density(run.sel(time=0))
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("time = 0.1", "u", "v")
    np.testing.assert_allclose(density, 1 + (1 - 2 * density.u) * (1 - 2 * density.v))


def test_flows_are_compared_at_one_time():
    runs = [evolve.solve("fgm(1)", np.arange(41) / 200, diffusivity=k, grid=4) for k in (1, 0.1)]
    slow, fast = (ax.get_title().splitlines()[-1] for ax in plots.overview(runs).axes[:2])
    assert slow == fast == "t = 0.005"


def test_wrapped_names_of_members_clear_the_title(legible):
    lists = {"flow": ["heat", "jacobi"], "pull": [0, 5]}
    swept = evolve.sweep("fgm(1)", lists, target="fgm(-1)", times=[0, 0.1], grid=4, workers=1)
    assert "fgm(1) by flow and pull\ntowards fgm(theta=-1)" in legible(plots.overview(swept))


def test_runs_that_differ_in_their_loss_or_unit_say_so(ax):
    options = {"times": [0], "grid": 2, "track": ["es(0.9)"]}
    runs = [evolve.solve("gaussian(0.5)", loss=w, **options) for w in ((1, -1), (-21, 0.1))]
    assert labels(plots.tracked(runs, ax=ax)) == ["loss X - Y", "loss -21 X + 0.1 Y"]
    assert ax.get_ylabel() == "ES(0.9)"
    assert plots.figure(runs[0], "tracked").axes[0].get_ylabel() == "loss X − Y"
    runs[1] = evolve.solve("fgm(1)", [0], grid=2, unit="days")
    assert "own unit" in plots.figure(runs, "history").axes[0].get_xlabel()


def test_the_key_of_three_series_lies_in_the_empty_cell():
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(40, 3)), pd.date_range("2020-01-01", periods=40)
    )
    figure = plots.figure(evolve.history(table, window=20, bootstrap=0), "multiples", size=3.4)
    figure.canvas.draw()
    (ax,) = figure.axes
    corners = ax.transData.inverted().transform(ax.texts[0].get_window_extent().corners())
    assert corners[:, 0].min() > 0.5 > corners[:, 1].max()


def test_one_member_of_a_sweep_has_the_findings_of_a_run(sweep):
    assert "Tau goes from 0.2 at t = 0" in " ".join(evolve.findings(sweep.sel(theta=0.9)))


def test_panels_under_the_same_margins_share_their_limits():
    first, second = plots.figure(["gumbel(3)", "clayton(3)"], "samples", n=50).axes
    assert first.viewLim.bounds == second.viewLim.bounds
    for ax in (first, second):
        assert ax.viewLim.count_contains(ax.collections[0].get_offsets()) == 50
    own = plots.figure(["gumbel(3)", "clayton(3)"], "contours").axes
    assert own[0].viewLim.bounds == own[1].viewLim.bounds


def test_a_long_spec_breaks_at_its_bracket():
    assert titled("plackett(theta=6.60332)", limit=20) == "plackett(\ntheta=6.60332)"
