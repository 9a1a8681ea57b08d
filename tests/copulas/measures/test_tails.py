import numpy as np
import pytest

import evolve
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
