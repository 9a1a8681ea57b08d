"""The reference values in statistics.json are from R's copula package, version 1.1-6."""

import json
from pathlib import Path

import numpy as np
import pytest

import evolve
from evolve.copulas.contract import CORNERS
from evolve.copulas.split import Split

ROWS = json.loads((Path(__file__).parents[2] / "data/statistics.json").read_text())["khoudraji"]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["copula"])
def test_the_values_of_r(row):
    c, (u, v) = evolve.copula(row["copula"]), np.transpose(row["points"])
    np.testing.assert_allclose(c.cdf(u, v), row["cdf"], rtol=1e-13)
    np.testing.assert_allclose(c.pdf(u, v), row["pdf"], rtol=1e-12)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ("independence, gumbel(3), 0.4, 0.9", "tawn(3, 0.4, 0.9)"),
        ("gumbel(3), independence, 0, 0.6", "tawn(3, 1, 0.4)"),
        ("gumbel(2), gumbel(2), 0.3, 0.3", "gumbel(2)"),
        ("frank(3), clayton(2), 1, 1", "clayton(2)"),
        ("independence, comonotone, 0.3, 0.7", "marshall_olkin(0.3, 0.7)"),
    ],
)
def test_known_members_in_every_corner(given, same):
    c, same = evolve.copula(f"khoudraji({given})"), evolve.copula(same)
    near = np.array([1e-30, 1e-9, 0.2, 0.45])
    for i, j in CORNERS:
        point = Split.at(near[:, None]).seen_from(i), Split.at(0.7 * near).seen_from(j)
        for method, *first in (
            ("quadrant", (i, j)),
            ("given_u", j),
            ("given_v", i),
            ("log_density_at",),
        ):
            with np.errstate(all="ignore"):
                found, right = (getattr(x, method)(*first, *point) for x in (c, same))
            np.testing.assert_allclose(found, right, rtol=1e-9, atol=1e-250 if first else 1e-12)
    assert c.tail_dependence() == pytest.approx(same.tail_dependence(), abs=1e-15)


def test_a_share_out_of_range_is_refused():
    with pytest.raises(evolve.NotACopulaError, match=r"b of khoudraji must lie in \[0, 1\]"):
        evolve.Khoudraji("independence", "joe(2)", 0.5, 1.2)
