import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evolve

WAVE = 'formula("u*v+0.1*sin(pi*u)*sin(pi*v)")'  # rho = 4.8 / pi^2 exp(-2 pi^2 t), tau 2/3 of it
RHO = 4.8 / np.pi**2


@settings(max_examples=8)
@given(st.floats(0.01, 200), st.sampled_from([(1, 1), (3, 0.5)]))
def test_one_mode_crosses_at_the_logarithm(decades, k):
    found = evolve.time_to_level(WAVE, RHO * 10**-decades, "rho", diffusivity=k)
    assert found == pytest.approx(decades * np.log(10) / (np.pi**2 * sum(k)), rel=1e-10)


@pytest.mark.parametrize("measure", ["tau", "rho"])
@pytest.mark.parametrize("index", [0, 1])
def test_reference_values_are_reached_at_their_times(root, index, measure):
    reference = json.loads((root / "tests/data/reference.json").read_text())
    case = reference["core"][index]  # comonotone, and countermonotone
    for t, level in list(zip(reference["time"], case[measure], strict=True))[1::2]:
        assert evolve.time_to_level(case["copula"], level, measure) == pytest.approx(t, rel=1e-9)


def test_a_run_gives_the_time_of_its_exact_flow_from_its_start():
    run = evolve.solve(WAVE, [0, 0.01], grid=4, solver="fd", maturity=0.01, diffusivity=2)
    assert evolve.time_to_level(run, RHO / 3) == pytest.approx(np.log(2) / (4 * np.pi**2))


def test_a_run_from_a_callable_keeps_enough():
    run = evolve.solve(lambda u, v: u * v + 0.1 * np.sin(np.pi * u) * np.sin(np.pi * v), [0, 1])
    assert evolve.time_to_level(run, RHO / 3) == pytest.approx(np.log(2) / (2 * np.pi**2))


def test_a_level_already_reached_or_never_reached():
    assert evolve.time_to_level(WAVE, 0.9) == 0
    assert evolve.time_to_level("independence()", 0) == 0
    assert evolve.time_to_level(WAVE, 0) == evolve.time_to_level(WAVE, -0.1) == math.inf


def test_a_change_of_sign_is_found():
    # rho is 48 / pi^2 times (0.008 exp(-18 pi^2 t) / 9 - 0.0001 exp(-2 pi^2 t)).
    start = 'formula("u*v-0.0001*sin(pi*u)*sin(pi*v)+0.008*sin(3*pi*u)*sin(3*pi*v)")'
    found = evolve.time_to_level(start, 0, "rho")
    assert found == pytest.approx(np.log(80 / 9) / (16 * np.pi**2), rel=1e-9)


@pytest.mark.parametrize(
    ("level", "measure", "words"),
    [(2, "tau", r"\[-1, 1\]"), (np.nan, "tau", "level"), (0.1, "beta", "measure")],
)
def test_bad_input_is_refused(level, measure, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.time_to_level(WAVE, level, measure)
