import csv
from pathlib import Path

import pytest

import evolve
from evolve.io.archive.writing import Writer

FGM = 'source = "fgm(theta={theta})"\nuntil = 0.2\nsteps = 2\ngrid = 8\nworkers = 1\n[sweep]\n'
STEPS = 'source = "comonotone"\ntimes = [0, 0.01]\ngrid = 16\nsolver = "fd"\nworkers = 1\n[sweep]\n'


@pytest.fixture
def sweep(cli):
    def run(text, *flags):
        Path("s.toml").write_text(text)
        return cli("sweep", "s.toml", *flags)

    return run


def test_the_shipped_sweep_is_understood_by_the_other_commands(cli, sweep, root):
    text = (root / "runs/sweep.toml").read_text().replace("0.2, 0.4, 0.6, 0.8", "0.4")
    result = sweep(text, "--steps", 2, "--grid", 8, "--workers", 1, "--json")
    assert result.status == 0 and result.json["dimensions"] == ["family", "tau0", "time"]
    for family in result.json["tau"]:
        assert [member[0] for member in family] == pytest.approx(result.json["tau0"], abs=1e-9)
    assert cli("show", "out/sweep.h5", "--json").json == result.json
    assert cli("check", "out/sweep.h5", "--json").json["surfaces"] == 9
    assert cli("rates", "out/sweep.h5").out.count("gumbel") == 1
    assert cli("export", "out/sweep.h5", "-o", "s.csv").status == 0
    last = list(csv.DictReader(Path("s.csv").read_text().splitlines()))[-1]
    assert (last["family"], last["tau0"], last["time"]) == ("frank", "0.4", "0.2")
    assert float(last["tau"]) == result.json["tau"][-1][-1][-1]


def test_a_failed_member_is_named_and_the_status_says_so(cli, sweep):
    result = sweep(FGM + "theta = [1, 3]", "-o", "s.h5", "--compress")
    assert result.status == 1 and "1 of 2 members FAILED:\n  theta = 3: " in result.out
    assert cli("show", "s.h5", "--json").json["rho"][1] == [None] * 3
    assert cli("check", "s.h5").status == cli("resume", "s.h5").status == 1


def test_violations_are_counted_in_members_and_the_heading_omits_a_swept_setting(sweep):
    text = STEPS + "dt = [0.0001, 0.01, 0.02]"
    assert "2 of 3 members FAILED" in sweep(text).out
    result = sweep(text, "--on-violation", "warn")
    assert result.status == 0 and "Check FAILED in 2 of 3 members:\n  dt = 0.01: " in result.out
    assert result.out.splitlines()[1] == "fd solver, crank-nicolson, grid 16"
    assert sweep(STEPS + "grid = [4, 8]").out.splitlines()[1] == "fd solver, crank-nicolson"


def test_an_interrupted_sweep_says_how_far_it_got_and_is_resumed(cli, sweep, monkeypatch):
    def write(self, record, *arguments, real=Writer.write):
        if record == 2:
            raise KeyboardInterrupt
        real(self, record, *arguments)

    text = FGM + "theta = [0.3, 0.6, 0.9]"
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "write", write)
        assert sweep(text, "-o", "s.h5").status == 130
    assert "UNFINISHED: 2 of 3 members" in cli("show", "s.h5").out
    again = sweep(text, "-o", "s.h5")
    assert again.status == 2 and "evolve resume" in again.err
    wanted = sweep(text, "--json").json
    Path("s.toml").unlink()
    assert cli("resume", "s.h5", "--json").json["tau"] == wanted["tau"]
    assert evolve.verify("s.h5").ok


def test_each_command_points_to_the_other(cli, sweep):
    assert "evolve run" in sweep('source = "independence"').err
    assert "not an experiment file" in cli("sweep", "fgm(theta=1)").err
    Path("s.toml").write_text(FGM + "theta = [1]")
    assert "evolve sweep" in cli("run", "s.toml").err
