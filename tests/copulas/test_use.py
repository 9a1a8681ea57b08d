"""Copulas as a user of NumPy, pandas, xarray and notebooks meets them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import evolve

C = evolve.Tawn(3, 0.4, 0.9)
POINTS = C.sample(300, rng=0)


@pytest.mark.parametrize("method", ["cdf", "pdf", "logpdf"])
def test_points_may_come_as_one_array(method):
    f = getattr(C, method)
    right = f(*POINTS.T)
    assert np.array_equal(f(POINTS), right)
    assert np.array_equal(f(POINTS[:2].tolist()), right[:2])
    assert f(POINTS[0]) == right[0]
    assert f(pd.DataFrame(POINTS, index=np.arange(300) + 7))[7] == right[0]
    labelled = f(xr.DataArray(POINTS, {"axis": ["u", "v"]}, ("draw", "axis")))
    assert labelled.identical(xr.DataArray(right, dims="draw"))
    assert f(np.ma.masked_equal(POINTS, POINTS[3, 1])).mask.nonzero() == (3,)


@pytest.mark.parametrize("points", [0.5, POINTS.T, POINTS[:, 0]], ids=["one", "rows", "column"])
def test_points_of_another_shape_are_refused(points):
    with pytest.raises(evolve.InputError, match=r"points of shape \(n, 2\)"):
        C.pdf(points)


@pytest.mark.parametrize("method", ["cdf", "pdf", "logpdf"])
def test_a_joint_distribution_takes_its_own_sample(method):
    joint = evolve.Joint(C, "norm", "expon")
    f, points = getattr(joint, method), joint.sample(5, rng=0)
    assert np.array_equal(f(points), f(*points.T))
    with pytest.raises(evolve.InputError, match="give x and y, or points"):
        f(points.T)


def test_a_copula_draws_itself():
    ax = Figure().subplots()
    assert C.plot("samples", n=50, ax=ax) is ax
    assert len(ax.collections[0].get_offsets()) == 50
    assert C.plot("surface").name == "3d"
    with pytest.raises(evolve.InputError, match="Did you mean density"):
        C.plot("densty")


def test_a_data_file_serves_wherever_a_copula_does(tmp_path):
    path, data = str(tmp_path / "pairs (1).csv"), evolve.Empirical(*POINTS.T)
    pd.DataFrame(POINTS, columns=["a", "b"]).to_csv(path, index=False)
    for use in (
        lambda c: evolve.copula(c).kendall_tau(),
        lambda c: evolve.solve(c, [0.1], grid=4).tau.item(),
        lambda c: evolve.solve(C, [0.1], grid=4, target=c, pull=3).tau.item(),
        lambda c: evolve.Evolved(c, 0.1).cdf(0.3, 0.4),
        lambda c: evolve.Survival(c).cdf(0.3, 0.4),
    ):
        assert use(path) == use(data)
    with pytest.raises(evolve.DataError, match=r"missing\.csv"):
        evolve.copula(str(tmp_path / "missing.csv"))


def test_a_file_that_does_not_serve_names_the_function_that_opens_it(tmp_path):
    table, archive = tmp_path / "three.csv", tmp_path / "run.h5"
    table.write_text("a,b,c\n5,2,3\n2,3,1\n4,9,2\n")
    with pytest.raises(evolve.DataError, match=r"evolve\.read_pairs\(source, columns="):
        evolve.solve(table)
    evolve.save(evolve.solve(C, [0.1], grid=2), archive)
    with pytest.raises(evolve.DataError, match=r"open it with evolve\.load"):
        evolve.solve(archive)


def test_a_spec_never_reads_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "comonotone"):
        (tmp_path / name).write_text("a,b\n1,2\n2,1\n3,3\n")
    assert evolve.copula("comonotone") == evolve.Comonotone()
    with pytest.raises(evolve.InputError, match="is not a spec"):
        evolve.copula('mixture(["a.csv"])')


def test_reprs_are_short():
    assert repr(evolve.Clayton(2)) == "Clayton(theta=2.0)"
    data = evolve.Empirical(*POINTS.T)
    assert repr(data) == "Empirical(<300 numbers>, <300 numbers>)"
    large = evolve.Shuffle(np.arange(500)), evolve.copula(np.eye(12) / 12), evolve.Survival(data)
    assert all(len(repr(x)) < 100 for x in (*large, evolve.EmpiricalBeta(*POINTS[:99].T)))
    assert repr(evolve.check("fgm(1)")).startswith("Check(ok=True: smallest cell volume")


def test_text_stays_text_in_a_notebook():
    page = evolve.Formula("where(u<v,u,v)")._repr_html_()
    assert "u&lt;v" in page
    assert "u<v" not in page
    assert "&lt;b&gt;" in evolve.Violation(0, (0, 1, 0, 1), -1, 0, "<b>")._repr_html_()
    assert "&lt;b&gt;" in evolve.Check(0, (0, 1, 0, 1), 0, ("<b>",))._repr_html_()
    frame = pd.DataFrame(POINTS, columns=["<b>", "c"])
    for shown in (
        evolve.read_pairs(frame),
        evolve.read_series(frame),
        evolve.Audit(1, 2, 1, 0.0, ("<b>",)),
        evolve.MultivariateGaussian(0.5, dim=3, names=["<b>", "c", "d"]),
    ):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
    assert "Not a copula" in evolve.check("fgm(2)")._repr_html_()
