import numpy as np
import pytest
from scipy import stats

import evolve
from evolve.analysis.fitting import transforms
from evolve.copulas.constructions.gammas import Power, Rational

POINTS = evolve.Gumbel(2).sample(400, rng=0)


def tau_by_midpoints(copula, cells=300):
    nodes = np.linspace(0, 1, cells + 1)
    values = copula.cdf(nodes[:, None], nodes)
    corners = values[1:, 1:] + values[:-1, 1:] + values[1:, :-1] + values[:-1, :-1]
    return np.sum(corners * np.diff(np.diff(values, axis=0))) - 1


@pytest.mark.parametrize(
    ("family", "tail"), [("gumbel", 0.4), ("joe", 0.6), ("gumbel", 0), ("galambos", 0.5)]
)
def test_two_steps_match_the_tail_and_tau(family, tail):
    found = evolve.fit_two_step(POINTS, families=family, upper_tail=tail)
    copula = evolve.copula(str(found.copula))
    assert found.family == f"transform_{family}"
    assert copula.tail_dependence()[1] == pytest.approx(tail, abs=1e-9)
    assert tau_by_midpoints(copula) == pytest.approx(stats.kendalltau(*POINTS.T)[0], abs=1e-4)


def test_two_steps_give_back_a_transform():
    truth = evolve.Transform(evolve.Gumbel(1.5), Rational(2))
    points = truth.sample(4000, rng=0)
    given = evolve.fit_two_step(points, upper_tail=2 - 2 ** (1 / 1.5))
    assert given.parameters["theta"] == pytest.approx(1.5)
    assert given.parameters["beta1"] == pytest.approx(2, rel=0.25)
    assert evolve.fit_two_step(points).parameters["theta"] == pytest.approx(1.5, abs=0.2)


def test_negative_dependence_takes_a_singular_base():
    found = evolve.fit_two_step(POINTS * [1, -1])
    assert (found.family, np.isnan(found.loglik)) == ("transform_nelsen2", True)
    assert tau_by_midpoints(found.copula) == pytest.approx(
        -stats.kendalltau(*POINTS.T)[0], abs=0.01
    )


def test_gamma_comes_at_least_as_close_as_the_true_one():
    base = evolve.Frank(3)
    truth = evolve.Transform(base, Power(3))
    points = truth.sample(600, rng=0)
    u, v = stats.rankdata(points, axis=0).T / 601
    empirical = (points[:, None] >= points).all(axis=2).mean(axis=1)

    def distance(copula):
        return np.sum((empirical - copula.cdf(u, v)) ** 2)

    found = evolve.fit_gamma(points, copula="frank(theta=3)")
    assert found.cvm == pytest.approx(distance(evolve.copula(str(found.copula))))
    assert found.cvm <= distance(truth) < distance(base) / 2
    assert found.copula.copula == base


def test_no_gamma_is_chosen_where_none_helps():
    found = evolve.fit_gamma(POINTS[:50], copula="comonotone")
    assert (found.parameters, np.isnan(found.aic)) == ({"beta": 1}, True)
    assert "none of the gammas" in found.notes[0]


def test_the_order_of_rows_does_not_matter():
    tied = POINTS.round(1)
    for fit in (evolve.fit_two_step, lambda data: evolve.fit_gamma(data, copula="fgm(theta=1)")):
        assert str(fit(tied).copula) == str(fit(tied[::-1]).copula)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"upper_tail": 1.5}, r"must lie in \[0, 1\]"),
        ({"upper_tail": 0.95}, "reaches the sample's tau"),
        ({"families": "frank"}, "no parameter of frank"),
        ({"families": "bb1"}, "bb1 has 2"),
    ],
)
def test_what_cannot_be_matched_is_refused(options, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.fit_two_step(POINTS, **options)


def test_two_steps_state_the_spread_of_their_estimates():
    truth, size = evolve.Transform(evolve.Gumbel(1.5), Rational(2)), 1600
    samples = truth.sample(150 * size, rng=1).reshape(150, size, 2)
    taus = [stats.kendalltau(*points.T).statistic for points in samples]
    given = evolve.fit_two_step(samples[0], upper_tail=2 - 2 ** (1 / 1.5))
    beta, error = given.parameters["beta1"], given.standard_errors["beta1"]
    ends = [evolve.Transform(truth.copula, Rational(beta + way * error)) for way in (-1, 1)]
    assert np.ptp([*map(tau_by_midpoints, ends)]) / 2 == pytest.approx(np.std(taus), rel=0.15)
    assert np.isnan(given.standard_errors["theta"])

    below = (stats.rankdata(samples, axis=1) <= size - 40).all(axis=2).mean(axis=1)
    thetas = 1 / np.log2(np.log(below) / np.log(1 - 40 / size))
    typical = evolve.fit_two_step(samples[np.argsort(thetas)[75]], families="gumbel")
    assert typical.standard_errors["theta"] == pytest.approx(np.std(thetas), rel=0.2)


def test_the_closest_gamma_states_the_spread_of_its_estimates(monkeypatch):
    """The power beta turns Clayton's theta into theta / beta, so a scan finds each estimate."""
    monkeypatch.setattr(transforms, "_GAMMAS", {"power": transforms._GAMMAS["power"]})
    samples, betas = evolve.Clayton(1.5).sample(200 * 300, rng=0), np.linspace(1, 4, 61)
    samples, theta, estimates = samples.reshape(200, 300, 2), 3 / betas[:, None], []
    for x, y in stats.rankdata(samples, axis=1).transpose(0, 2, 1) / 301:
        empirical = ((x[:, None] >= x) & (y[:, None] >= y)).mean(axis=1)
        gaps = empirical - (x**-theta + y**-theta - 1) ** (-1 / theta)
        estimates.append(betas[np.argmin((gaps**2).sum(axis=1))])
    typical = evolve.fit_gamma(samples[np.argsort(estimates)[100]], copula="clayton(theta=3)")
    assert typical.standard_errors["beta"] == pytest.approx(np.std(estimates), rel=0.2)
