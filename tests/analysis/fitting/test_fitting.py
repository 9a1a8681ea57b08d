import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import evolve
from evolve.analysis.fitting.candidates import models

POINTS = evolve.Gumbel(2).sample(300, rng=0)
SPECS = [
    "fgm(theta=-0.6)",
    "plackett(theta=300)",
    "gaussian(rho=-0.99)",
    "student(rho=-0.3, df=2)",
    "clayton(theta=15)",
    "gumbel(theta=3)",
    "frank(theta=-30)",
    "joe(theta=4)",
    "amh(theta=-0.7)",
    "gumbel_barnett(theta=0.5)",
    "bb1(theta=1, delta=2)",
    "bb6(theta=2, delta=1.5)",
    "bb7(theta=3, delta=0.8)",
    "bb8(theta=3, delta=0.9)",
    "galambos(theta=2)",
    "husler_reiss(theta=3)",
    "tawn(theta=4, alpha=0.4, beta=0.8)",
    "cuadras_auge(theta=0.4)",
    "mayor_torrens(alpha=0.6)",
]


def one(data, family, **options):
    (found,) = evolve.fit(data, families=family, rotations=False, **options)
    return found


def ranks(points):
    return stats.rankdata(points, axis=0).T / (len(points) + 1)


def test_the_yen_fits(root):
    expected = json.loads((root / "tests/data/yen.json").read_text())
    pairs = evolve.read_pairs(root / "runs/yen.csv", expected["columns"], returns=True)
    for family, values in expected["fits"].items():
        found = one(pairs, family)
        assert [*found.parameters.values()] == pytest.approx([values["parameter"]], abs=1e-5)
        assert found.loglik == pytest.approx(values["loglik"], abs=1e-3)


def test_every_named_family_with_parameters_is_simulated():
    named = {name for name, model in models().items() if model.axes and "nelsen" not in name}
    assert {text.partition("(")[0] for text in SPECS} == named - {"marshall_olkin"}


@pytest.mark.parametrize("text", SPECS)
def test_simulated_data_give_back_their_parameters(text):
    truth = evolve.copula(text)
    points = truth.sample(1000, rng=1)
    found = one(points, truth.name)
    for name, value in found.parameters.items():
        error = found.standard_errors[name]
        assert abs(value - getattr(truth, name)) < 3 * error < abs(value)
    assert evolve.copula(str(found.copula)) == found.copula
    if models()[truth.name].singular:
        assert (found.method, np.isnan(found.aic)) == ("tau", True)
        return
    assert found.loglik == pytest.approx(found.copula.logpdf(*ranks(points)).sum())
    assert found.aic == 2 * len(found.parameters) - 2 * found.loglik
    for name, value in found.parameters.items():
        for step in np.array([-0.05, 0.05]) * found.standard_errors[name]:
            other = type(truth)(**found.parameters | {name: value + step})
            assert other.logpdf(*ranks(points)).sum() < found.loglik


def test_the_gaussian_maximum_is_the_root_of_its_cubic():
    x, y = stats.norm.ppf(ranks(POINTS))
    cross, squares = np.mean(x * y), np.mean(x * x + y * y)
    root = optimize.brentq(lambda r: r * (1 - r * r) + (1 + r * r) * cross - r * squares, -1, 1)
    assert one(POINTS, "gaussian").parameters["rho"] == pytest.approx(root, abs=1e-7)


def test_a_thinned_search_ends_at_the_maximum_of_all_points():
    points = evolve.BB1(0.5, 1.5).sample(21_000, rng=0)
    found, (u, v) = one(points, "bb1"), ranks(points)
    for step in 1e-3 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]]):
        other = evolve.BB1(*(step + np.array([*found.parameters.values()])))
        assert other.logpdf(u, v).sum() < found.loglik


