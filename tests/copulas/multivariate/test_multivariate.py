"""The contract of every copula of many variables."""

import copy
import inspect
import pickle
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evolve
from evolve import spec
from evolve.copulas.multivariate.registry import MULTIVARIATE
from evolve.copulas.naming import write

R3 = [[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]]
R4 = [[1, 0.6, 0.3, -0.2], [0.6, 1, 0.4, 0.1], [0.3, 0.4, 1, 0.25], [-0.2, 0.1, 0.25, 1]]
TIED = (np.random.default_rng(0).normal(size=(120, 3)) @ np.array(R3)).round(1)
SPECS = [
    "independence(dim=3)",
    "comonotone(dim=4)",
    f"gaussian(rho={R4})",
    f"student(rho={R3}, df=2.5)",
    "clayton(theta=2, dim=4)",
    "clayton(theta=-0.3, dim=3)",
    "gumbel(theta=1.75, dim=3)",
    "frank(theta=5, dim=3)",
    "frank(theta=-0.6, dim=3)",
    "joe(theta=2.25, dim=4)",
]
COPULAS = [*map(evolve.copula, SPECS), evolve.copula(TIED)]
each = pytest.mark.parametrize("c", COPULAS, ids=lambda c: str(c)[:26])


def test_no_family_is_left_out():
    assert {c.name for c in COPULAS} == set(MULTIVARIATE)


@each
def test_specs_and_copies_give_the_same_copula(c):
    arrays, points = {}, np.random.default_rng(1).random((3, c.dim))
    for other in (
        spec.parse(write(c, arrays), arrays),
        pickle.loads(pickle.dumps(c)),
        copy.copy(c),
    ):
        assert str(other) == str(c)
        assert np.array_equal(other.cdf(points), c.cdf(*points.T))
    assert not isinstance(c, evolve.Copula)


@each
def test_margins_are_limits_of_the_cdf(c):
    u = np.random.default_rng(2).random((2, c.dim))
    for order in [*permutations(range(c.dim), 2), (2, 0, 1)]:
        points = np.full_like(u, 1 - 1e-13)
        points[:, order] = u[:, order]
        assert c.cdf(points) == pytest.approx(c.margin(order).cdf(*u[:, order].T), abs=1e-10)


@each
def test_the_grid_is_that_of_a_copula(c):
    nodes = np.array([0, 0.03, 0.4, 0.75, 1])
    volumes = grid = c.on_grid(nodes)
    for axis in range(c.dim):
        volumes = np.diff(volumes, axis=axis)
        assert np.moveaxis(grid, axis, -1)[(-1,) * (c.dim - 1)] == pytest.approx(nodes, abs=1e-10)
    assert volumes.min() > -1e-14
    picks = np.random.default_rng(3).integers(5, size=(12, c.dim))
    assert grid[tuple(picks.T)] == pytest.approx(c.cdf(nodes[picks]), abs=1e-9)


@each
def test_samples_follow_the_cdf(c):
    sample, points = c.sample(20_000, rng=0), np.random.default_rng(4).beta(2, 1, (12, c.dim))
    shares, p = (sample[:, None] <= points).all(axis=2).mean(axis=0), c.cdf(points)
    assert np.all(abs(shares - p) < 4 * np.sqrt(p * (1 - p) / len(sample)) + 1e-4)
    assert np.array_equal(c.sample(5, rng=1), c.sample(5, rng=1))


@each
def test_the_density_is_the_mass_of_a_small_box(c):
    if c.name == "comonotone":
        assert c.pdf([0.5] * c.dim) == 0
        return
    point, side = np.array([0.412, 0.487, 0.554, 0.62])[: c.dim], 0.02
    if c.name == "empirical":
        point, side = np.array([ranks.centres[ranks.group[7]] for ranks in c.ranks]), 0.004
    volume = c.cdf(*np.ix_(*(x + side * np.array([-0.5, 0.5]) for x in point)))
    for axis in range(c.dim):
        volume = np.diff(volume, axis=axis) / side
    assert volume.item() == pytest.approx(c.pdf(point), rel=3e-3)


def test_two_variables_give_the_plain_copula():
    for text, plain in {
        "clayton(theta=2, dim=2)": evolve.Clayton(2),
        "independence(dim=2)": evolve.Independence(),
        "student([[1, 0.5], [0.5, 1]], 4)": evolve.Student(0.5, 4),
        "gaussian(rho=-0.9, dim=2)": evolve.Gaussian(-0.9),
    }.items():
        c = evolve.copula(text)
        assert (c, c.dim, c.pair(0, 1), c.pair(1, 0)) == (plain, 2, plain, plain)
    skewed = evolve.MarshallOlkin(0.2, 0.9)
    assert skewed.pair(1, 0).cdf(0.3, 0.6) == skewed.cdf(0.6, 0.3)
    assert "theta" in inspect.signature(evolve.Clayton).parameters


