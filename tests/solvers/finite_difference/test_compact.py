"""The compact scheme: order four from any start, and a copula at every step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evolve

COMPACT = {"solver": "fd", "scheme": "compact"}


@pytest.mark.parametrize(
    ("start", "diffusivity"),
    [
        ("clayton(theta=2)", 1),
        ("gumbel(theta=3)", (1, 0.3)),
        ("comonotone", 1),
        ("countermonotone", (0.5, 2)),
        ("marshall_olkin(alpha=0.3, beta=0.7)", 1),
        (evolve.Empirical(*evolve.Gaussian(0.5).sample(300, rng=0).T), 1),
    ],
    ids=str,
)
def test_order_four_in_the_cdf_and_in_the_measures(start, diffusivity):
    errors, times = [], [0.02, 0.05, 0.1]
    for grid in (24, 48, 96):
        run = evolve.solve(start, times, grid=grid, diffusivity=diffusivity, **COMPACT)
        exact = evolve.solve(start, times, grid=grid, diffusivity=diffusivity)
        errors.append([abs(run[name] - exact[name]).max() for name in ("cdf", "tau", "rho")])
        assert (np.maximum(abs(run.tau - exact.tau), abs(run.rho - exact.rho)) <= run.error).all()
    assert (-np.diff(np.log2(errors), axis=0) > 3.5).all()


@given(
    st.lists(st.floats(-7, -1).map(lambda x: 10**x), min_size=1, max_size=5, unique=True),
    st.integers(2, 20),
    st.sampled_from([0, 1e-3, 0.4, 1]),
)
def test_any_frames_however_close_are_copulas(times, grid, slower):
    run = evolve.solve("shuffle([2, 3, 1])", times, grid=grid, diffusivity=(slower, 1), **COMPACT)
    assert run.min_volume.min() > -1e-15