def test_inversion_matches_the_sample():
    tau, rho = stats.kendalltau(*POINTS.T).statistic, stats.spearmanr(*POINTS.T).statistic
    for family, method, parameter in (
        ("gumbel", "tau", 1 / (1 - tau)),
        ("clayton", "tau", 2 * tau / (1 - tau)),
        ("student", "tau", np.sin(np.pi / 2 * tau)),
        ("gaussian", "rho", 2 * np.sin(np.pi / 6 * rho)),
    ):
        first, *_ = one(POINTS, family, method=method).parameters.values()
        assert first == pytest.approx(parameter, abs=1e-11)
    short = one(POINTS, "fgm", method="tau")
    assert (short.at_edge, np.isnan(short.standard_errors["theta"])) == (("theta",), True)
    assert "sample's tau is 0.2222" in short.notes[0]


@pytest.mark.parametrize(
    ("method", "variance"),
    [
        ("mpl", (1 - 0.6**2) ** 2),  # Klaassen and Wellner's bound, which the estimate attains
        ("tau", (1 - 0.6**2) * (np.pi**2 / 9 - 4 * np.arcsin(0.3) ** 2)),
    ],
)
def test_gaussian_standard_errors_have_their_closed_form(method, variance):
    found = one(evolve.Gaussian(0.6).sample(20_000, rng=0), "gaussian", method=method)
    assert found.standard_errors["rho"] == pytest.approx(np.sqrt(variance / 20_000), rel=0.04)


@pytest.mark.filterwarnings("ignore:ties are heavy")
@pytest.mark.parametrize(
    ("truth", "method", "digits"),
    [(evolve.Gumbel(2), "mpl", 9), (evolve.Gumbel(2), "tau", 1), (evolve.Plackett(6), "rho", 1)],
)
def test_standard_errors_are_the_spread_of_simulated_estimates(truth, method, digits):
    samples = truth.sample(120 * 300, rng=0).round(digits).reshape(120, 300, 2)
    fits = [one(points, truth.name, method=method) for points in samples]
    spread = np.std([found.parameters["theta"] for found in fits], ddof=1)
    stated = np.mean([found.standard_errors["theta"] for found in fits])
    assert stated == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    ("truth", "family", "note"),
    [
        (evolve.Clayton(-0.7), "clayton", "border of its support"),
        (evolve.Nelsen(20, 2.5), "nelsen20", "too sharp"),
    ],
)
def test_a_standard_error_that_would_be_wrong_is_withheld(truth, family, note):
    found = one(truth.sample(500, rng=0), family)
    assert np.isnan(found.standard_errors["theta"])
    assert note in found.notes[0]


def test_the_cramer_von_mises_distance_by_its_definition():
    tied = POINTS.round(2)
    found, highest = one(tied, "frank"), stats.rankdata(tied, "max", axis=0).T / 301
    empirical = (tied[:, None] >= tied).all(axis=2).mean(axis=1)
    assert found.cvm == pytest.approx(np.sum((empirical - found.copula.cdf(*highest)) ** 2))


@pytest.mark.parametrize("angle", [0, 90, 180, 270])
def test_a_rotation_is_found_under_a_label_of_its_own(angle):
    truth = evolve.Rotated(evolve.Joe(3), angle) if angle else evolve.Joe(3)
    fits = evolve.fit(truth.sample(300, rng=0), families="joe, frank")
    assert (fits[0].family, fits[0].rotation) == (f"joe_{angle}" if angle else "joe", angle)
    assert [found.family for found in fits].count("joe") == 1
    assert [found.aic for found in fits] == sorted(found.aic for found in fits)


@pytest.mark.filterwarnings("ignore:ties are heavy")
@settings(max_examples=10)
@given(
    st.sampled_from([0, 1, 9]),
    st.sampled_from([{}, {"ties": "interval"}, {"method": "tau"}]),
    st.integers(0, 100),
)
def test_only_the_ranks_matter_and_not_the_order_of_rows(digits, options, seed):
    points = POINTS.round(digits)
    shuffled = np.exp(np.random.default_rng(seed).permutation(points))
    np.testing.assert_equal(*(vars(one(data, "gumbel", **options)) for data in (points, shuffled)))


