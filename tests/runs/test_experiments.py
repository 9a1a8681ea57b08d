import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import evolve

PI2 = np.pi**2


@pytest.fixture
def experiment(root, tmp_path, monkeypatch):
    """Loads a script in an empty folder, and in the end looks for its picture."""
    monkeypatch.chdir(tmp_path)
    yield lambda name: runpy.run_path(root / "runs" / f"{name}.py")
    (picture,) = Path("out").iterdir()
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def clayton(root):
    """Reference values of clayton(theta=2), whose tau is 0.5, by name and time."""
    reference = json.loads((root / "tests/data/reference.json").read_text())
    cases = reference["core"] + reference["families"]
    case = next(case for case in cases if case["copula"] == "clayton(theta=2)")
    return lambda name, t: case[name][reference["time"].index(t)]


def test_decay(experiment, clayton, capsys):
    script = experiment("decay")
    for spec in script["FAMILIES"].values():
        assert evolve.copula(spec).kendall_tau() == pytest.approx(0.5)
    found = script["main"]({"Clayton": script["FAMILIES"]["Clayton"]} | script["FASTER"])
    expected = {"Clayton": [2, 2, 2], "(M + W) / 2": [0, 0, 8], "three modes": [10, 18, 5]}
    for name, (_, decay) in found.items():
        rates = [(decay[key].fitted or 0) / PI2 for key in ("tau", "rho", "l2_distance")]
        assert decay.ok and rates == pytest.approx(expected[name], rel=1e-6)
    assert f"{clayton('tau', 1) * np.exp(2 * PI2):.9f}" in capsys.readouterr().out


def test_backward(experiment, clayton, capsys):
    spectral, by_grid = experiment("backward")["main"](grids=(32, 64))
    for time, to_go in ((0, 0.2), (0.15, 0.05), (0.19, 0.01)):
        assert spectral["rho"].sel(time=time) == pytest.approx(clayton("rho", to_go), abs=1e-12)
    assert f"{clayton('tau', 0.2):.12f}" in capsys.readouterr().out
    coarse, fine = (run["tau"].sel(time=0.19) - clayton("tau", 0.01) for run in by_grid.values())
    assert np.log2(float(coarse / fine)) == pytest.approx(2, abs=0.1)


def first_negative(masses, ratio, steps):
    """The same scheme on the masses of the cells, between reflecting walls."""
    for step in range(1, steps + 1):
        wide = np.pad(masses, 1, mode="edge")
        around = wide[2:, 1:-1] + wide[:-2, 1:-1] + wide[1:-1, 2:] + wide[1:-1, :-2]
        masses = (1 - 4 * ratio) * masses + ratio * around
        if masses.min() < -1e-12:
            return step, pytest.approx(masses.min(), rel=1e-6)
    return None


def test_discrete(experiment):
    script, x = experiment("discrete"), np.linspace(0, 1, 17)
    for (start, ratio), run in script["main"](steps=190).items():
        masses = np.diff(np.diff(evolve.copula(start).cdf(x[:, None], x), axis=0), axis=1)
        failure = script["first_failure"](run)
        assert failure == first_negative(masses, ratio, 190)
        assert (failure is None) == (ratio <= 0.25)


def test_archimedean(experiment, clayton):
    script = experiment("archimedean")
    found = script["main"](names=("Clayton", "Frank"), times=np.array([0, 0.02, 0.5]))
    for curves in found.values():
        assert curves["defect"][0] < 1e-14 and curves["share"][0] < 1e-6
        assert curves["defect"][1] > 1e-3
    assert found["Clayton"]["theta"][0] == pytest.approx(2, rel=1e-6)

    # In the end C - uv is a s(u) s(v) with s = sin(pi .). Near independence it is
    # theta f(u) f(v), with f = x ln x for Clayton and a multiple of x (1 - x) for Frank.
    a = 2 * clayton("l2_distance", 1) * np.exp(PI2)
    overlap = quad(lambda x: x * np.log(x) * np.sin(np.pi * x), 0, 1)[0] ** 2
    late = {name: values[-1] for name, values in found["Clayton"].items()}
    assert late["theta"] == pytest.approx(a * overlap * 13.5**2, rel=1e-3)
    assert late["share"] == pytest.approx(np.sqrt(1 - (27 * overlap) ** 2), rel=1e-3)
    assert found["Frank"]["share"][-1] == pytest.approx(np.sqrt(1 - 960**2 / PI2**6), rel=1e-3)
    u, v, w = np.meshgrid(*[np.arange(1, 24) / 24] * 3, sparse=True)
    su, sv, sw, suv, svw = (np.sin(np.pi * x) for x in (u, v, w, u * v, v * w))
    first_order = w * su * sv + suv * sw - u * sv * sw - su * svw
    assert late["defect"] == pytest.approx(a * np.abs(first_order).max(), rel=1e-3)


def archimedean_tau(generator, slope):
    return 1 + 4 * quad(lambda t: generator(t) / slope(t), 0, 1, epsabs=1e-12)[0]


def test_transformation(experiment, capsys):
    gaussian, shocks = experiment("transformation")["main"](points=3, cells=100)
    printed, theta = capsys.readouterr().out, 5.7363
    for p in (1, 1 / 3, 1 / 7):  # a transform of an Archimedean copula has the generator phi(g)
        tau = archimedean_tau(
            lambda t, p=p: -np.log(np.expm1(-theta * t**p) / np.expm1(-theta)),
            lambda t, p=p: -theta * p * t ** (p - 1) / np.expm1(theta * t**p),
        )
        assert f"tau {tau:.8f}" in printed
    tail = 1 - 0.5**0.5
    assert printed.count(f"{tail:.8f}") == 3 and f"{2 - np.sqrt(2 - tail):.8f}" in printed

    # By the sine, independence has tau = 1/3, and the comonotone copula stays itself.
    (tau, rho), (first, *_, last) = gaussian["β = 1"], shocks["by sin(πx/2)"][0]
    assert (tau[1], first) == pytest.approx((1 / 3, 1 / 3), abs=1e-3)
    assert last == pytest.approx(0.99)  # the checkerboard of 100 cells
    assert 1 - 16 * np.log(2) / PI2 < tau[0] < 0 < rho[0]  # the bound is the transform of W


@pytest.mark.parametrize("gamma", ["sine", '"sin(pi*x/2)"', 'integral("cos(pi*x/2)")'])
def test_the_sine_raises_the_upper_tail_however_it_is_written(gamma):
    upper = evolve.copula(f"transform(gumbel(theta=2), {gamma})").tail_dependence()[1]
    assert upper == pytest.approx(2 - 2**0.25, abs=1e-12)


def test_three_yen_rates(cli, root):
    found = cli("run", root / "runs/three.toml", "--steps", 1, "--grid", 4, "--json").json
    assert [len(found["pairs"]), Path("out/three.png").exists()] == [3, True]
    for columns, tau in zip(found["pairs"], found["tau"], strict=True):
        pair = evolve.read_pairs(root / "runs/yen.csv", columns, returns=True)
        assert tau == pytest.approx(evolve.solve(pair, [0, 0.1], grid=4).tau.values, abs=1e-10)
