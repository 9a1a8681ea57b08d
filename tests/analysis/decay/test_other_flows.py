"""Decay, levels and orders under the other flows, a coefficient of one's own, and a pull."""

import json

import numpy as np
import pytest

import evolve
from evolve.analysis.decay.reference import Reference
from evolve.flows.registry import make_flow
from evolve.solvers.pointwise import kernel_excess
from evolve.solvers.start import Start

NAMES = ("tau", "rho", "l2_distance")
CROSS = "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])"


def study(start, until, steps=30, **options):
    return evolve.decay(
        evolve.solve(start, np.linspace(0, until, steps + 1), **{"grid": 8} | options)
    )


@pytest.mark.parametrize("flow", ["heat", "gaussian", "logistic"])
def test_the_reference_is_the_expectation_under_the_kernel(flow):
    start, equation, x = evolve.Comonotone(), make_flow(flow, (1, 0.4)), np.array([0.3, 0.8])
    found = Reference(Start(start), equation, start).excess(t := 0.1 / equation.gap, x)
    assert found[0, 1] == pytest.approx(kernel_excess(start, equation, t, *x), abs=1e-11)


@pytest.mark.parametrize(
    ("start", "options", "rates"),
    [
        ("comonotone", {"flow": "gaussian"}, (2, 2, 2)),
        ("comonotone", {"flow": "jacobi", "diffusivity": (1, 0.5), "maturity": 8}, (3, 3, 3)),
        (CROSS, {"flow": "gaussian"}, (None, None, 4)),
        (CROSS, {"flow": "jacobi"}, (None, None, 12)),
        ("comonotone", {"flow": "jacobi", "target": "fgm(theta=-1)", "pull": 1}, (5, 5, 5)),
        (
            "comonotone",
            {"diffusivity": 0.1, "target": "independence", "pull": 1},
            [1 + 0.2 * np.pi**2] * 3,
        ),
    ],
)
def test_fitted_and_predicted_rates_are_the_true_ones(start, options, rates):
    found = study(start, 8, 40, **options)
    assert found.ok and found.exponential and found.verdict == "Every check holds."
    for name, rate in zip(NAMES, rates, strict=True):
        assert found[name].predicted == (rate and pytest.approx(rate, rel=1e-9))
        assert found[name].fitted == (rate and pytest.approx(rate, rel=1e-5))
        if rate:
            assert found[name].amplitude == pytest.approx(found[name].predicted_amplitude, rel=1e-3)


def test_the_limit_of_a_pull_has_its_closed_form_on_uneven_frames():
    # Under Jacobi's flow FGM stays FGM. Its theta tends to the target's times pull / (4 + pull).
    run = evolve.solve(
        "fgm(theta=1)",
        np.geomspace(0.01, 3, 25),
        flow="jacobi",
        target="fgm(theta=-1)",
        pull=4,
        grid=4,
    )
    found = evolve.decay(run)
    assert list(found.limit.values()) == pytest.approx([-1 / 9, -1 / 6, 1 / 60], rel=1e-11)
    assert (found.rho.fitted, found.rho.amplitude) == pytest.approx((8, 0.5), rel=1e-7)
    assert (found.A, found.B, found.to_dict()["rho"]["limit"]) == (6, 8, found.limit["rho"])


def test_the_logistic_decay_is_said_to_be_no_exponential():
    found = study("comonotone", 20, 10, flow="logistic")
    assert found.ok and not found.exponential and "no pure exponential" in found.verdict
    assert (found.rho.status, found.rho.predicted) == ("not exponential", 0.5)
    assert found.rho.fitted == pytest.approx(0.5 + 0.5 / 19, abs=0.005)  # exp(-t / 2) / sqrt(t)
    assert study(CROSS, 2, 2, flow="logistic").rho.status == "identically zero"


