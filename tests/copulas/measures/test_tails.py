import numpy as np
import pytest

import evolve
from evolve.copulas.measures.dependence import tails
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.split import Split

X, Y = np.array([1, 0.2, 1, 0.03]), np.array([1, 1, 0.4, 0.5])
CORNERS = [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    "spec",
    [
        "comonotone",
        "countermonotone",
        "student(0.4, 1.5)",
        "bb1(1.5, 2)",
        "nelsen(8, 3)",
        "nelsen(7, 0.6)",
        "rotate(tawn(3, 0.4, 0.9), 90)",
        "transpose(marshall_olkin(0.3, 0.7))",
        "mixture([clayton(2), reflect(joe(2), 'v'), shuffle([2, 1], flips=[true, true])])",
        "ordinal_sum([clayton(2), tawn(3, 0.4, 0.9)], [[0, 0.3], [0.6, 1]])",
        "transform(bb1(3, 2), power(2))",
        "transform(tawn(3, 0.4, 0.9), power(1.5))",
        "checkerboard([[0.1, 0.4], [0.4, 0.1]])",
        "formula('u*v/(u+v-u*v)')",
    ],
)
def test_the_tail_function_is_the_limit_of_the_mass_at_each_corner(spec):
    c = evolve.copula(spec)
    q = 1e-30 if c.law.keeps_corners() else 1e-8
    for corner in CORNERS:
        u, v = (Split.at(q * x).seen_from(k) for k, x in zip(corner, (X, Y), strict=True))
        with np.errstate(all="ignore"):
            mass = c.law.quadrant(corner, u, v)
        tolerance = 1e-11 if c.law.keeps_corners() else 3e-5
        np.testing.assert_allclose(tail_function(c, corner, X, Y), mass / q, atol=tolerance)
        far = tail_function(c, corner, np.exp([[-40], [40]]), 1.0)
        assert far.shape == (2, 1)
        assert ((far >= 0) & (far <= np.exp([[-40], [0]]) * (1 + 1e-14))).all()


@pytest.mark.filterwarnings("error::evolve.EvolveWarning")
@pytest.mark.parametrize(
    ("given", "same"),
    [
        ('archimedean("(t**-0.5-1)**2")', "bb1(0.5, 2)"),
        ('archimedean("(-log(t))**150")', "gumbel(150)"),
        ('archimedean("exp(1/t)-e")', "nelsen(19, 1)"),
        ('archimedean("(1-t)/(1+2*t)")', "nelsen(8, 3)"),
        ('formula("(u**-0.3+v**-0.3-1)**(-1/0.3)")', "clayton(0.3)"),
        ('formula("exp(-((-log(u))**1.5+(-log(v))**1.5)**(1/1.5))")', "gumbel(1.5)"),
        ('formula("min(u**0.7*v,u*v**0.3)")', "marshall_olkin(0.3, 0.7)"),
        ('formula("(min(u,v)+max(u+v-1,0))/2")', "mixture([comonotone, countermonotone])"),
        ('generalized_archimedean("-log(t)", "-0.6*log(t)")', "cuadras_auge(0.4)"),
        ('sklar("1/(1+exp(-x)+exp(-y))")', "clayton(1)"),
        ('transform(independence, "1-(1-x)**3")', "joe(3)"),
        ("transform(countermonotone, rational(2, 1))", "nelsen(8, 3)"),
        ("khoudraji(clayton(1), clayton(1), 0.5, 0.5)", "transform(clayton(1), power(2))"),
    ],
)
def test_two_spellings_keep_the_same_tails_under_the_logistic_flow(given, same):
    for t in (0.05, 1):
        found, right = (evolve.Evolved(c, t, flow="logistic") for c in (given, same))
        for crossed in (False, True):
            assert tails(found, crossed) == pytest.approx(tails(right, crossed), abs=1e-9)


def test_a_limit_that_comes_too_slowly_is_given_with_a_warning():
    c = evolve.Archimedean("t**-2*(1-log(t))-1")
    with pytest.warns(evolve.EvolveWarning, match="fewer than nine digits"):
        assert c.tail_dependence()[0] == pytest.approx(2**-0.5, abs=0.02)
