"""Narrow pieces of a formula are found from its own `where`, `min`, `max` and `abs`."""

import numpy as np
import pytest

import evolve
from evolve.formulas import pieces


@pytest.mark.parametrize(("centre", "half"), [(0.3218, 0.0025), (0.77123, 1e-4)])
def test_a_small_square_of_opposite_dependence_is_measured(centre, half):
    low, high = centre - half, centre + half
    inside = f"max(abs(u-{centre}),abs(v-{centre}))<{half}"
    c = evolve.Formula(f"where({inside},max({low},u+v-{high}),min(u,v))")
    assert c.kendall_tau() == pytest.approx(1 - 8 * half**2, abs=1e-11)
    assert c.spearman_rho() == pytest.approx(1 - 16 * half**3, abs=1e-12)


@pytest.mark.parametrize(
    "spec",
    [
        'archimedean("-log(t)+1e-3*min(1-t,0.5)")',
        'archimedean("1/t-1+1e-6*min(1-t,0.2171)")',
        'archimedean("-log(t)+where(t<0.4321,1e-7,0)")',
        'generalized_archimedean("-log(t)", "-log(t)+max(0,1e-5-abs(t-0.3001))/2")',
        'extreme_value("1-t*(1-t)/2+1e-4*max(0,0.1-abs(t-0.5))")',
        'extreme_value("1-t*(1-t)/2+1e-3*max(0,1e-10-(t-0.3217)**2)*1e4")',
        'formula("u*v+50*max(0,0.003-abs(u-0.3))*max(0,0.003-abs(v-0.7))")',
        'formula("u*v+max(0,1e-5-abs(u-v-0.1)-abs(u+v-0.77))")',
        'formula("u*v+1e-9*exp(-((u-0.3123)**2+(v-0.6321)**2)*1e11)")',
        'formula("u*v-1e-4*(min(u,v)-u*v)")',
        'transform(frank(3), "sqrt(x)+max(0,1e-5-abs(x-0.4003))/10")',
    ],
)
def test_a_narrow_kink_the_wrong_way_is_refused(spec):
    with pytest.raises(evolve.NotACopulaError):
        evolve.copula(spec)
    assert not evolve.check(spec).ok


def test_a_callable_made_of_numpy_tells_its_pieces_too():
    def bump(x):
        return np.clip(1e-4 - abs(x - 0.3123), 0, 1)

    with pytest.raises(evolve.NotACopulaError, match=r"rectangle \[0\.312"):
        evolve.copula(lambda u, v: u * v + 2 * bump(u) * bump(v))
    assert evolve.check(lambda u, v: u * v + bump(u) * bump(v)).ok


@pytest.mark.parametrize(
    "spec",
    [
        'archimedean("-log(t)+1e-3*max(0.5-t,0)")',
        'extreme_value("max(1-t/2,t,0.8)")',
        'transform(frank(3), "min(2*x,(1+x)/2)")',
        'formula("min(u**0.7*v,u*v**0.3)")',
    ],
)
def test_a_kink_the_right_way_is_taken(spec):
    assert evolve.check(spec).ok


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr(pieces, "_WORK", 1e4)
    with pytest.warns(evolve.EvolveWarning, match="too many pieces"):
        evolve.Formula("(min(u,v)+max(u+v-1,0))/2")
