"""The flow of three or more variables."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import evolve
from evolve.copulas.multivariate.validity import check_joint
from evolve.flows.registry import FLOWS

JOINT = json.loads((Path(__file__).parents[2] / "data/flows.json").read_text())["joint"]
GAUSSIAN = "gaussian(rho=[[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]])"
CLAYTON = "clayton(theta=2, dim=3)"
DATA = evolve.MultivariateEmpirical(
    evolve.copula(GAUSSIAN).sample(120, rng=0).round(1), names=["a", "b", "c"]
)


@pytest.mark.parametrize("case", JOINT, ids=lambda case: case["copula"][:24])
def test_the_reference_values(case):
    points = np.array(case["points"])
    run = evolve.solve(case["copula"], case["time"], grid=16)
    for k, t in enumerate(case["time"]):
        found = evolve.Evolved(case["copula"], t).cdf(points)
        assert found == pytest.approx(case["cdf"][k], abs=1e-9)
        on_grid = run.cdf.values[k][*(16 * points.T).astype(int)]
        assert on_grid == pytest.approx(case["cdf"][k], abs=1e-9)
    assert run.min_volume.min() > -1e-15
    assert run.cdf_error.max() < 1e-7


@pytest.mark.parametrize(
    ("start", "options"),
    [
        (GAUSSIAN, {"diffusivity": (1, 0.5, 2), "flow": "jacobi"}),
        (DATA, {"maturity": 0.1, "track": "lambda(0.9)"}),
        ("comonotone(dim=4)", {"flow": "logistic", "diffusivity": 8}),
        (CLAYTON, {"target": "frank(theta=3, dim=3)", "pull": 5}),
        (CLAYTON, {"solver": "fd", "target": GAUSSIAN, "pull": 5, "flow": "u*(1-u)"}),
        (DATA, {"solver": "fd", "scheme": "explicit", "dt": 1e-3}),
        ("joe(theta=2, dim=4)", {"solver": "fd", "scheme": "implicit"}),
    ],
    ids=lambda x: str(x)[:30],
)
def test_a_pair_of_a_run_is_the_run_of_the_pair(start, options):
    many, times = evolve.copula(start), [0, 0.03, 0.1]
    run = evolve.solve(many, times, grid=6, **options)
    for i, j in ((0, 2), (1, 2)):
        own = dict(options)
        if np.ndim(own.get("diffusivity")):
            own["diffusivity"] = own["diffusivity"][i], own["diffusivity"][j]
        if "target" in own:
            own["target"] = evolve.copula(own["target"]).pair(i, j)
        alone, part = evolve.solve(many.pair(i, j), times, grid=6, **own), evolve.pair_of(run, i, j)
        xr.testing.assert_allclose(
            part.drop_vars("min_volume"), alone.drop_vars("min_volume"), rtol=0, atol=1e-10
        )


def test_the_layout_of_a_run():
    run = evolve.solve(DATA, until=0.1, steps=1)
    assert run.cdf.dims == ("time", "u1", "u2", "u3")
    assert run.cdf.shape == (2, 33, 33, 33)
    assert (run.tau.dims, run.min_volume.dims) == (("pair", "time"), ("time",))
    assert (list(run["first"]), list(run["second"])) == (["a", "a", "b"], ["b", "c", "c"])
    larger = evolve.solve("gumbel(theta=2, dim=30)", [0, 0.1])
    assert "cdf" not in larger
    assert larger.tau.values[:, 0].tolist() == [0.5] * 435


@pytest.mark.parametrize("scheme", ["crank-nicolson", "implicit", "explicit"])
def test_finite_differences_approach_the_kernel_at_order_two(scheme):
    given, errors = {"diffusivity": (1, 0.5, 0.8), "target": "comonotone(dim=3)", "pull": 2}, []
    exact = evolve.solve(CLAYTON, [0.03], grid=4, **given).cdf.values[0]
    for grid in (12, 24):
        run = evolve.solve(CLAYTON, [0.03], grid=grid, solver="fd", scheme=scheme, **given)
        errors.append(abs(run.cdf.values[0][*[slice(None, None, grid // 4)] * 3] - exact).max())
        assert errors[-1] <= run.cdf_error.item()
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.35)


def test_a_gaussian_start_stays_gaussian_under_the_gaussian_flow():
    matrix = np.array(evolve.copula(GAUSSIAN).rho)
    expected = evolve.MultivariateGaussian(np.eye(3) + (matrix - np.eye(3)) * np.exp(-0.4))
    found, points = evolve.Evolved(GAUSSIAN, 0.2, flow="gaussian"), DATA.sample(5, rng=0)
    assert found.cdf(points) == pytest.approx(expected.cdf(points), abs=1e-9)
    assert found.pdf(points) == pytest.approx(expected.pdf(points), abs=1e-7)


@pytest.mark.parametrize("flow", FLOWS)
def test_paths_agree_with_the_joint_cdf(flow):
    unit, n = 1 / FLOWS[flow]().gap, 30_000
    given = {
        "flow": flow,
        "diffusivity": (1, 0.3, 2),
        "target": "joe(theta=3, dim=3)",
        "pull": 2 / unit,
    }
    points = evolve.sample_paths(CLAYTON, [0.1 * unit, 0.2 * unit], n, rng=0, **given)[:, 1]
    cdf = evolve.Evolved(CLAYTON, 0.2 * unit, **given).on_grid(np.linspace(0, 1, 4))
    expected = n * np.diff(np.diff(np.diff(cdf, axis=0), axis=1), axis=2)
    counts = np.histogramdd(points, 3, [[0, 1]] * 3)[0]
    assert stats.chisquare(counts.ravel(), expected.ravel()).pvalue > 1e-3


def test_an_evolved_copula_is_a_copula_like_any_other():
    once, points = evolve.Evolved("frank(theta=4, dim=3)", 0.03), DATA.sample(3, rng=0)
    twice = evolve.copula("evolved(evolved(frank(theta=4, dim=3), t=0.01), t=0.02)")
    assert twice.cdf(points) == pytest.approx(once.cdf(points), abs=1e-8)
    assert str(once.pair(2, 0)) == "evolved(frank(theta=4), t=0.03)"
    assert str(pickle.loads(pickle.dumps(once))) == str(evolve.copula(str(once)))
    seven = evolve.Evolved("frank(theta=4, dim=7)", 0.03)
    assert seven.cdf(*points.T, 1, 1, 1, 1) == pytest.approx(once.cdf(points), abs=1e-9)


def test_a_time_too_short_for_the_rule_gives_a_copula_and_says_how_far_off_it_may_be():
    with pytest.warns(evolve.EvolveWarning, match="joint cdf may be off"):
        run = evolve.solve("comonotone(dim=3)", [1e-6], grid=4)
    missed = abs(run.cdf[0, 2, 2, 4] - (0.5 - np.sqrt(1e-6 / np.pi)))
    assert 1e-6 < missed <= run.cdf_error[0] < 1e-2
    assert run.min_volume[0] > -1e-15


def test_the_check_sees_what_no_pair_shows():
    u, v, w = np.ix_(*[np.linspace(0, 1, 9)] * 3)
    found = check_joint(u * v * w * (1 + 2 * (1 - u) * (1 - v) * (1 - w)))
    assert "3-increasing condition fails" in str(found)
    assert found.min_volume == pytest.approx((1 - 2 * (7 / 8) ** 3) / 512)
    assert "margin" in str(check_joint(u**2 * v * w))


def test_a_step_that_is_too_long_is_reported():
    given = {"grid": 12, "solver": "fd", "dt": 0.08}
    with pytest.raises(evolve.ViolationError, match="in the pair of 0 and 1"):
        evolve.solve("comonotone(dim=5)", [0, 0.08], **given)
    with pytest.warns(evolve.EvolveWarning):
        run = evolve.solve("comonotone(dim=3)", [0, 0.08], on_violation="warn", **given)
    assert [step.time for step in evolve.violations(run)] == [0.08]


@pytest.mark.parametrize("options", [{}, {"solver": "fd", "maturity": 0.1}, {"surfaces": False}])
def test_an_archive_resumes(options, tmp_path, interrupted):
    target = "frank(theta=2, dim=3)"  # smooth, so that the series of its limit is short
    given = {"until": 0.1, "steps": 3, "grid": 5, "target": target, "pull": 1} | options
    with interrupted(after=2):
        evolve.solve(DATA, store=tmp_path / "a.h5", **given)
    with evolve.resume(tmp_path / "a.h5") as resumed:
        xr.testing.assert_equal(resumed, evolve.solve(DATA, **given))
    assert evolve.verify(tmp_path / "a.h5").ok


@pytest.mark.parametrize(
    ("start", "options", "words"),
    [
        ("clayton(theta=2, dim=4)", {"grid": 1000}, "4 variables.*such as 16"),
        (CLAYTON, {"diffusivity": (1, 2)}, "or 3 of them"),
        (CLAYTON, {"target": "frank(theta=2)", "pull": 1}, "give a target of 3"),
        ("frank(theta=2)", {"target": CLAYTON, "pull": 1}, "give a target of two"),
        (DATA, {"target": DATA.margin([1, 0, 2]), "pull": 1}, "in the same order"),
        (CLAYTON, {"solver": "fd", "scheme": "compact"}, "use crank-nicolson"),
        (CLAYTON, {"solver": "fd", "scheme": "explicit", "grid": 8, "dt": 0.003}, "3 variables"),
    ],
)
def test_refusals(start, options, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.solve(start, [0.1], **options)


def test_the_command_line(cli, root):
    yen = (root / "runs/yen.csv", "--series", "all", "--returns")
    found = cli("run", *yen, "--times", "0,0.1", "--grid", 4, "--json").json
    assert found["pairs"][0] == ["JPY_per_USD", "JPY_per_EUR"]
    assert found["tau"][0] == pytest.approx([0.4029470516, 0.0482123791], abs=1e-9)
    lines = cli("sample", *yen, "-n", 2, "-t", 0.1, "--margins", "data", "data").out.splitlines()
    assert lines[0] == "JPY_per_USD,JPY_per_EUR,JPY_per_CHF"
    assert np.abs(np.loadtxt(lines[1:], delimiter=",")).max() < 0.2
    assert cli("sample", "gumbel(theta=2, dim=5)", "-n", 1).out.startswith("u1,u2,u3,u4,u5\n")
