"""Measures and edges where textbook formulas overflow or cancel."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from mpmath import expm1, mpf

import evolve

HARD = json.loads((Path(__file__).parents[2] / "data/hard_values.json").read_text())


@pytest.mark.parametrize("case", HARD, ids=lambda case: f"{case['copula']}.{case['call']}")
def test_hard_values(case):
    found = getattr(evolve.copula(case["copula"]), case["call"])(*case["args"])
    assert found == pytest.approx(case["value"], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("spec", "tau", "rho"),
    [
        ("frank(theta=-1e-12)", -1e-12 / 9, -1e-12 / 6),
        ("clayton(theta=1e-12)", 1e-12 / 2, 3e-12 / 4),
        ("amh(theta=1e-12)", 2e-12 / 9, 1e-12 / 3),
        ("gumbel_barnett(theta=1e-12)", -1e-12 / 2, -3e-12 / 4),
        ("gumbel(theta=1+2**-40)", 2**-40, 1.5 * 2**-40),
        ("plackett(theta=1+2**-40)", 2 / 9 * 2**-40, 2**-40 / 3),
        ("joe(theta=1+2**-40)", (2 * np.pi**2 / 3 - 6) * 2**-40, (np.pi**2 - 9) * 2**-40),
    ],
)
def test_measures_do_not_cancel_near_independence(spec, tau, rho):
    c = evolve.copula(spec)
    assert c.kendall_tau() == pytest.approx(tau, rel=1e-9, abs=0)
    assert c.spearman_rho() == pytest.approx(rho, rel=1e-9, abs=0)


@pytest.mark.parametrize("theta", [-3000, -2, 2e-4, 0.01, 40, 1e5])
def test_franks_measures_against_debye_functions(theta):
    with mp.workdps(30):
        size = mpf(abs(theta))
        cuts = [0, *(x for x in (1, 10, 100) if x < size), size]
        d1, d2 = (k / size**k * mp.quad(lambda t, k=k: t**k / expm1(t), cuts) for k in (1, 2))
        tau, rho = 1 - 4 / size * (1 - d1), 1 - 12 / size * (d1 - d2)
    assert np.sign(theta) * evolve.Frank(theta).kendall_tau() == pytest.approx(float(tau), 1e-9, 0)
    assert np.sign(theta) * evolve.Frank(theta).spearman_rho() == pytest.approx(float(rho), 1e-9, 0)


@pytest.mark.parametrize(
    ("spec", "u", "v", "conditional", "density"),
    [
        ("clayton(theta=2)", 0, 0.3, 1, 0),
        ("clayton(theta=2)", 1, 0.3, 0.3**3, 3 * 0.3**2),
        ("clayton(theta=-0.5)", 0, 0.3, 0, 0),
        ("gumbel(theta=1.01)", 0, 0.3, 1, 0),
        ("gumbel(theta=1.01)", 1, 0.3, 0, 0),
        ("joe(theta=3)", 0, 0.3, 1 - 0.7**3, 3 * 0.7**2),
        ("frank(theta=2)", 0, 0.3, np.expm1(-0.6) / np.expm1(-2), -2 * np.exp(-0.6) / np.expm1(-2)),
        ("gaussian(rho=0.01)", 0, 0.3, 1, 0),
        ("gaussian(rho=-0.01)", 0, 0.3, 0, 0),
        ("student(rho=0, df=3)", 1, 0.3, 0.5, 0),
        ("fgm(theta=1)", 0, 0.3, 0.51, 1.4),
        ("survival(clayton(theta=2))", 0, 0.7, 1 - 0.3**3, 3 * 0.3**2),
        ("tawn(theta=2, alpha=1, beta=0.5)", 0, 0.25, 0.5, 1),
    ],
)
def test_edges_hold_their_limits(spec, u, v, conditional, density):
    c = evolve.copula(spec)
    assert c.cond_cdf(u, v) == pytest.approx(conditional, rel=1e-12, abs=1e-200)
    assert c.pdf(u, v) == pytest.approx(density, rel=1e-12, abs=1e-200)
