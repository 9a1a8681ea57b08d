"""The reference values in statistics.json are from R's copula package, version 1.1-6."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evolve
from evolve.copulas.measures import dependence
from evolve.copulas.measures.covariances import by_quadrature, covariances
from evolve.flows.heat import Sines

DATA = Path(__file__).parents[2] / "data"
SAMPLES = json.loads((DATA / "statistics.json").read_text())["samples"]
X, Y = np.random.default_rng(0).integers(7, size=(2, 40)).cumsum(axis=0)
TIED = evolve.EmpiricalBeta(X, Y)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["file"])
def test_the_values_of_r(sample):
    c = evolve.EmpiricalBeta(*np.loadtxt(DATA / sample["file"], delimiter=",", skiprows=1).T)
    for row in sample["beta_cdf"]:
        assert c.cdf(*row["point"]) == pytest.approx(row["value"], abs=1e-13)


@pytest.mark.parametrize("method", ["cdf", "pdf"])
def test_a_tie_takes_the_mean_over_its_ranks(method):
    def each(values, at):
        ranks = np.arange(1, 41)
        table = getattr(stats.beta(ranks, 41 - ranks), method)(at[:, None])
        same = np.sort(values)[:, None] == values
        return table @ same / same.sum(axis=0)

    u, v = np.random.default_rng(1).random((2, 30)) ** [[8], [1]]
    left, right, f = each(X, u), each(Y, v), getattr(TIED, method)
    np.testing.assert_allclose(f(u, v), (left * right).mean(axis=1), rtol=1e-12)
    np.testing.assert_allclose(f(u[:, None], v), left @ right.T / 40, rtol=1e-12)


@pytest.mark.parametrize("c", [TIED, evolve.EmpiricalBeta(*evolve.Joe(3).sample(300, rng=0).T)])
def test_its_own_routes_agree_with_adaptive_quadrature(c):
    sines = Sines(12)
    np.testing.assert_allclose(
        covariances(c, sines, sines).matrix, by_quadrature(c, sines, sines).matrix, atol=1e-12
    )
    assert c.kendall_tau() == pytest.approx(dependence.kendall_tau(c).value, abs=1e-12)
    assert c.spearman_rho() == pytest.approx(dependence.spearman_rho(c).value, abs=1e-12)
    assert c.l2_distance() == pytest.approx(dependence.l2_distance(c).value, abs=1e-12)


def test_an_archive_keeps_the_data(tmp_path):
    c = evolve.EmpiricalBeta(*evolve.Frank(4).sample(400, rng=0).T)
    evolve.save(evolve.solve(c, [0, 0.01], grid=8), tmp_path / "beta.h5")
    with evolve.load(tmp_path / "beta.h5") as run:
        assert evolve.copula_at(run, 0).pdf(0.3, 0.4) == c.pdf(0.3, 0.4)
