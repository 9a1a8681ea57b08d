import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import evolve
from evolve.analysis.rolling.settings import Settings

POINTS = evolve.Clayton(2).sample(230, rng=0)
SMALL = {"window": 100, "step": 40, "grid": 8, "bootstrap": 50}


def test_each_window_is_the_start_of_a_run_on_its_rows():
    tied = POINTS.round(1)
    run = evolve.history(tied, **SMALL)
    assert run["time"].values.tolist() == [100, 140, 180, 220]
    for end in run["time"].values:
        x, y = tied[end - 100 : end].T
        start = evolve.solve(evolve.Empirical(x, y), [0], grid=8)
        for name in ("cdf", "tau", "rho", "l2_distance", "min_volume", "error"):
            np.testing.assert_array_equal(run[name].sel(time=end), start[name][0])
        assert run["tau_b"].sel(time=end) == pytest.approx(stats.kendalltau(x, y).statistic)
    assert run.attrs["sample_rho"] == pytest.approx(stats.spearmanr(*tied.T).statistic)
    assert json.loads(run.attrs["settings"]).items() >= SMALL.items()


def test_time_is_the_last_date_whatever_the_order_of_rows(tmp_path):
    dates = pd.bdate_range("2020-01-01", periods=len(POINTS))
    frame = pd.DataFrame(POINTS.round(1), index=dates, columns=["a", "b"])
    run = evolve.history(frame, **SMALL)
    np.testing.assert_array_equal(run["time"], dates[99::40])
    frame.sample(frac=1, random_state=0).to_csv(tmp_path / "shuffled.csv")
    xr.testing.assert_equal(evolve.history(tmp_path / "shuffled.csv", **SMALL), run)
    evolve.save(run, tmp_path / "a.h5")
    with evolve.load(tmp_path / "a.h5") as stored:
        xr.testing.assert_identical(stored, run)


def test_row_numbers_count_the_dropped_rows():
    frame = pd.DataFrame(POINTS.copy(), columns=["a", "b"])
    frame.loc[120, "a"] = np.nan
    assert evolve.history(frame, **SMALL)["time"].values.tolist() == [100, 141, 181, 221]


def test_a_window_does_not_depend_on_the_others():
    run = evolve.history(POINTS, **SMALL).drop_dims("observation")
    sparse = evolve.history(POINTS[:190], **SMALL | {"step": 80}).drop_dims("observation")
    xr.testing.assert_equal(sparse, run.isel(time=[0, 2]))
    assert (evolve.history(POINTS, seed=1, **SMALL)["tau_low"] != run["tau_low"]).all()


def coverage(points, truth, window, **settings):
    """The share of separate windows whose bands hold the true tau, and the true rho."""
    x, y = points.reshape(-1, window, 2).transpose(2, 0, 1)
    chosen = Settings(window, bootstrap=100, **settings)
    found = pd.DataFrame(map(chosen.extra_values, x, y, range(len(x))))
    return [
        np.mean((found[f"{name}_low"] <= value) & (value <= found[f"{name}_high"]))
        for name, value in (("tau", truth.kendall_tau()), ("rho", truth.spearman_rho()))
    ]


@pytest.mark.parametrize(
    ("rho", "level", "distinct"), [(0.6, 0.5, 0), (0, 0.95, 0), (0.99, 0.95, 0), (0.8, 0.95, 3)]
)
def test_bands_cover_the_truth_as_often_as_they_say(rho, level, distinct):
    truth, count = evolve.Gaussian(rho), 200
    points = truth.sample(60 * count, rng=0)
    if distinct:  # tied data have the checkerboard for their copula
        nodes = np.linspace(0, 1, distinct + 1)
        points, truth = np.floor(points * distinct), evolve.copula(truth.cdf(nodes[:, None], nodes))
    allowed = 3 * np.sqrt(level * (1 - level) / count)
    assert coverage(points, truth, 60, level=level) == pytest.approx([level] * 2, abs=allowed)


def test_blocks_restore_the_coverage_of_serially_dependent_data():
    truth = evolve.Gaussian(0.5)
    points = signal.lfilter([1], [1, -0.8], stats.norm.ppf(truth.sample(250 * 150, rng=0)), axis=0)
    assert max(coverage(points, truth, 250)) < 0.8
    for block in (20, "auto"):
        assert min(coverage(points, truth, 250, block=block)) > 0.85


def test_surfaces_and_bands_may_be_left_out():
    run = evolve.history(POINTS, window=100, bootstrap=0, surfaces=False)
    assert not {"cdf", "tau_low", "rho_high"} & set(run.data_vars)


def test_a_pegged_stretch_is_independence_with_a_warning():
    frame = pd.DataFrame(POINTS, columns=["free", "peg"])
    frame.loc[:149, "peg"] = 0
    with pytest.warns(evolve.EvolveWarning, match=r"2 window\(s\), first 'peg' up to row 100"):
        run = evolve.history(frame, **SMALL)
    assert run["tau"][:2].values.tolist() == [0, 0]
    assert run["tau_low"].isnull().values.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 231}, "needs 231 observations, and the data have 230"),
        ({"window": 2}, "window must be"),
        ({"step": 0}, "step must be"),
        ({"seed": -1}, "seed must be"),
        ({"level": 95}, "such as 0.95"),
        ({"bootstrap": 1}, "no band"),
        ({"bootstrap": 10**9}, "past the limit"),
        ({"bootstrap": 10**7, "step": 1}, "past the limit"),
        ({"block": 40}, "block of at most 33"),
        ({"track": "omega"}, "unknown measure"),
        ({"grid": 10**6}, "past the limit"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.history(POINTS, **SMALL | settings)


def test_tracked_losses_are_each_windows_historical_ones():
    points = stats.norm.ppf(POINTS)
    points[:100, 1] = 0.5
    tracking = {"track": ["var(0.95)", "es(0.95)", "lower_lambda(0.1)"], "margins": "data"}
    with pytest.warns(evolve.EvolveWarning, match="constant"):
        run = evolve.history(points, window=100, step=130, bootstrap=0, loss=(-1, -2), **tracking)
    for frame, rows in enumerate((points[:100], points[130:])):
        losses = np.sort(rows @ [-1, -2])
        assert run["var_0.95"][frame] == pytest.approx(losses[94])
        assert run["es_0.95"][frame] == pytest.approx(losses[95:].mean())
    both_low = (stats.rankdata(points[130:], axis=0) <= 10).all(axis=1).sum()
    assert run["lower_lambda_0.1"].values == pytest.approx([0.1, both_low / 10])
    three = np.column_stack([points, points.sum(axis=1)])[130:]
    many = evolve.history(three, window=100, bootstrap=0, loss=(-1, -2), **tracking)
    assert many["es_0.95"][0, 0] == run["es_0.95"][1]


def test_a_file_named_as_text_keeps_its_dates(tmp_path):
    days = np.datetime64("2020-01-01") + np.arange(40)
    rows = zip(days, *evolve.Frank(5).sample(40, rng=0).T, strict=True)
    (path := tmp_path / "a.csv").write_text(
        "d,x,y\n" + "".join(f"{d},{x},{y}\n" for d, x, y in rows)
    )
    run = evolve.history(str(path), window=20, step=20, bootstrap=0, grid=4)
    assert list(run.time.values) == list(days[[19, 39]])
