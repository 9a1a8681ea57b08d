import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import evolve


def test_the_main_job_can_be_run_twice(cli, root):
    for _ in range(2):
        result = cli("run", root / "runs/yen.toml")
        assert result.status == 0
    assert "0.40294705" in result.out
    assert "2-increasing check: passed" in result.out
    assert Path("out/yen.png").read_bytes().startswith(b"\x89PNG")
    shown = cli("show", "out/yen.h5", "--json").json
    assert shown["observations"] == 7141
    assert shown["data_columns"] == ["JPY_per_USD", "JPY_per_EUR"]
    assert shown["time"][10] == 0.05
    assert shown["rho"][10] == pytest.approx(0.1942102856, abs=1e-6)
    with xr.open_dataset("out/yen.h5", engine="netcdf4") as plain:
        assert plain.tau.values.tolist() == shown["tau"]
    assert cli("check", "out/yen.h5").status == 0


def test_flags_reach_the_solver(cli):
    flags = "--times 0.1,0 --maturity 0.1 --grid 8 --solver fd --scheme implicit --dt 0.01"
    result = cli(
        "run",
        "frank(theta=3)",
        *flags.split(),
        "--diffusivity",
        "1,2",
        "--track",
        "beta,gamma",
        "--json",
    )
    options = {"grid": 8, "solver": "fd", "scheme": "implicit", "dt": 0.01, "diffusivity": (1, 2)}
    run = evolve.solve("frank(theta=3)", [0, 0.1], maturity=0.1, track=["beta", "gamma"], **options)
    for name in ("time", "tau", "rho", "l2_distance", "min_volume", "error", "gini_gamma"):
        assert result.json[name] == run[name].values.tolist()


def test_flags_override_an_experiment_file_whose_inputs_lie_beside_it(cli):
    Path("study").mkdir()
    Path("study/d.csv").write_text("a,b\n1,2\n2,1\n3,5\n4,3\n")
    lines = ['source = "d.csv"', "times = [0, 1]", "no-surfaces = true", 'output = "r.h5"']
    Path("study/e.toml").write_text("\r\n".join(lines), encoding="utf-8-sig")
    result = cli("run", "study/e.toml", "--until", 0.5, "--steps", 2, "--json").json
    assert result["time"] == [0, 0.25, 0.5]
    assert result["sample_tau"] == pytest.approx(1 / 3)
    with evolve.load("r.h5") as run:
        assert "cdf" not in run


def test_the_times_end_at_the_maturity(cli):
    assert cli("run", "fgm(1)", "--maturity", 2, "--steps", 2, "--json").json["time"] == [0, 1, 2]


def test_a_violation_exits_1_unless_it_is_only_to_be_recorded(cli):
    arguments = (
        "run",
        "comonotone",
        "--solver",
        "fd",
        "--dt",
        0.001,
        "--until",
        0.01,
        "--steps",
        2,
    )
    stopped = cli(*arguments, "--json")
    assert (stopped.status, stopped.out) == (1, "")
    assert "t = 0.001" in stopped.err
    assert "volume -0.00156" in stopped.err
    recorded = cli(*arguments, "--on-violation", "warn")
    assert recorded.status == 0
    assert "FAILED" in recorded.out


