from pathlib import Path

import numpy as np
import pytest

import evolve

RATE = 2 * np.pi**2
WAVE = 'formula("u*v+0.1*sin(pi*u)*sin(pi*v)")'


@pytest.fixture
def rates(cli):
    """Runs `evolve run` with some flags, and gives `evolve rates` for its archive."""

    def of(*flags):
        cli("run", *flags, "--grid", 16, "-o", "a.h5")
        return lambda *more: cli("rates", "a.h5", *more)

    return of


def test_the_rates_of_a_file_of_data(rates, root):
    result = rates(root / "runs/yen.csv", "--columns", 2, 3, "--returns", "--until", 1)("--json")
    assert (result.status, result.json["ok"]) == (0, True)
    for name in ("tau", "rho", "l2_distance"):
        found = result.json[name]
        assert (found["fitted"], found["predicted"]) == pytest.approx((RATE, RATE), rel=1e-6)


def test_what_is_identically_zero_is_null(rates):
    command = rates('formula("u*v+0.04*sin(pi*u)*sin(2*pi*v)")')
    found = command("--json").json
    assert {found[name][key] for name in ("tau", "rho") for key in ("fitted", "predicted")} == {
        None
    }
    assert found["l2_distance"]["fitted"] == pytest.approx(2.5 * RATE, rel=1e-6)
    assert "identically zero" in command().out


def test_a_short_run_says_so_and_passes(rates):
    result = rates(WAVE, "--until", 0.005, "--steps", 5)()
    assert result.status == 0 and "The run is too short" in result.out


def test_levels_of_a_backward_run(rates):
    command = rates(WAVE, "--maturity", 0.5, "--no-surfaces")
    time = np.log(32 / np.pi**2) / RATE
    assert command("--level", 0.1, "--json").json["time_to_level"]["tau"] == pytest.approx(time)
    assert f"the run's time {0.5 - time:.12f}"[:-3] in command("--level", 0.1).out
    assert command("--level", 0, "--json").json["time_to_level"] == {"tau": None, "rho": None}
    assert "never falls" in command("--level", 0).out
    assert command("--level", 3).status == 2


def test_a_trajectory_that_breaks_a_bound_exits_1(cli):
    run = evolve.solve(WAVE, np.linspace(0, 1, 11), grid=4)
    run["tau"].values[6] *= 10
    evolve.save(run, "a.h5")
    result = cli("rates", "a.h5")
    assert result.status == 1 and "FAILS" in result.out
    assert "theorem fails at t = 0.6" in result.err
    result = cli("rates", "a.h5", "--json")
    assert (result.status, result.json["ok"]) == (1, False)


@pytest.mark.parametrize("policy", ["raise", "warn"])
def test_a_run_with_a_violation_exits_1_even_if_it_stopped_there(rates, policy):
    unstable = "--solver", "fd", "--scheme", "explicit", "--dt", 0.002, "--allow-unstable"
    result = rates("comonotone", *unstable, "--on-violation", policy)("--json")
    assert result.status == 1 and not result.json["checks"]["two_increasing"]["holds"]


def test_a_sweep_has_a_row_for_each_finished_member(cli):
    Path("s.toml").write_text(
        'source = "fgm(theta={theta})"\nuntil = 1\ngrid = 4\n[sweep]\ntheta = [0, 0.5, 7, 1]\n'
    )
    cli("sweep", "s.toml", "-o", "s.h5")
    found = cli("rates", "s.h5", "--level", 0.001, "--json").json
    zero, half, one = found["members"]
    assert (half["at"], found["skipped"], zero["tau"]["fitted"]) == ({"theta": 0.5}, 1, None)
    assert half["rho"]["fitted"] == pytest.approx(RATE, rel=1e-6)
    later = one["time_to_level"]["rho"] - half["time_to_level"]["rho"]
    assert later == pytest.approx(np.log(2) / RATE)
    assert "1 failed or unfinished" in cli("rates", "s.h5").out

    with evolve.load("s.h5") as stored:
        changed = stored.load()
    changed["rho"].loc[{"theta": 0.5, "time": 0.5}] *= 2
    evolve.save(changed, "changed.h5")
    result = cli("rates", "changed.h5")
    assert result.status == 1 and "for theta = 0.5" in result.err


def test_what_is_no_archive_exits_2(cli):
    Path("a.h5").write_text("tau,rho")
    assert [cli("rates", name).status for name in ("a.h5", "missing.h5")] == [2, 2]


def test_several_sources_share_a_table_that_shows_what_differs(cli):
    cli("run", "comonotone", "--until", 1, "--steps", 10, "--grid", 4, "-o", "a.h5")
    command = "rates", "a.h5", "fgm(theta=1)", "--flow", "jacobi", "--grid", 4
    stored, solved = cli(*command, "--json").json["members"]
    assert list(solved["at"].items())[::2] == [("source", "fgm(theta=1)"), ("flow", "jacobi")]
    assert (stored["rho"]["fitted"], solved["rho"]["fitted"]) == pytest.approx((RATE, 4))
    header = cli(*command).out.splitlines()[0].split()
    assert header[:3] == ["source", "copula", "flow"] and "grid" not in header
    assert cli("rates", "a.h5", "--flow", "jacobi").status == 2


def test_a_limit_and_a_decay_that_is_no_exponential_are_put_in_words(cli):
    pulled = cli("rates", "comonotone", "--flow", "jacobi", "--target", "fgm(theta=1)", "--pull", 4)
    assert pulled.status == 0 and "rho 0.166666667" in pulled.out
    assert "no pure exponential" in cli("rates", "comonotone", "--flow", "logistic").out


def test_many_variables_have_a_row_for_each_pair(cli):
    found = cli("rates", "comonotone(dim=3)", "--grid", 4, "--steps", 10, "--json").json
    assert found["ok"] and found["pairs"] == [[0, 1], [0, 2], [1, 2]]
    assert found["members"][2]["at"] == {"first": 1, "second": 2}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("fgm(theta=1)", "--until", 1), "from t = 0.3 on"),
        (("fgm(theta=1)", "--maturity", 1), "until t = 0.7,"),
        (("fgm(theta=1)",), None),
        (("independence", "--until", 1), None),
    ],
)
def test_a_run_that_goes_far_past_all_dependence_says_so(cli, flags, words):
    printed = cli("run", *flags, "--grid", 4).out
    assert words in printed if words else "far past" not in printed
