from dataclasses import replace
from xml.etree import ElementTree

import evolve

POINTS = evolve.copula("gumbel(theta=2, dim=3)").sample(100, rng=0)


def cells(result):
    rows = ElementTree.fromstring(result._repr_html_()).iter("tr")
    return {name.text: value.text for name, value in rows}


def test_a_fit_shows_its_figures_and_keeps_text_as_text():
    (found,) = evolve.fit(POINTS[:, :2], families="frank")
    theta, error = found.parameters["theta"], found.standard_errors["theta"]
    assert repr(found).startswith(f"<Fit frank theta={theta:.6g}: loglik ")
    shown = cells(replace(found, family="<b>", notes=("a <script> & more",)))
    assert shown["theta"] == f"{theta:.6g} \N{PLUS-MINUS SIGN} {error:.2g}"
    assert shown["note"] == "a <script> & more"


def test_a_matrix_is_shown_in_brief():
    (found,) = evolve.fit(POINTS, families="gaussian")
    assert repr(found).startswith("<Fit gaussian rho=(3 x 3): loglik ")
    assert cells(found)["rho"].startswith(f"3 x 3, from {found.parameters['rho'].min():.4g} to ")


def test_a_test_of_fit_shows_its_p_value():
    found = evolve.goodness_of_fit(POINTS[:, :2], family="clayton", method="tau", bootstrap=9)
    assert repr(found) == f"<GoodnessOfFit clayton: statistic {found.statistic:.6g}, p = 0.1>"
    assert cells(found)["pvalue"] == "0.1"


def test_a_dynamic_model_shows_its_parameters():
    errors = {"omega": 0.25, "alpha": 0.5, "beta": float("nan")}
    model = evolve.FittedDynamic(
        "frank", 1, -2, 0.5, standard_errors=errors, loglik=9.0, static_loglik=7.0
    )
    assert repr(model) == "<FittedDynamic frank omega=1 alpha=-2 beta=0.5: loglik 9, aic -12>"
    assert cells(model).items() >= {"beta": "0.5", "static_loglik": "7", "aic": "-12"}.items()
    assert cells(evolve.Dynamic("frank", 1, -2, 0.5))["alpha"] == "-2"
