import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import evolve
from evolve.flows.heat import Heat, Sines
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.spectrum import Spectrum

DATA = Path(__file__).parents[2] / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())


@pytest.mark.parametrize(
    "case", REFERENCE["core"] + REFERENCE["families"], ids=lambda case: case["copula"]
)
def test_reference_flows(case):
    run = evolve.solve(case["copula"], [0, *REFERENCE["time"]], grid=8)
    for name in ("tau", "rho"):
        missed = np.abs(run[name] - [case[f"{name}0"], *case[name]])
        assert (missed < 1e-12).all()
        assert (missed <= run.error + 2e-15).all()  # the reference itself is good to 2e-15
        assert run[name][-1] == pytest.approx(case[name][-1], rel=1e-10, abs=0)
    assert run.error.max() < 1e-10
    np.testing.assert_allclose(run.l2_distance[1:], case["l2_distance"], rtol=1e-11)
    found = [run.cdf.sel(u=u, v=v)[1:] for u, v in REFERENCE["cdf_points"]]
    np.testing.assert_allclose(np.transpose(found), case["cdf"], rtol=0, atol=1e-12)


def test_the_flow_of_the_yen(root):
    expected = json.loads((DATA / "yen.json").read_text())
    pairs = evolve.read_pairs(root / "runs/yen.csv", expected["columns"], returns=True)
    run = evolve.solve(pairs, expected["flow"]["time"])
    for name in ("tau", "rho"):
        np.testing.assert_allclose(run[name], expected["flow"][name], rtol=1e-6)
        assert run.attrs[f"sample_{name}"] == pytest.approx(expected[f"sample_{name}"], abs=1e-6)


def graded_rule(panels):
    ends = 4.0 ** -np.arange(1, 24) / panels
    edges = np.unique([*np.linspace(0, 1, panels + 1), *ends, *(1 - ends[:21])])
    x, w = np.polynomial.legendre.leggauss(14)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


@pytest.mark.parametrize(
    "spec",
    [
        "clayton(theta=5000)",
        "clayton(theta=60)",
        "clayton(theta=-0.97)",
        "frank(theta=-700)",
        "gaussian(rho=0.999999)",
        "gaussian(rho=-0.3)",
        "student(rho=0.999, df=30)",
        "student(rho=0.6, df=1e6)",
    ],
)
def test_extreme_parameters_against_moments_of_the_conditional_quantile(spec):
    """E[cos(m pi U) cos(n pi V)] on a fixed rule, which shares nothing with the projection."""
    c, t, k = evolve.copula(spec), 0.01, np.arange(1, 21)
    x, w = graded_rule(12)
    v = np.pi * c.cond_ppf(x[:, None], x)
    moments = (np.cos(np.pi * np.outer(k, x)) * w) @ np.transpose([np.cos(n * v) @ w for n in k])
    a = 4 * moments / np.pi**2 / np.outer(k, k) * np.exp(-(np.pi**2) * t * (k[:, None] ** 2 + k**2))
    run = evolve.solve(c, [1e-4, t], grid=10)
    sines = np.sin(np.pi * np.outer(run.u, k))
    exact = np.outer(run.u, run.v) + sines @ a @ sines.T
    np.testing.assert_allclose(run.cdf[1], exact, rtol=0, atol=1e-11)
    assert run.l2_distance[1] == pytest.approx(np.linalg.norm(a) / 2, abs=1e-11)


@pytest.mark.parametrize(
    ("spec", "like_fgm"),
    [("frank(theta=1e-11)", 0.5e-11), ("amh(theta=-1e-13)", -1e-13), ("fgm(theta=1e-30)", 1e-30)],
)
def test_weak_dependence_keeps_its_relative_accuracy(spec, like_fgm):
    run = evolve.solve(spec, [10], grid=2)
    rho = like_fgm * 48 / np.pi**2 * 64 / np.pi**6 * np.exp(-20 * np.pi**2)
    assert run.rho[0] == pytest.approx(rho, rel=1e-9, abs=0)
    assert run.tau[0] == pytest.approx(2 / 3 * rho, rel=1e-9, abs=0)


