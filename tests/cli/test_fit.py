from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evolve

POINTS = evolve.Rotated(evolve.Gumbel(2.5), 180).sample(150, rng=0)
TAU = stats.kendalltau(*POINTS.T).statistic


def write(name, points):
    np.savetxt(name, points, delimiter=",", header="a,b", comments="")


@pytest.fixture(autouse=True)
def data(cli):
    write("d.csv", POINTS)


def test_the_default_fit(cli):
    result = cli("fit", "d.csv", "--json")
    found, fits = result.json, {entry["family"]: entry for entry in result.json["fits"]}
    assert (result.status, result.err, found["observations"]) == (0, "", 150)
    assert found["sample_tau"] == pytest.approx(TAU)
    assert len(fits) == len(found["fits"])
    assert {"gumbel", "gumbel_180", "clayton", "frank", "gaussian", "student"} <= set(fits)
    assert fits["gumbel_180"]["aic"] < fits["gumbel"]["aic"] - 10
    assert [entry["aic"] for entry in fits.values()] == sorted(e["aic"] for e in fits.values())
    u, v = stats.rankdata(POINTS, axis=0).T / 151
    for entry in fits.values():
        assert entry.keys() >= {"copula", "parameters", "standard_errors", "loglik", "aic", "cvm"}
        assert evolve.copula(entry["copula"]).logpdf(u, v).sum() == pytest.approx(entry["loglik"])


def test_the_table(cli):
    flags = ("fit", "d.csv", "--families", "gumbel,fgm", "--family", "cuadras_auge")
    best = cli(*flags, "--json").json["fits"][0]
    lines = cli(*flags).out.splitlines()
    row = next(line.split() for line in lines if line.startswith("gumbel_180"))
    assert row[1:3] == [f"{best['loglik']:.2f}", f"{best['aic']:.2f}"]
    assert row[-1] == f"({best['standard_errors']['theta']:.2g})"
    assert any(line.startswith("fgm") and line.endswith("theta=1 (edge)") for line in lines)
    assert any("cuadras_auge" in line and "mass on a curve" in line for line in lines)
    assert lines[-1] == f"Best: {best['copula']}"


@pytest.mark.parametrize(
    "flags",
    [
        ("--families", "gumbel", "--method", "tau"),
        ("--families", "plackett", "--method", "rho"),
        ("--method", "two-step", "--upper-tail", 0.4),
        ("--gamma", "frank(theta=6)"),
        ("--from", "comonotone()"),
    ],
)
def test_a_result_is_a_spec_that_runs(cli, flags):
    best = cli("fit", "d.csv", *flags, "--json").json["fits"][0]
    run = cli("run", best["copula"], "--times", 0, "--grid", 4, "--json")
    assert run.json["tau"] == pytest.approx([TAU], abs=0.06)


def test_each_fit_gets_the_p_value_that_python_gives(cli):
    flags = "--families", "gumbel", "--method", "tau", "--test", "--bootstrap", 39, "--seed", 5
    fits = cli("fit", "d.csv", *flags, "--json").json["fits"]
    found = evolve.goodness_of_fit(POINTS, family="gumbel_180", method="tau", bootstrap=39, rng=5)
    assert {e["family"]: e["pvalue"] for e in fits} == {"gumbel_180": found.pvalue, "gumbel": 0.025}
    lines = cli("fit", "d.csv", *flags).out.splitlines()
    assert next(x.split() for x in lines if x.startswith("gumbel "))[4] == "0.025"


def test_the_smooth_estimate_is_a_spec_too(cli):
    (best,), expected = (
        cli("fit", "d.csv", "--smooth", "--json").json["fits"],
        evolve.smooth(POINTS),
    )
    assert best["parameters"] == {"t": expected.t}
    run = cli("run", best["copula"], "--times", 0, "--grid", 4, "--json")
    assert run.json["tau"] == pytest.approx([expected.kendall_tau()])