def test_names_survive_a_spec_exactly():
    names = ("^GSPC", ' a  "b" #1\\\n', "((¥ 円 😀")
    c = evolve.copula(str(evolve.MultivariateStudent(R3, 4, names=names)))
    assert c.names == names
    assert c.pair(names[2], "^GSPC") == evolve.Student(0.3, 4)
    assert c.margin([2, 0, 1]).names == (names[2], *names[:2])


def test_a_large_matrix_is_stored_as_an_array():
    rho, arrays = 0.9 ** abs(np.subtract.outer(range(20), range(20))), {}
    c = evolve.MultivariateGaussian(rho)
    assert write(c, arrays) == "gaussian(rho=data_0)"
    assert spec.parse("gaussian(rho=data_0)", arrays) == c


def test_data_come_from_frames_series_and_arrays():
    frame = pd.DataFrame(TIED, columns=["a", "b", "c"])
    for source in (frame, evolve.read_series(frame)):
        c = evolve.copula(source)
        assert c.names == ("a", "b", "c")
        assert c.pair("c", "a").origin["columns"] == ["c", "a"]
        assert np.array_equal(c.data, TIED)
    frame.loc[3, "b"] = None
    with pytest.warns(evolve.EvolveWarning, match=r"119 rows.*'b' \(1\)"):
        assert evolve.copula(frame).observations == 119
    assert evolve.copula(np.ma.masked_invalid(frame.values)).observations == 119
    assert isinstance(evolve.copula(evolve.read_series(frame, ["a", "c"])), evolve.Empirical)
    assert isinstance(evolve.copula(np.full((6, 3), 1 / 18)), evolve.Checkerboard)
    with pytest.raises(evolve.NotACopulaError):
        evolve.copula(np.full((6, 3), 1 / 17))


def test_points_keep_their_labels():
    c = evolve.MultivariateGaussian(R3, names=["a", "b", "c"])
    frame = pd.DataFrame({"a": [0.2, 0.9], "b": [0.5, 0.6], "c": [0.7, 0.1]}, index=["x", "y"])
    expected = pd.Series(c.cdf(frame.values), frame.index)
    assert c.cdf(frame[["c", "a", "b"]]).equals(expected)
    assert c.cdf(frame.a, frame.b[::-1], frame.c[::-1]).equals(expected)
    assert c.pdf(*(xr.DataArray([0.2, 0.5], dims=d) for d in "pqr")).dims == ("p", "q", "r")
    assert c.cdf(0.5, np.ma.array([0.5, 9], mask=[0, 1]), 0.5).mask.tolist() == [False, True]
    assert c.cdf(np.empty((0, 3))).shape == (0,)


C = COPULAS[4]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("clayton(theta=-0.4, dim=4)", r"4 variables; use theta >= -0\.333"),
        ("frank(theta=-0.7, dim=3)", r"theta >= -0\.693147"),
        ("gumbel(tau=-0.1, dim=3)", "tau"),
        ("joe(dim=3)", "needs its theta"),
        ("joe(theta=2, dim=2.5)", "whole number"),
        ("joe(theta=2, dim=1e9)", "past the limit"),
        ("joe(theta=2, dim=3, df=1)", "it takes theta, dim"),
        ("fgm(theta=1, dim=3)", "those that take it are"),
        ("gaussian(rho=-0.6, dim=3)", r"-0\.5 <= rho"),
        ("gaussian([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])", r"eigenvalue is -0\.8"),
        ("gaussian([[1, 0.5], [0.4, 1]])", r"equal to \[1, 0\]"),
        ("gaussian([[2, 0.5], [0.5, 1]])", "diagonal"),
        ("gaussian([[1, nan], [nan, 1]])", "every pair"),
        ("gaussian([0.5, 0.3, 0.2])", "square matrix"),
        (f"gaussian({R3}, dim=4)", "leave out dim"),
        (f"student({R3})", "needs its df"),
        ("survival(clayton(theta=2, dim=3))", r"pair\(0, 1\)"),
        (partial(evolve.Clayton, theta=2, dim=3), "write a spec"),
        (partial(evolve.Student, R3, 4), "MultivariateStudent"),
        (partial(MULTIVARIATE["joe"], 2, 2), r"evolve\.Joe"),
        (partial(MULTIVARIATE["joe"], 2, 3, names="abc"), "3 different texts"),
        (partial(evolve.Joint, C, "norm", "norm"), r"pair\(0, 1\)"),
        (partial(evolve.fit_time, C, C), r"pair\(0, 1\)"),
        (partial(evolve.solve, "frank(5)", [0.1], target=C, pull=1), "variables"),
        (partial(C.cdf, 0.5, 0.5), "has 4 variables"),
        (partial(C.cdf, 0.5, 0.5, 0.5, 2), "u4 must lie"),
        (partial(C.pair, 1, 1), "different"),
        (partial(C.pair, 0, 4), "from 0 to 3"),
        (partial(C.on_grid, np.linspace(0, 1, 5000)), "memory"),
        (partial(C.expectation, [np.sin] * 4, 0.1), r"shape \(m, n\)"),
    ],
)
def test_bad_input_is_refused_with_the_way_out(call, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.copula(call) if isinstance(call, str) else call()