def test_a_weak_common_shock_keeps_its_relative_accuracy():
    # To first order in alpha, C - uv = -alpha uv ln u, but for a layer of width alpha at v = 1.
    along_u = integrate.quad(lambda u: -u * np.log(u) * np.sin(np.pi * u), 0, 1)[0]
    rho = 48 / np.pi**2 * 4e-12 * along_u / np.pi * np.exp(-20 * np.pi**2)
    run = evolve.solve("marshall_olkin(alpha=1e-12, beta=0.5)", [10], grid=2)
    assert run.rho[0] == pytest.approx(rho, rel=1e-9, abs=0)


def comonotone_rho(t):
    m = np.arange(1, 400_001, 2.0)
    return 1 + 96 / np.pi**4 * np.sum(np.expm1(-2 * np.pi**2 * m**2 * t) / m**4)


@pytest.mark.parametrize(
    "start",
    [evolve.Comonotone(), 'formula("min(u, v)")', lambda u, v: np.array(np.minimum(u, v))],
    ids=["named", "formula", "opaque"],
)
def test_error_covers_the_true_error_of_a_kink_at_any_time(start):
    times = np.array([0, 1e-300, 1e-13, 1e-9, 1e-7, 1e-6, 9e-6, 2e-5])
    run = evolve.solve(start, times, grid=50)
    # 1 - tau is a sqrt(t) + b t exactly, up to terms in exp(-1/t); the reference fixes a and b.
    known, taus = np.array(REFERENCE["time"][:2]), REFERENCE["core"][0]["tau"][:2]
    a, b = np.linalg.solve(np.column_stack([known**0.5, known]), 1 - np.array(taus))
    assert (np.abs(run.tau - (1 - a * times**0.5 - b * times)) <= run.error).all()
    assert (np.abs(run.rho - [comonotone_rho(t) for t in times]) <= run.error).all()
    assert run.error.max() < 0.01
    assert run.error[-1] < 1e-9
    assert run.cdf.diff("u").diff("v").min() > -1e-14


@pytest.mark.parametrize(
    ("mode", "size"), [((1, 2), 0.04), ((3, 3), 0.01), ((21, 21), 2e-4), ((1023, 1), 5e-5)]
)
def test_error_covers_the_true_error_of_a_single_mode(mode, size):
    (m, n), times = mode, np.array([1e-12, 1e-8, 1e-6, 1e-3])
    run = evolve.solve(f'formula("u*v+{size}*sin({m}*pi*u)*sin({n}*pi*v)")', times, grid=16)
    a = size * np.exp(-(np.pi**2) * (m * m + n * n) * times)
    rho = 48 / np.pi**2 * a * (m % 2) * (n % 2) / (m * n)
    assert (np.abs(run.rho - rho) <= run.error).all()
    assert (np.abs(run.tau - 2 / 3 * rho) <= run.error).all()


def test_the_two_routes_meet_where_the_series_takes_over():
    run = evolve.solve("frank(theta=5)", [9.1e-6, 9.2e-6], grid=64)
    assert run.error[1] < 1e-11 < run.error[0] < 1e-5
    assert abs(run.tau.diff("time")) < run.error[0] + 1e-6
    assert abs(run.cdf.diff("time")).max() < 1e-6


def test_a_vanishing_slow_mode_stays_zero():
    run = evolve.solve('formula("u*v+0.04*sin(pi*u)*sin(2*pi*v)")', [0.01, 10], grid=4)
    assert not run.tau.any()
    assert not run.rho.any()
    np.testing.assert_allclose(run.l2_distance, 0.02 * np.exp(-5 * np.pi**2 * run.time), rtol=1e-11)


