"""The reference statistics and p-values are from R's package copula 1.1-6."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evolve
from evolve import progress
from evolve.analysis.fitting.candidates import named
from evolve.analysis.fitting.families import fit_model, refitter
from evolve.analysis.fitting.pseudo import Points
from evolve.analysis.inference import goodness
from evolve.numerics import threads
from evolve.numerics.arrays import quiet

DATA = Path(__file__).parents[2] / "data"
CASES = [
    (sample["file"], case)
    for sample in json.loads((DATA / "statistics.json").read_text())["samples"]
    for case in sample["goodness_of_fit"]
]
POINTS = evolve.Gumbel(2).sample(120, rng=0)


def as_in_r(file, case, bootstrap):
    points = np.loadtxt(DATA / file, delimiter=",", skiprows=1)
    options = {key: case[key] for key in ("family", "method")}
    return evolve.goodness_of_fit(points, **options, bootstrap=bootstrap)


def test_the_statistics_are_those_of_r():
    for file, case in CASES:
        assert as_in_r(file, case, 1).statistic == pytest.approx(case["statistic"], abs=1e-5)


@pytest.mark.parametrize(
    ("file", "case"), [(f, c) for f, c in CASES if "pvalue" in c and c["family"] == "clayton"]
)
def test_the_p_values_are_those_of_r(file, case):
    error = np.sqrt(case["pvalue"] * (1 - case["pvalue"]) * (1 / 100 + 1 / 1000))
    assert as_in_r(file, case, 100).pvalue == pytest.approx(case["pvalue"], abs=3 * error + 0.01)


def test_p_values_are_even_under_a_true_family_with_heavy_ties():
    """Replicates without the data's ties would lie far closer, and give 0.1 every time."""
    samples = np.ceil([4, 6] * evolve.Clayton(2).sample(50 * 60, rng=0)).reshape(50, 60, 2)
    found = [
        evolve.goodness_of_fit(points, family="clayton", method="tau", bootstrap=9, rng=seed)
        for seed, points in enumerate(samples)
    ]
    counts = np.bincount([round(10 * each.pvalue) - 1 for each in found], minlength=10)
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize(
    ("family", "method"),
    [("joe_180", "mpl"), ("bb1", "mpl"), ("frank", "tau"), ("student", "tau"), ("fgm", "rho")],
)
@quiet
def test_a_replicate_is_fitted_as_the_data_are(family, method):
    model = named(family)
    refit = refitter(model, fit_model(model, Points.of(evolve.Empirical(*POINTS.T)), method))
    for other in evolve.Student(0.6, 3), evolve.Frank(-3):  # the second is out of some ranges
        points = Points.of(evolve.Empirical(*other.sample(120, rng=1).T))
        expected = fit_model(model, points, method).cvm
        assert points.cvm(refit(points)) == pytest.approx(expected, rel=1e-5)


def test_a_family_is_rotated_only_by_name():
    options = {"method": "tau", "bootstrap": 39}
    plain = evolve.goodness_of_fit(POINTS * [-1, 1], family="gumbel", **options)
    turned = evolve.goodness_of_fit(POINTS * [-1, 1], family="gumbel_90", **options)
    assert (plain.fit.at_edge, plain.pvalue) == (("theta",), 1 / 40)
    assert turned.fit.rotation == 90
    assert turned.pvalue > 0.05


def test_a_seed_gives_one_result_on_any_number_of_threads_and_in_any_order(monkeypatch):
    def pvalue(points, rng=3):
        return evolve.goodness_of_fit(points, family="gumbel", bootstrap=30, rng=rng).pvalue

    alone = pvalue(POINTS)
    assert pvalue(POINTS, rng=4) != alone
    monkeypatch.setattr(goodness, "THREADS_FROM", 0)
    monkeypatch.setattr(threads, "_allowed_threads", lambda: 3)
    assert pvalue(POINTS[::-1]) == alone


def test_progress_is_shown_on_request(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    for shown in (False, True):
        evolve.goodness_of_fit(POINTS, family="gumbel", bootstrap=2, progress=shown)
        assert ("Testing gumbel" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": POINTS[:9]}, "at least 10 observations"),
        ({"family": "default"}, "test them in turn"),
        ({"family": "gumble"}, "Did you mean gumbel"),
        ({"family": "bb1", "method": "tau"}, "use the method mpl"),
        ({"bootstrap": 0}, "bootstrap"),
        ({"bootstrap": 10**9}, "use fewer"),
        ({"rng": "x"}, "the seed must be"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.goodness_of_fit(**{"data": POINTS, "family": "gumbel"} | options)