def test_a_coefficient_of_ones_own_has_the_rates_of_the_flow_that_it_spells():
    found = study("comonotone", 3, flow="2*u*(1-u)", solver="fd", grid=32)
    assert found.ok and found.tau.predicted == pytest.approx(8, rel=1e-10)
    assert abs(found.tau.fitted - 8) <= found.tau.uncertainty < 0.01
    late = study("fgm(theta=1)", 60, 4, flow="(u*(1-u))**2", solver="fd", grid=16)
    assert late.ok and not late.exponential and pytest.approx(0.5) == late.B


def test_many_variables_are_taken_pair_by_pair():
    start = "gaussian(rho=[[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]])"
    run = evolve.solve(start, np.linspace(0, 1, 11), diffusivity=(1, 2, 3), surfaces=False, grid=4)
    found = evolve.decay(run)
    assert found.ok and found[0, 2].tau.status == "identically zero"
    assert found[1, 2].rho.fitted == pytest.approx(5 * np.pi**2, rel=1e-8)
    run["rho"].values[2, 3] *= 1.01
    assert [bool(each) for each in evolve.decay(run).values()] == [True, True, False]


def test_levels_have_their_closed_forms():
    found = evolve.time_to_level("comonotone", 0.3, "rho", flow="u*(1-u)")
    assert found == pytest.approx(-np.log(0.3) / 4, rel=1e-9)
    pulled = {"flow": "jacobi", "target": "fgm(theta=1)", "pull": 4}  # rho = (1 - 3 e^-8t) / 6
    rising = evolve.time_to_level("fgm(theta=-1)", 0.1, "rho", **pulled)
    assert rising == pytest.approx(np.log(3 / 0.4) / 8, rel=1e-9)
    assert evolve.time_to_level("fgm(theta=-1)", 0.2, "rho", **pulled) == np.inf
    # The comonotone copula is the Gaussian one with r = 1, and r becomes exp(-2t).
    found = evolve.time_to_level("comonotone", 0.9, flow="gaussian")
    assert found == pytest.approx(-np.log(np.sin(0.45 * np.pi)) / 2, rel=1e-9)


def test_the_logistic_flow_reaches_a_reference_value_at_its_time(root):
    reference = json.loads((root / "tests/data/flows.json").read_text())
    case = next(
        x for x in reference["flows"] if (x["flow"], x["copula"]) == ("logistic", "comonotone")
    )
    found = evolve.time_to_level("comonotone", case["tau"][-1], flow="logistic")
    assert found == pytest.approx(case["time"][-1], rel=1e-8)


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({"flow": "jacobi"}, 2),
        ({"flow": "u*(1-u)*(1+u)", "diffusivity": (1, 2)}, 2),
        ({"flow": "logistic"}, 0.9),
        ({"target": "fgm(theta=-1)", "pull": 10}, 2),
    ],
)
def test_the_schemes_that_take_a_flow_show_their_orders(options, order):
    found = evolve.converge("comonotone", grids=(32, 64), **options)
    assert {r.scheme for r in found.refinements} == {"crank-nicolson", "implicit", "explicit"}
    assert all(r.as_expected for r in found.refinements)
    assert found["crank-nicolson", "h"].order == pytest.approx(order, abs=0.1)


def test_the_compact_scheme_has_order_four_and_refuses_another_flow():
    found = evolve.converge("comonotone", grids=(16, 32), schemes="compact")["compact", "h"]
    assert found.as_expected and min(found.order, found.tau_orders[-1]) > 3.5
    with pytest.raises(evolve.InputError, match="crank-nicolson"):
        evolve.converge("comonotone", flow="jacobi", schemes="compact")


def test_the_results_show_themselves_briefly_and_as_text():
    found = study("comonotone", 1, 10)
    assert repr(found).startswith("<Decay tau 19.7392088, ") and "19.7392" in found._repr_html_()
    assert "19.7392" in found.tau._repr_html_()
    orders = evolve.converge('formula("where(u<v,u,v)")', grids=(4, 8), schemes="implicit")
    assert len(repr(orders)) < 100 and "u&lt;v" in orders._repr_html_()
