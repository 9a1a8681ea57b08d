import numpy as np
import pytest

import evolve

WAVE = 'formula("u*v+0.1*sin(pi*u)*sin(pi*v)")'
FACTORS = {  # what one step does to a mode whose eigenvalue along each axis, times dt, is z
    "explicit": lambda z: 1 - 2 * z,
    "implicit": lambda z: (1 + z) ** -2,
    "crank-nicolson": lambda z: ((2 - z) / (2 + z)) ** 2,
}


@pytest.mark.parametrize(
    ("start", "k"), [("clayton(theta=2)", 1), ("comonotone()", 1), ("frank(theta=5)", (4, 1))]
)
def test_every_scheme_shows_its_order(start, k):
    study = evolve.converge(start, grids=(16, 32, 64), diffusivity=k)
    for scheme in FACTORS:
        in_time = 2 if scheme == "crank-nicolson" else 1
        assert study[scheme, "h"].order == pytest.approx(2, abs=0.1)
        assert study[scheme, "dt"].order == pytest.approx(in_time, abs=0.02)
    assert all(refinement.as_expected for refinement in study.refinements)


@pytest.mark.parametrize("scheme", FACTORS)
@pytest.mark.parametrize("variable", ["h", "dt"])
def test_the_errors_of_one_mode_have_their_closed_forms(scheme, variable):
    found = evolve.converge(WAVE, until=0.03, grids=(8, 12), schemes=scheme)[scheme, variable]
    eigenvalue = (2 * found.grid * np.sin(np.pi / (2 * found.grid))) ** 2
    computed = 0.1 * FACTORS[scheme](eigenvalue * found.dt) ** np.round(0.03 / found.dt)
    total = abs(computed - 0.1 * np.exp(-0.06 * np.pi**2))
    in_time = abs(computed - 0.1 * np.exp(-0.06 * eigenvalue))
    assert found.total_error == pytest.approx(total, rel=1e-7)
    assert found.error == pytest.approx(total if variable == "h" else in_time, rel=1e-7)


def test_rounding_has_no_order():
    study = evolve.converge("independence()", grids=(4, 8))
    assert {refinement.order for refinement in study.refinements} == {None}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"grids": (8, 8)}, "two or more"),
        ({"grids": (8, 2.5)}, "each grid"),
        ({"grids": (8, 10**6)}, "limit"),
        ({"until": 0}, "positive"),
        ({"until": 100}, "within rounding"),
        ({"schemes": "leapfrog"}, "scheme"),
        ({"schemes": []}, "scheme"),
    ],
)
def test_bad_input_is_refused(settings, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.converge(WAVE, **settings)