def test_the_time_from_one_file_to_another(cli):
    earlier = evolve.Gaussian(0.99).sample(150, rng=0)
    write("e.csv", earlier)
    t = evolve.fit_time(earlier, POINTS)
    out = cli("fit", "d.csv", "--from", "e.csv").out
    assert f"t = {t:.6g}, by least L2 distance" in out
    assert f"`evolve run SOURCE --times {t:.6g}`" in out
    never = cli("fit", "d.csv", "--from", "frank(theta=-3)", "--json").json["fits"][0]
    assert (never["copula"], never["parameters"]) == ("independence()", {"t": None})


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("a,b\n1,2\n2,3\n", (), "at least 3"),
        ("a,b\n1,2\n2,2\n3,2\n", (), "'b'"),
        ("a,b\n1,2\n2,oops\n3,1\n4,5\n", ("--columns", "a", "b"), "line 3"),
        ("a,b\n1,2\n2,-1\n3,1\n4,5\n", ("--returns",), "line 3"),
        ("date,a,b\n2020-01-01,1,2\n2020-01-02,2,1\n2020-01-02,3,5\n", (), "2020-01-02"),
        (None, ("--columns", "a", "c"), "'c'"),
        (None, ("--families", "gumble"), "Did you mean gumbel"),
        (None, ("--method", "bayes"), "two-step"),
        (None, ("--smooth", "--families", "joe"), "--families does not go with --smooth"),
        (None, ("--upper-tail", 0.3), "--upper-tail does not go with --method mpl"),
        (None, ("--bootstrap", 9), "add --test"),
        (None, ("--test", "--bootstrap", 0), "bootstrap"),
        (None, ("--test", "--smooth"), "--test does not go with --smooth"),
        ("a,b\n1,2\n2,3\n3,1\n4,5\n", ("--test",), "at least 10"),
        (None, ("--gamma", "frank("), "frank("),
    ],
)
def test_bad_input_exits_2(cli, text, flags, message):
    if text:
        Path("d.csv").write_text(text)
    result = cli("fit", "d.csv", *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_spec_is_not_data(cli):
    assert "is not a data file" in cli("fit", "clayton(theta=2)").err


def test_the_time_under_another_flow(cli):
    write("e.csv", earlier := evolve.Gaussian(0.99).sample(150, rng=0))
    t = evolve.fit_time(earlier, POINTS, flow="jacobi")
    out = cli("fit", "d.csv", "--from", "e.csv", "--flow", "jacobi").out
    assert f"`evolve run SOURCE --times {t:.6g} --flow jacobi`" in out
    assert "--flow does not go with" in cli("fit", "d.csv", "--flow", "jacobi").err


def test_many_series(cli):
    points = evolve.copula("gaussian(rho=0.6, dim=3)").sample(100, rng=0)
    rows = [f"{a},{b},{'' if k < 5 else c}" for k, (a, b, c) in enumerate(points)]
    Path("m.csv").write_text("\n".join(["a,b,c", *rows]))
    flags = "fit", "m.csv", "--families", "gaussian,joe", "--series"
    found, (expected, _) = (
        cli(*flags, "all", "--json").json,
        evolve.fit(points[5:], families="gaussian,joe"),
    )
    assert (found["observations"], found["data"]["costs"]) == (95, {"c": 5})
    assert found["fits"][0]["parameters"] == {"rho": expected.parameters["rho"].tolist()}
    assert found["pairs"][2] == ["b", "c"]
    assert found["sample_tau"][2] == pytest.approx(stats.kendalltau(*points[5:, 1:].T).statistic)
    assert evolve.copula(found["fits"][0]["copula"]).names == ("a", "b", "c")
    out = cli(*flags, "a,b,c").out
    assert "Rows that a series lacks: 'c' (5)" in out
    assert f"{expected.parameters['rho'][1, 2]:.3f}   1.000  c" in out
    assert cli(*flags, "a,b", "--json").json["observations"] == 100
    assert "--test takes two variables" in cli(*flags, "all", "--test").err