@pytest.mark.parametrize(("flag", "name"), [("-o", "mine.h5"), ("--plot", "mine.png")])
def test_nothing_is_replaced_without_overwrite(cli, flag, name):
    Path(name).write_text("precious")
    refused = cli("run", "fgm(1)", "--steps", 2, flag, name)
    assert refused.status == 2
    assert "--overwrite" in refused.err
    assert Path(name).read_text() == "precious"
    assert cli("run", "fgm(1)", "--steps", 2, flag, name, "--overwrite").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gumble(theta=2)"], "Did you mean gumbel"),
        (["fgm(theta=1.5)"], "-1 <= theta <= 1"),
        (['formula("u*v**0.5")'], "margin"),
        (["fgm(1)", "--times", "0,nan"], "finite"),
        (["fgm(1)", "--times", "0;1"], "commas"),
        (["fgm(1)", "--times", "-1"], "negative"),
        (["fgm(1)", "--times", "1", "--until", "2"], "not both"),
        (["fgm(1)", "--until", "2", "--maturity", "1"], "past the maturity"),
        (["fgm(1)", "--steps", "0"], "at least 1"),
        (["fgm(1)", "--steps", "10000000000"], "limit"),
        (["fgm(1)", "--grid", "many"], "--grid"),
        (["fgm(1)", "--spacing", "cubic"], "linear, log"),
        (["fgm(1)", "--returns"], "data file"),
        (["fgm(1)", "--plot", "a.bmp"], ".png"),
        (["fgm(1)", "--plot", "a.png", "-o", "a.png"], "different names"),
        (["missing.csv"], "missing.csv"),
        (["missing.toml"], "missing.toml"),
        (["flat.csv"], "constant"),
        (["flat.csv", "-o", "flat.csv", "--overwrite"], "different names"),
        (["key.toml"], "Did you mean until"),
        (["type.toml"], "must be a whole number"),
        (["broken.toml"], "not valid TOML"),
        (["x" * 20_000], "limit"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_exits_2_with_a_short_message(cli, arguments, message):
    Path("flat.csv").write_text("a,b\n1,2\n1,3\n1,4\n1,7\n")
    Path("key.toml").write_text('source = "fgm(1)"\nuntill = 1')
    Path("type.toml").write_text('source = "fgm(1)"\nsteps = "ten"')
    Path("broken.toml").write_text("source = fgm(1)")
    result = cli("run", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert len(result.err.splitlines()) <= 2


@pytest.mark.parametrize(
    ("spec", "status", "words"),
    [
        ("clayton(theta=2)", 0, "is a copula"),
        ("fgm(theta=1.5)", 1, "2-increasing condition fails"),
        ('formula("u*v**0.5")', 1, "margin is off"),
        ("gaussian(rho=2)", 1, "out of range"),
        ("nothing(1)", 2, ""),
    ],
)
def test_check_explains_what_fails(cli, spec, status, words):
    result = cli("check", spec)
    assert result.status == status
    assert words in result.out


def test_users_text_cannot_drive_the_terminal(cli):
    result = cli("run", "\x1b[2Jmissing.csv")
    assert result.status == 2
    assert "\x1b" not in result.err


def test_families_lists_specs_that_run(cli):
    listed = cli("families", "--json").json
    assert len(listed["families"]) == 45
    assert evolve.copula(listed["families"][-1]["example"]) == evolve.Nelsen(22, 0.6)
    assert "nelsen(18, theta)" in cli("families").out


def test_sample_writes_seeded_scenarios_at_a_time(cli):
    arguments = ("sample", "comonotone", "-n", 20_000, "--time", 0.01, "--seed", 7)
    text = cli(*arguments).out
    assert cli(*arguments, "-o", "s.csv").status == 0
    assert Path("s.csv").read_text() == text
    assert text.startswith("u,v\n")
    u, v = np.loadtxt("s.csv", delimiter=",", skiprows=1).T
    assert stats.kendalltau(u, v).statistic == pytest.approx(0.59958, abs=0.01)
    assert cli(*arguments, "-o", "s.csv").status == 2
    back = cli(
        "sample", "comonotone", "-n", 3, "-t", 1, "--maturity", 1, "--margins", "expon", "expon"
    )
    assert all(len(set(line.split(","))) == 1 for line in back.out.splitlines()[1:])


def test_help_imports_nothing_heavy():
    code = "import json, sys; from evolve.cli import main; main(['--help']); "
    code += "print(json.dumps([*sys.modules]))"
    out = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "Exit status" in out
    assert not {"numpy", "rich", "xarray"} & set(json.loads(out.splitlines()[-1]))


def test_a_figure_named_html_is_the_report(cli):
    assert cli("run", "fgm(1)", "--steps", 1, "--grid", 4, "--plot", "a.html").status == 0
    assert "Findings" in Path("a.html").read_text("utf-8")
    assert "must end in .png, .pdf or .svg" in cli("converge", "fgm(1)", "--plot", "b.html").err


@pytest.mark.parametrize(
    ("typed", "margins"),
    [
        ("--margins expon --loss -7,3", ["expon", "expon"]),
        ("--loss=-7,3 --margins=expon", ["expon", "expon"]),
        ("--margins gamma(2,1),expon --loss -7, 3", ["gamma(2,1)", "expon"]),
        ("--margins expon gamma(2,1) --loss -7 3", ["expon", "gamma(2,1)"]),
    ],
)
def test_two_values_may_be_one_word(cli, typed, margins):
    found = cli("run", "independence", "--times", 0, "--json", *typed.split()).json["settings"]
    assert (found["margins"], found["loss"]) == (margins, [-7, 3])


@pytest.mark.parametrize(("flags", "idle"), [([], True), (["--pull", 3], False)])
def test_a_target_without_a_pull_is_said_to_have_no_effect(cli, flags, idle):
    out = cli("run", "fgm(1)", "--target", "fgm(-1)", "--grid", 4, "--steps", 1, *flags).out
    assert ("no effect without a pull" in out) == idle
    assert ("towards fgm(theta=-1)" in out) != idle
