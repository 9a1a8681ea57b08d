"""What each function draws, read back from the axes and compared with closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evolve
from evolve import plots
from evolve.plots import colours
from evolve.plots.charts import region

RATE = 2 * np.pi**2


def lines(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def slope(line):
    return np.polyfit(line.get_xdata(), np.log(line.get_ydata()), 1)[0]


def vertices(path):
    return np.concatenate(path.to_polygons(closed_only=False))


@pytest.mark.parametrize(
    "name",
    [
        *("density", "cdf", "level_curves", "contours", "samples", "quantile_dependence"),
        *("decay", "history", "tau_rho", "violation"),
    ],
)
def test_takes_and_returns_labelled_axes(name, fgm, ax, legible):
    function = getattr(plots, name)
    own = function(fgm)
    assert own.get_xlabel() and own.get_ylabel()
    legible(own.figure)
    assert function(fgm, ax=ax) is ax and ax.has_data()


def test_density_has_u_across_and_v_up(ax):
    copula = evolve.copula("formula('u*v + u*(1-u)**2*v*(1-v)/2')")
    image = plots.density(copula, grid=256, ax=ax).images[0]
    x = (np.arange(256) + 0.5) / 256
    exact = 1 + np.outer(1 - 2 * x, (1 - x) * (1 - 3 * x)) / 2
    assert image.origin == "lower"
    np.testing.assert_allclose(image.get_array(), exact, atol=1e-5)


@pytest.mark.parametrize("backward", [False, True])
def test_spectral_run_is_drawn_at_exactly_the_time_asked_for(backward, ax):
    start = "formula('u*v + 0.05*sin(pi*u)*sin(pi*v)')"
    options = {"maturity": 1} if backward else {}
    run = evolve.solve(start, [0, 1], grid=4, diffusivity=(1, 3), surfaces=False, **options)
    cells = plots.density(run, 0.987 if backward else 0.013, grid=32, ax=ax).images[0].get_array()
    wave = 32 * np.diff(np.sin(np.pi * np.arange(33) / 32))
    exact = 1 + 0.05 * np.exp(-4 * np.pi**2 * 0.013) * np.outer(wave, wave)
    np.testing.assert_allclose(cells, exact, atol=1e-9)


def test_other_trajectories_are_drawn_at_their_nearest_frame(violated, history, ax):
    assert plots.cdf(violated, 0.012, ax=ax).get_title().endswith("t = 0.01")
    assert plots.density(history, "2020-04-25").get_title().endswith("2020-04-19")


def test_one_scale_shows_a_singular_start_and_its_flat_end():
    figure = plots.overview(evolve.solve("comonotone", [0, 0.005, 0.025, 0.1]))
    images = [image for ax in figure.axes for image in ax.images]
    assert len(images) == 4 and len({id(image.norm) for image in images}) == 1
    for image in images:
        shades = image.to_rgba(image.get_array())[..., :3].reshape(-1, 3)
        assert np.ptp(shades, axis=0).max() > 0.25
    line, ground = images[0].to_rgba(np.array([128.0, 0]))[:, :3] @ [0.21, 0.72, 0.07]
    assert ground - line > 0.3


@given(st.floats(1e-7, 1e4), st.floats(1e-7, 1))
def test_scale_is_increasing_and_white_at_one(excess, share):
    norm = colours.fitted_norm([np.array([1 + excess]), np.array([1 + excess * share])])
    assert norm(1.0) == pytest.approx(0.5, abs=1e-6)
    assert (np.diff(norm(np.geomspace(norm.vmin, norm.vmax, 20))) > 0).all()


def test_level_curves_lie_on_their_levels(ax):
    plots.level_curves("clayton(theta=2)", levels=[0.2, 0.7], ax=ax)
    for level, path in zip([0.2, 0.7], ax.collections[1].get_paths(), strict=True):
        u, v = vertices(path).T
        np.testing.assert_allclose((u**-2 + v**-2 - 1) ** -0.5, level, atol=1e-4)


def test_contours_of_a_normal_law_are_the_ellipses_that_enclose_their_mass(ax):
    plots.contours("gaussian(rho=0.6)", margins=["norm", stats.norm(5, 2)], ax=ax)
    shares = (0.95, 0.9, 0.75, 0.5, 0.25, 0.1)
    for share, path in zip(shares, ax.collections[1].get_paths(), strict=True):
        x, y = ((vertices(path) - [0, 5]) / [1, 2]).T
        squares = (x**2 - 1.2 * x * y + y**2) / 0.64
        np.testing.assert_allclose(stats.chi2(2).cdf(squares), share, atol=0.01)


def test_samples_are_seeded_draws_of_the_flow_under_the_margins(fgm, ax):
    points = plots.samples(fgm, 0.025, n=20_000, margins="expon", ax=ax).collections[0]
    x, y = np.transpose(points.get_offsets())
    assert stats.spearmanr(x, y)[0] == pytest.approx(fgm.rho.values[1], abs=0.02)
    assert stats.kstest(x, "expon").pvalue > 0.001
    again = plots.samples(fgm, 0.025, n=20_000, margins="expon", ax=ax).collections[1]
    np.testing.assert_array_equal(points.get_offsets(), again.get_offsets())


def test_quantile_dependence_in_both_tails(ax):
    q, lower = (
        plots.quantile_dependence("clayton(theta=1)", tail="lower", ax=ax).lines[1].get_data()
    )
    np.testing.assert_allclose(lower, 1 / (2 - q))
    q, upper = plots.quantile_dependence("gumbel(theta=2)").lines[1].get_data()
    np.testing.assert_allclose(upper, (1 - 2 * q + q**2**0.5) / (1 - q), rtol=1e-8)


@pytest.mark.parametrize("maturity", [None, 0.5])
def test_decay_draws_the_predicted_slope_and_a_bound_above_the_curves(maturity, ax):
    run = evolve.solve("fgm(theta=-1)", np.linspace(0, 0.5, 21), grid=4, maturity=maturity)
    plots.decay(run, ax=ax)
    (bound,), predicted = lines(ax, "bound"), lines(ax, "predicted")
    assert [slope(line) for line in (bound, *predicted)] == pytest.approx([-RATE] * 4)
    assert bound.get_ydata().max() == pytest.approx(20 / 30 + 2 / 45)  # the theorem's A
    assert predicted[1].get_ydata().max() == pytest.approx(48 * 64 / np.pi**8)
    assert (bound.get_ydata() > abs(run.tau) + abs(run.rho)).all()
    assert ax.get_yscale() == "log" and "dashed: negative" in legend(ax)
    assert ("maturity" in ax.get_xlabel()) == bool(maturity)


def test_decay_names_zeros_and_a_faster_rate(ax):
    start = "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])"
    plots.decay(evolve.solve(start, np.linspace(0, 0.3, 16), grid=4), ax=ax)
    assert [slope(line) for line in lines(ax, "predicted")] == pytest.approx([-4 * RATE])
    assert {"τ = 0 throughout", "predicted: 8π²"} <= set(legend(ax))


def test_decay_says_when_a_bound_is_broken(fgm, ax):
    assert "FAILS" not in plots.decay(fgm, ax=ax).get_title()
    assert "FAILS" in plots.decay(fgm.assign(tau=fgm.tau + 0.01)).get_title()


def test_convergence_draws_each_refinement_beside_its_expected_order(ax, legible):
    study = evolve.converge("fgm(theta=1)", grids=(8, 16), schemes=["implicit", "crank-nicolson"])
    plots.convergence(study, ax=ax)
    orders = [np.polyfit(*np.log(line.get_data()), 1)[0] for line in lines(ax, "expected")]
    assert orders == pytest.approx([2, 2, 1, 2])
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), study["implicit", "h"].error)
    legible(ax.figure)
    assert {"1/8", "1/16"} <= set(legible(plots.convergence(study, "h").figure))
    assert plots.convergence(study, "dt").get_xlabel() == "time step dt"
    exact = evolve.converge("independence", grids=(4, 8), schemes="implicit")
    assert "implicit in h: only rounding" in legible(plots.convergence(exact).figure)


def test_history_draws_the_bands(history, ax):
    band = plots.history(history, ax=ax).collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*history.tau_low.values, *history.tau_high.values}
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), history.time)


def test_region_lies_within_the_classical_bounds_and_touches_them():
    tau, rho = region.upper_boundary()
    classical = np.where(tau < 0, (1 + 3 * tau) / 2, (1 + 2 * tau - tau**2) / 2)
    assert (rho <= classical + 1e-12).all()
    np.testing.assert_allclose(np.interp([0, 1 / 3], tau, rho), [1 / 2, 7 / 9])


@given(st.permutations(range(1, 6)), st.lists(st.booleans(), min_size=5, max_size=5))
def test_every_shuffle_lies_in_the_region(order, flips):
    copula = evolve.Shuffle(order, flips=flips)
    tau, rho = copula.kendall_tau(), copula.spearman_rho()
    highest = np.interp([tau, -tau], *region.upper_boundary())
    assert -highest[1] - 1e-4 <= rho <= highest[0] + 1e-4


def test_tau_rho_draws_the_region_once_and_marks_the_start(fgm, ax):
    backward = evolve.solve("fgm(theta=1)", [0, 0.1, 0.2], maturity=0.2, grid=4)
    plots.tau_rho(backward, ax=plots.tau_rho(fgm, ax=ax))
    assert len(ax.patches) == 1
    for line in ax.lines:
        np.testing.assert_allclose(line.get_xydata()[line.get_markevery()], [[2 / 9, 1 / 3]])


def test_violation_marks_the_rectangle_and_the_negative_cells(violated, ax):
    plots.violation(violated, ax=ax)
    u1, u2, v1, v2 = evolve.violations(violated)[0].rectangle
    assert ax.patches[0].get_bbox().extents.tolist() == [u1, v1, u2, v2]
    volumes = np.diff(np.diff(violated.cdf[1], axis=0), axis=1)
    np.testing.assert_array_equal(ax.images[0].get_array().mask, volumes.T < -1e-12)


def test_violation_of_a_spec_and_of_a_sweep(ax):
    assert plots.violation("fgm(theta=1.5)", ax=ax).get_title().startswith("Not a copula")
    assert len(ax.patches) == 1
    settings = {"solver": "fd", "grid": 32, "times": [0, 0.01], "on_violation": "warn"}
    with pytest.warns(evolve.EvolveWarning):
        swept = evolve.sweep("comonotone", {"dt": [0.0005, 0.01]}, workers=1, **settings)
    assert plots.violation(swept).get_title() == "dt = 0.01\nViolation at t = 0.01"
    assert plots.violation(swept.sel(dt=0.0005)).get_title().startswith("No violation")


def test_bad_input_names_the_cause(fgm, sweep, history, violated):
    for call, words in [
        (lambda: plots.density(sweep), "choose one"),
        (lambda: plots.density([fgm, fgm]), "draws several"),
        (lambda: plots.history([fgm, history]), "no axis of time in common"),
        (lambda: plots.history([]), "empty"),
        (lambda: plots.history([fgm, fgm], label="a"), "one label for each of the 2"),
        (lambda: plots.history(fgm, color="reddish"), "no colour"),
        (lambda: plots.history(fgm, measure="rh"), "Did you mean rho"),
        (lambda: plots.tracked(fgm), "nothing was tracked"),
        (lambda: plots.matrix(fgm), "three or more series"),
        (lambda: plots.forecast(fgm), "evolve.forecast"),
        (lambda: plots.figure(fgm, "decay", times=[0]), "all times at once"),
        (lambda: plots.overview(fgm, size=(3, 2, 1)), "size must be"),
        (lambda: plots.density(fgm, -1), "outside"),
        (lambda: plots.density(violated, 1), "outside"),
        (lambda: plots.density(violated.drop_vars("cdf")), "no surfaces"),
        (lambda: plots.density(history, "9999"), "outside"),
        (lambda: plots.density(history, 0.1), "dates such as"),
        (lambda: plots.decay(history), "no decay rate"),
        (lambda: plots.decay("fgm(theta=1)"), "needs a trajectory"),
        (lambda: plots.convergence(fgm), "evolve.converge"),
        (lambda: plots.level_curves(fgm, levels=[0]), "between 0 and 1"),
        (lambda: plots.samples(fgm, n=10**9), "limit"),
        (lambda: plots.contours(fgm, margins=["norm"] * 3), "one distribution or two"),
        (lambda: plots.overview(fgm, times=[0] * 7), "fewer"),
    ]:
        with pytest.raises(evolve.InputError, match=words):
            call()
