"""With `accuracy`, less work is done, and the result is still that near the full one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evolve
from evolve.copulas.validity import check_stack, check_values
from evolve.solvers.spectral.spectrum import Effort

TIMES = [0, 4e-4, 0.002, 0.004, 0.03, 0.1, 1]
STARTS = [
    "comonotone",
    "clayton(theta=2)",
    "clayton(theta=40)",
    "clayton(theta=-0.9)",
    "gaussian(rho=-0.995)",
    "marshall_olkin(alpha=0.3, beta=0.7)",
    "mixture([survival(gumbel(theta=8)), countermonotone])",
    "ordinal_sum([frank(theta=-20)], [[0.2, 0.7]])",
    evolve.Empirical(*evolve.Joe(5).sample(200, rng=0).T),
]


def assert_within(accuracy, start, times, **options):
    run = evolve.solve(start, times, accuracy=accuracy, **options)
    full = evolve.solve(start, times, **options)
    missed = np.maximum(abs(run.tau - full.tau), abs(run.rho - full.rho))
    assert (missed <= run.error + full.error).all()
    assert (run.error <= accuracy).all()
    assert max(abs(run[name] - full[name]).max() for name in ("cdf", "l2_distance")) <= accuracy
    assert run.min_volume.min() >= -1e-12


@pytest.mark.parametrize("start", STARTS, ids=str)
@pytest.mark.parametrize(("accuracy", "grid"), [(1e-6, 34), (1e-3, 100)])
def test_the_accuracy_is_met_and_error_covers_what_is_missed(start, accuracy, grid):
    assert_within(accuracy, start, TIMES, grid=grid)


@pytest.mark.parametrize("flow", ["gaussian", "jacobi", "logistic"])
@pytest.mark.parametrize("start", ["comonotone", "gumbel(theta=3)"])
def test_under_the_other_flows(flow, start):
    assert_within(1e-6, start, [0, 0.05, 0.5], grid=20, flow=flow)


def test_with_a_pull_and_with_unequal_diffusivities():
    assert_within(1e-6, "joe(theta=2)", TIMES, grid=9, target="frank(theta=-4)", pull=3)
    assert_within(1e-6, "joe(theta=2)", TIMES, grid=9, diffusivity=(0.1, 3))


def test_a_short_series_that_is_no_copula_gives_way_to_the_full_one(monkeypatch):
    monkeypatch.setattr(Effort, "for_accuracy", lambda accuracy: Effort(3, 2, 1e-9))
    run, full = (evolve.solve("comonotone", [0.001], accuracy=a, grid=50) for a in (0.9, None))
    assert run.cdf.equals(full.cdf)


def test_the_copula_keeps_its_own_digits_afterwards():
    copula = evolve.Clayton(2)
    evolve.solve(copula, [0, 0.01], accuracy=1e-2)
    assert copula.spearman_rho() == pytest.approx(evolve.Clayton(2).spearman_rho(), abs=1e-13)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"accuracy": 0}, "between 0 and 1"),
        ({"accuracy": 6}, "as 1e-6 does"),
        ({"accuracy": 1e-6, "solver": "fd"}, 'use solver="spectral"'),
    ],
)
def test_refusals(options, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.solve("comonotone", [0.1], **options)


@given(st.integers(2, 9), st.integers(0, 2**16), st.sampled_from([0, 1e-13, 1e-3, 1, np.nan]))
def test_a_stack_is_checked_as_each_of_its_frames_is(cells, seed, change):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, cells + 1)
    stack = np.array([evolve.Frank(theta).cdf(x[:, None], x) for theta in (-3, 1, 8)])
    stack[tuple(rng.integers(stack.shape))] += change
    assert repr(check_stack(stack)) == repr([check_values(frame) for frame in stack])
