from functools import cache

import numpy as np
import pytest

import evolve
from evolve.numerics.lowrank import factorise
from evolve.solvers.finite_difference import state
from evolve.solvers.finite_difference.schemes.registry import SCHEMES
from evolve.solvers.finite_difference.schemes.split import CrankNicolson

MODE = 'formula("u*v+0.05*sin(pi*u)*sin(pi*v)")'
schemes = pytest.mark.parametrize("scheme", SCHEMES)


@cache
def spectral(start, *times, **options):
    """The exact run, which every scheme is held against."""
    return evolve.solve(start, times, **options)


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


@schemes
@pytest.mark.parametrize("spec", ["clayton(theta=2)", "frank(theta=5)", "comonotone()"])
def test_default_steps_converge_to_the_spectral_solution_at_their_order(scheme, spec):
    grids, errors = np.array([32, 64, 128]), []
    for grid in grids:
        times = [0.02, 0.05]  # two, since the leading term of an error may change sign at one
        exact = spectral(spec, *times, grid=grid)
        run = evolve.solve(spec, times, grid=grid, solver="fd", scheme=scheme)
        errors.append([abs(run[name] - exact[name]).max() for name in ("cdf", "tau", "rho")])
    assert order(1 / grids, errors) == pytest.approx(
        SCHEMES[scheme].space_order, abs=0.15 if scheme == "compact" else 0.1
    )
    assert abs(run.cdf - exact.cdf)[-1].max() < 3e-5


@pytest.mark.parametrize("scheme", ["explicit", "implicit", "crank-nicolson"])
def test_each_scheme_has_its_own_order_in_dt(scheme):
    steps = np.array([8e-4, 4e-4, 2e-4])
    rate = 2 * (32 * np.sin(np.pi / 32)) ** 2  # of the sine mode, on 16 cells
    runs = [evolve.solve(MODE, [0.08], grid=16, solver="fd", scheme=scheme, dt=dt) for dt in steps]
    errors = [abs(run.cdf[0, 8, 8] - 0.25 - 0.05 * np.exp(-rate * 0.08)) for run in runs]
    assert order(steps, errors) == pytest.approx(SCHEMES[scheme].order, abs=0.02)


def test_a_given_dt_is_used_as_it_is_and_shortened_only_to_land():
    run = evolve.solve(MODE, [0.025, 0.05], grid=16, solver="fd", scheme="implicit", dt=0.01)
    rate = (32 * np.sin(np.pi / 32)) ** 2
    factor = ((1 + rate * 0.01) ** -2 / (1 + rate * 0.005)) ** 2
    np.testing.assert_allclose(
        run.cdf[:, 8, 8] - 0.25, [0.05 * factor, 0.05 * factor**2], rtol=1e-12
    )


@schemes
@pytest.mark.parametrize(
    "start",
    [
        "comonotone()",
        "clayton(theta=-0.9)",
        "gumbel(theta=3)",
        "fgm(theta=0.1)",
        "marshall_olkin(alpha=0.3, beta=0.7)",
        "shuffle([3, 1, 4, 2, 5], flips=[1, 0, 0, 1, 0])",
        "mixture([comonotone(), countermonotone()])",
        evolve.Empirical(*evolve.Gaussian(0.5).sample(300, rng=0).T),
    ],
    ids=str,
)
def test_default_steps_keep_a_copula_and_error_covers_the_error(scheme, start):
    times = [0, 2e-5, 1e-3, 0.02, 0.3, 1]
    for grid, diffusivity in ((7, 1), (32, (1, 1.5))):
        run = evolve.solve(
            start, times, grid=grid, solver="fd", scheme=scheme, diffusivity=diffusivity
        )
        exact = spectral(start, *times, grid=2, diffusivity=diffusivity)
        assert run.min_volume.min() > -1e-15
        assert (
            np.maximum(abs(run.tau - exact.tau), abs(run.rho - exact.rho))
            <= run.error + exact.error
        ).all()
        assert run.error[-2] < 10 / grid**2