@pytest.mark.parametrize("grid", [2, 3, 7, 100, 401])
def test_the_output_grid_does_not_matter(grid):
    """Small grids take the folded DST, large ones the matrix product and threads."""
    c, times = evolve.MarshallOlkin(0.3, 0.7), [1e-4, 0.02]
    run = evolve.solve(c, times, grid=grid)
    for t in times:
        direct = evolve.Evolved(c, t).cdf(run.u.values[-2], run.v.values)
        np.testing.assert_allclose(run.cdf.sel(time=t)[-2], direct, rtol=0, atol=1e-12)


@pytest.mark.parametrize("diffusivity", [(2, 0.5), (1, 0), (1e-7, 1)])
def test_diffusivities_damp_each_axis_at_its_own_rate(diffusivity):
    times = np.array([0.01, 1])
    run = evolve.solve('formula("u*v+0.01*sin(pi*u)*sin(3*pi*v)")', times, diffusivity=diffusivity)
    rho = 0.16 / np.pi**2 * np.exp(-(np.pi**2) * (diffusivity[0] + 9 * diffusivity[1]) * times)
    assert (np.abs(run.rho - rho) <= run.error).all()
    np.testing.assert_allclose(
        run.rho, rho, rtol=1e-4 if min(diffusivity) < 0.1 else 1e-11, atol=1e-18
    )


@given(
    st.sampled_from(["clayton", "frank", "gaussian"]),
    st.floats(-0.99, 0.99),
    st.floats(-4, 0).map(lambda x: 10**x),
)
def test_flows_are_a_semigroup_of_copulas(family, parameter, t):
    c = evolve.copula(f"{family}({parameter!r})")
    whole = evolve.solve(c, [2 * t], grid=9)
    halves = evolve.solve(evolve.Evolved(c, t), [t], grid=9)
    np.testing.assert_allclose(halves.cdf, whole.cdf, rtol=0, atol=1e-12)
    assert abs(whole.rho) <= 12 * c.l2_distance() * np.exp(-4 * np.pi**2 * t)


def test_the_density_of_the_evolved_diagonal_is_the_heat_kernel():
    t, (u, v) = 2e-3, np.array([[0.01, 0.5, 0.9], [0.05, 0.53, 0.8]])
    images = [u - v, u + v, u + v - 2]
    kernel = sum(np.exp(-(d**2) / (8 * t)) for d in images) / np.sqrt(8 * np.pi * t)
    np.testing.assert_allclose(evolve.Evolved(evolve.Comonotone(), t).pdf(u, v), kernel, rtol=1e-11)
    tiny = evolve.Evolved(evolve.Comonotone(), 4e-6)
    assert tiny.cond_cdf(0.5, 0.504) == pytest.approx(special.ndtr(1), abs=2e-3)


@pytest.mark.parametrize("grid", [256, 273, 530])
@pytest.mark.parametrize(
    "spec", ["clayton(2)", "shuffle([3, 1, 2])", "independence", "mixture([comonotone, frank(-9)])"]
)
def test_the_check_by_bands_finds_what_differencing_every_cell_finds(spec, grid):
    run = evolve.solve(spec, [1e-4, 2e-3, 0.02, 0.1, 3], grid=grid, diffusivity=(1, 2))
    everywhere = np.diff(np.diff(run.cdf, axis=1), axis=2).min(axis=(1, 2))
    np.testing.assert_array_equal(run.min_volume, everywhere)


@pytest.mark.parametrize("seed", range(20))
def test_the_check_by_bands_finds_a_violation_between_its_rows(seed):
    coefficients = np.random.default_rng(seed).normal(size=(62, 62)) * 2e-3
    values = np.empty((301, 301))
    found = Series(Heat(), Spectrum(Sines(62), Sines(62), coefficients, 0.0), 1e-3).fill(
        1e-3, values
    )
    assert not found.ok
    assert found == evolve.check(values)
