import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evolve
from evolve.analysis.fitting.correlations import MatrixLikelihood, nearest_correlation

RHO = np.array([[1, 0.7, 0.3], [0.7, 1, -0.1], [0.3, -0.1, 1]])
UPPER = np.triu_indices(3, 1)
POINTS = evolve.MultivariateStudent(RHO, 4).sample(300, rng=0)
RANKS = stats.rankdata(POINTS, axis=0) / 301


def matrix(upper):
    a, b, c = upper
    return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


def by_scipy(rho, df):
    x = stats.t.ppf(RANKS, df)
    return stats.multivariate_t.logpdf(x, shape=rho, df=df).sum() - stats.t.logpdf(x, df).sum()


def test_the_student_maximum_is_that_of_scipys_density():
    (found,) = evolve.fit(POINTS, families="student")
    best = optimize.minimize(
        lambda x: -by_scipy(matrix(x[:3]), x[3]), [*RHO[UPPER], 4], method="Nelder-Mead"
    )
    assert found.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert found.loglik >= -best.fun - 1e-8
    assert found.parameters["rho"] == pytest.approx(matrix(best.x[:3]), abs=1e-3)
    assert found.aic == 8 - 2 * found.loglik
    assert evolve.copula(str(found.copula)) == found.copula


def test_the_gaussian_maximum_leaves_only_the_diagonal_of_the_gradient():
    (found,), x = evolve.fit(POINTS, families="gaussian"), stats.norm.ppf(RANKS)
    inverse = np.linalg.inv(found.parameters["rho"])
    assert (inverse @ x.T @ x @ inverse / 300)[UPPER] == pytest.approx(inverse[UPPER], abs=1e-6)


@pytest.mark.parametrize("df", [3, np.inf])
def test_the_hessian_is_the_slope_of_the_scores(df):
    likelihood, steps = MatrixLikelihood(RANKS, df), 1e-6 * np.eye(3)
    down, up = ([likelihood.scores(matrix(RHO[UPPER] + s * way)) for way in steps] for s in (-1, 1))
    assert likelihood.hessian(RHO) == pytest.approx(np.subtract(up, down).mean(axis=2) / 2e-6)


@pytest.mark.parametrize(
    "text",
    [
        "clayton(2, dim=4)",
        "clayton(-0.2, dim=3)",
        "gumbel(2, dim=5)",
        "frank(6, dim=3)",
        "joe(3, dim=3)",
    ],
)
def test_an_archimedean_family_is_found_at_its_maximum(text):
    truth = evolve.copula(text)
    points = truth.sample(400, rng=0)
    found = evolve.fit(points, families="clayton,gumbel,frank,joe")[0]
    theta, error = found.parameters["theta"], found.standard_errors["theta"]
    assert found.family == truth.name
    assert abs(theta - truth.theta) < 3 * error < abs(theta)
    for other in theta - error / 100, theta + error / 100:
        near = type(truth)(other, truth.dim)
        assert near.logpdf(stats.rankdata(points, axis=0) / 401).sum() < found.loglik


def test_inversion_matches_each_pair_or_their_mean():
    taus = pd.DataFrame(POINTS).corr("kendall").to_numpy()
    fits = {found.family: found for found in evolve.fit(POINTS, method="tau")}
    assert set(fits) == {"gaussian", "student", "clayton", "gumbel", "frank", "joe"}
    assert fits["student"].parameters["rho"] == pytest.approx(np.sin(np.pi / 2 * taus))
    assert fits["gumbel"].parameters["theta"] == pytest.approx(1 / (1 - taus[UPPER].mean()))
    (pair,) = evolve.fit(POINTS[:, 1:], families="gaussian", method="tau")
    assert fits["student"].standard_errors["rho"][2, 1] == pytest.approx(
        pair.standard_errors["rho"]
    )
    (found,) = evolve.fit(POINTS, families="gaussian", method="rho")
    expected = 2 * np.sin(np.pi / 6 * stats.spearmanr(POINTS).statistic)
    assert found.parameters["rho"] == pytest.approx(expected)


def test_gaussian_standard_errors_have_their_closed_form():
    (found,) = evolve.fit(evolve.MultivariateGaussian(RHO).sample(25_000, 0), families="gaussian")
    assert found.standard_errors["rho"] == pytest.approx((1 - RHO**2) / 25_000**0.5, rel=0.04)


@pytest.mark.parametrize("method", ["mpl", "tau"])
def test_standard_errors_are_the_spread_of_simulated_estimates(method):
    samples = evolve.copula("clayton(2, dim=3)").sample(60 * 150, rng=0).reshape(60, 150, 3)
    fits = [evolve.fit(points, families="clayton", method=method)[0] for points in samples]
    stated = np.mean([found.standard_errors["theta"] for found in fits])
    assert stated == pytest.approx(np.std([f.parameters["theta"] for f in fits]), rel=0.2)


@pytest.mark.filterwarnings("ignore:6 observations")
def test_a_matrix_that_is_not_positive_definite_is_repaired():
    rows = [1, 2, 3, 4, 5, 6], [3, 6, 5, 2, 1, 4], [3, 2, 1, 6, 5, 4], [1, 5, 2, 6, 3, 4]
    with pytest.warns(evolve.EvolveWarning, match=r"least eigenvalue -0.1011\); it is repaired"):
        (found,) = evolve.fit(np.transpose(rows), families="gaussian", method="tau")
    assert np.linalg.eigvalsh(found.parameters["rho"])[0] == pytest.approx(1e-3, rel=1e-3)
    assert "repaired" in found.notes[0]


def test_the_repair_is_the_nearest_matrix():
    """By symmetry, the nearest keeps all pairs equal; its least eigenvalue is 1 + 2 rho."""
    assert nearest_correlation(matrix([-0.8] * 3)) == pytest.approx(matrix([-0.4995] * 3))


def test_a_repeated_column_has_no_most_likely_matrix():
    with pytest.warns(evolve.EvolveWarning, match="repaired"):
        fits = evolve.fit(POINTS[:, [0, 1, 1]], families="gaussian,student")
    assert [found.method for found in fits] == ["tau", "tau"]
    assert fits[0].parameters["rho"][1, 2] == pytest.approx(0.999)


def test_series_are_fitted_on_the_rows_that_all_have():
    frame = pd.DataFrame(POINTS, columns=["a", "b", "c"])
    frame.loc[:9, "b"] = np.nan
    (expected,) = evolve.fit(POINTS[:9:-1], families="frank")
    for data in frame, evolve.read_series(frame):
        with pytest.warns(evolve.EvolveWarning, match=r"290 rows .* 'b' \(10\)"):
            (found,) = evolve.fit(data, families="frank")
        assert (found.loglik, found.copula.names) == (expected.loglik, ("a", "b", "c"))
    (pair,) = evolve.fit(evolve.read_series(frame, ["a", "b"]), families="frank")
    assert pair.loglik == evolve.fit(POINTS[10:, :2], families="frank")[0].loglik


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (evolve.fit, {"families": "bb1"}, "choose from gaussian, student"),
        (evolve.fit, {"families": "gumbel_180"}, "more than two variables"),
        (evolve.fit, {"families": "nelsen"}, "more than two variables"),
        (evolve.fit, {"ties": "interval"}, "one pair at a time"),
        (evolve.goodness_of_fit, {"family": "frank"}, "takes two variables"),
        (evolve.smooth, {}, "takes two variables"),
    ],
)
def test_what_is_for_two_variables_is_refused(function, options, message):
    with pytest.raises(evolve.InputError, match=message):
        function(POINTS, **options)
