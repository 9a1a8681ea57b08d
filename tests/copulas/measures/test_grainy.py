import numpy as np
import pytest

import evolve

DATA = evolve.Empirical(*evolve.Gumbel(2).sample(700, rng=0).T)
TIMES = [0, 0.001, 0.1]


@pytest.mark.parametrize(
    "same",
    [
        evolve.Transform(DATA, gamma="x"),
        evolve.Mixture([DATA, evolve.Empirical(DATA.x, DATA.y)]),
        evolve.OrdinalSum([DATA], intervals=[[0, 1]]),
    ],
    ids=lambda c: c.name,
)
def test_error_covers_a_construction_that_leaves_data_as_they_are(same):
    run, exact = (evolve.solve(c, TIMES, surfaces=False) for c in (same, DATA))
    np.testing.assert_allclose(run.l2_distance, exact.l2_distance, atol=1e-5)
    for name in ("tau", "rho"):
        assert (abs(run[name] - exact[name]) <= run.error + exact.error).all()
        np.testing.assert_allclose(run[name], exact[name], atol=1e-3)


def test_data_shrunk_towards_independence_keep_every_digit():
    data = evolve.Empirical(DATA.x[:200], DATA.y[:200])
    mixed = evolve.Mixture([data, evolve.Independence()], weights=[0.3, 0.7])
    x = np.arange(201) / 200
    cells = evolve.copula(mixed.cdf(x[:, None], x))  # without ties, it is this checkerboard
    assert mixed.kendall_tau() == pytest.approx(cells.kendall_tau(), abs=1e-13)
    assert mixed.l2_distance() == pytest.approx(cells.l2_distance(), abs=1e-13)