def test_intervals_remove_the_bias_of_grouping():
    grouped = np.ceil(4 * evolve.Gumbel(2).sample(5000, rng=0))
    with pytest.warns(evolve.EvolveWarning, match="ties are heavy"):
        biased = one(grouped, "gumbel")
    found = one(grouped, "gumbel", ties="interval")
    error = found.standard_errors["theta"]
    assert abs(found.parameters["theta"] - 2) < 2 * error < abs(biased.parameters["theta"] - 2)
    edges = [np.append(0, np.unique(side, return_counts=True)[1].cumsum()) for side in grouped.T]
    counts, (u, v) = np.histogram2d(*grouped.T, 4)[0], np.divide(edges, 5000)
    mass = np.diff(np.diff(found.copula.cdf(u[:, None], v), axis=0))
    areas = np.outer(np.diff(u), np.diff(v))
    assert found.loglik == pytest.approx(np.sum(counts * np.log(mass / areas)))


def test_data_in_every_form(tmp_path):
    frame = pd.DataFrame(POINTS, columns=["a", "b"])
    frame.to_csv(tmp_path / "a.csv", index=False)
    forms = POINTS.tolist(), frame, tmp_path / "a.csv", evolve.Empirical(*POINTS.T)
    (expected,) = evolve.fit(frame["a"], frame["b"], families=[evolve.Frank])
    assert [one(data, "Frank").loglik for data in forms] == [expected.loglik] * 4


@pytest.mark.parametrize(
    ("points", "message"), [(POINTS[:5], "too few"), (POINTS[:, [0, 0]], "as in comonotone")]
)
def test_doubtful_data_are_named(points, message):
    with pytest.warns(evolve.EvolveWarning, match=message):
        one(points, "gumbel")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": "gumble"}, "Did you mean gumbel"),
        ({"families": "nelsen23"}, "nelsen1 to nelsen22"),
        ({"families": []}, "no family"),
        ({"families": [3]}, "must be names"),
        ({"families": "marshall_olkin"}, "fit cuadras_auge"),
        ({"families": "bb1", "method": "tau"}, "cannot settle the 2 parameters"),
        ({"method": "ml"}, "unknown method"),
        ({"method": "tau", "ties": "interval"}, "need the method mpl"),
        ({"rotations": 90}, "gumbel_180"),
        ({"data": "a.csv"}, "there is no file"),
        ({"data": POINTS.T}, r"shape \(2, 300\)"),
        ({"data": POINTS * [1, 0]}, "constant"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.fit(**{"data": POINTS} | options)


@settings(max_examples=60)
@given(st.sampled_from(["joe", "bb6", "bb7", "bb8"]), st.floats(0, 0.4), st.floats(0, 1))
def test_the_plain_densities_are_the_generators(name, first, second):
    model, p = models()[name], np.array([1e-8, 1e-3, 0.3, 0.5, 0.9, 1 - 1e-4, 1 - 1e-8])
    shares = first, second if name == "bb8" else second / 3
    member = model.at([np.interp(s, (0, 1), a.bounds) for s, a in zip(shares, model.axes)])  # noqa: B905
    (u, v), plain = np.reshape(np.meshgrid(p, p), (2, -1)), member.for_fitting()
    with np.errstate(all="ignore"):
        found = plain.joined(plain.margin_terms(u), plain.margin_terms(v))
    assert found == pytest.approx(member.logpdf(u, v), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(("family", "rho"), [("galambos", 0.02), ("nelsen15", -0.6)])
def test_a_peak_beside_a_plateau_or_a_cliff_is_found(family, rho):
    points, model = evolve.Gaussian(rho).sample(200, rng=0), models()[family]
    found, steps = one(points, family), np.geomspace(1e-6, 0.3, 20)
    tried = found.parameters["theta"] + np.append(steps, -steps)
    members = [model.member(theta=theta) for theta in tried[tried >= model.axes[0].low]]
    assert found.loglik >= max(member.logpdf(*ranks(points)).sum() for member in members) - 1e-9