@pytest.mark.parametrize("scheme", ["implicit", "crank-nicolson"])
@pytest.mark.parametrize("dt", [1e-3, 0.02, 0.2, 5])
@pytest.mark.parametrize("spec", ["frank(theta=3)", "comonotone()"])
@pytest.mark.filterwarnings("ignore::evolve.EvolveWarning")
def test_error_covers_the_error_of_long_steps(scheme, dt, spec):
    times = [1e-3, 0.02, 0.2, 1]
    run = evolve.solve(spec, times, grid=64, solver="fd", scheme=scheme, dt=dt, on_violation="warn")
    exact = spectral(spec, *times, grid=2)
    assert (np.maximum(abs(run.tau - exact.tau), abs(run.rho - exact.rho)) <= run.error).all()


def test_a_default_step_that_fails_is_taken_again(monkeypatch):
    monkeypatch.setattr(CrankNicolson, "default_step", lambda self, age, cells: (16.0, True))
    run = evolve.solve("comonotone()", [0.004], grid=64, solver="fd")
    assert run.min_volume > -1e-12
    assert run.rho[0] == pytest.approx(
        evolve.Evolved(evolve.Comonotone(), 0.004).spearman_rho(), abs=2e-3
    )


def test_the_slowest_mode_outlives_the_others():
    run = evolve.solve("comonotone()", [9, 10, 1e6], grid=32, solver="fd")
    assert np.log(run.tau[0] / run.tau[1]) == pytest.approx(2 * np.pi**2, rel=1e-3)
    assert run.tau[2] == run.l2_distance[2] == 0


def test_an_unstable_explicit_step_is_refused_with_the_limit():
    options = {"grid": 16, "solver": "fd", "scheme": "explicit"}
    assert evolve.solve("comonotone()", [0.01], dt=0.25 / 256, **options).min_volume >= -1e-15
    with pytest.raises(ValueError, match=r"unstable.*dt <= 0\.0009765625"):
        evolve.solve("comonotone()", [0.01], dt=0.26 / 256, **options)
    with pytest.raises(ValueError, match=r"dt <= 0\.00048828125"):
        evolve.solve("comonotone()", [0.01], dt=0.25 / 256, diffusivity=(1, 3), **options)
    with pytest.raises(evolve.ViolationError) as caught:
        evolve.solve("comonotone()", [0.01], dt=0.26 / 256, allow_unstable=True, **options)
    assert caught.value.violation.time == 0.26 / 256
    assert caught.value.violation.volume == pytest.approx((1 - 4 * 0.26) / 16)


@pytest.mark.parametrize(
    "settings", [{}, {"diffusivity": (1, 0.2)}, {"scheme": "implicit", "dt": 5e-4}], ids=str
)
@pytest.mark.parametrize("spec", ["comonotone", "tawn(3, 0.4, 0.9)"])
def test_steps_on_factors_equal_steps_on_the_whole_grid(spec, settings, monkeypatch):
    def run():
        return evolve.solve(spec, [0.002, 0.05, 0.2], solver="fd", grid=120, **settings)

    found = []
    monkeypatch.setattr(state, "factorise", lambda *a: found.append(factorise(*a)) or found[-1])
    thin = run()
    assert found[-1].left.shape[1] < 20
    monkeypatch.setattr(state, "factorise", lambda *_: None)
    whole = run()
    for name in ("cdf", "tau", "rho", "min_volume"):  # tau and rho weigh the cdf by up to 12
        allowed = 2e-14 * (12 if name in ("tau", "rho") else 1)
        np.testing.assert_allclose(thin[name], whole[name], rtol=0, atol=allowed)


@schemes
def test_a_huge_time_does_not_stretch_the_steps(scheme):
    assert evolve.solve("frank(3)", [1e20], solver="fd", scheme=scheme, grid=4).tau == 0
