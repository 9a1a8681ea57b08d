from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.experiments import appending
from evolve.io.files import sole_writer

DATA = ("--columns", "JPY_per_USD", "JPY_per_EUR", "--returns")
SMALL = (*DATA, "--window", 100, "--step", 30, "--grid", 8, "--bootstrap", 40, "--seed", 7)
APPEND = ("history", "y.csv", "-o", "a.h5", "--append")


@pytest.fixture(scope="module")
def made():
    """Keeps the archive from one test to the next."""
    return bytearray()


@pytest.fixture
def archive(cli, download, made):
    """The bytes of a.h5, which holds the history of 200 rows."""
    download(200)
    if not made:
        assert cli("history", "y.csv", *SMALL, "-o", "a.h5").status == 0
        made += Path("a.h5").read_bytes()
    Path("a.h5").write_bytes(made)
    return bytes(made)


def assert_fresh(cli, *flags):
    assert cli("history", "y.csv", *flags, "-o", "fresh.h5", "--overwrite").status == 0
    with evolve.load("a.h5") as appended, evolve.load("fresh.h5") as fresh:
        xr.testing.assert_identical(appended, fresh)
    assert evolve.verify("a.h5").ok


def test_the_yen_history(cli, root):
    found = cli("history", root / "runs/yen.csv", *DATA, "--step", 1000, "--json").json
    assert found["observations"] == 7141
    assert found["sample_tau"] == pytest.approx(0.4030158572, abs=1e-9)
    assert found["sample_rho"] == pytest.approx(0.5583945108, abs=1e-9)
    assert found["time"][0] == "1999-12-20"
    assert len(found["time"]) == 7
    for low, tau, high in zip(found["tau_low"], found["tau"], found["tau_high"], strict=True):
        assert low < tau < high


def test_other_commands_read_a_history(cli, download):
    download(200)
    result = cli("history", "y.csv", *SMALL, "-o", "a.h5", "--plot", "a.png")
    assert "199 pairs from 200 rows" in result.out
    assert "4 window(s) of 100 observations, 30 apart; 95% bands from 40 resamples" in result.out
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert cli("plot", "a.h5", "-o", "a.svg").status == 0
    assert cli("check", "a.h5").status == 0
    assert cli("export", "a.h5", "-o", "a.csv").status == 0
    shown = cli("show", "a.h5", "--json").json
    assert shown["tau_low"] == cli("history", "y.csv", *SMALL, "--json").json["tau_low"]
    assert shown["time"][-1] in Path("a.csv").read_text()


@pytest.mark.parametrize(("rows", "news"), [(300, "Added 3 window(s)"), (205, "No new window")])
def test_appending_equals_a_fresh_run(cli, download, archive, rows, news):
    download(rows, newest_first=True)
    assert news in cli(*APPEND).out
    assert_fresh(cli, *SMALL)


@pytest.mark.parametrize(
    "flags", [("--compress",), ("--no-surfaces",), ("--date-column", "none"), ("--bootstrap", 0)]
)
def test_appending_makes_the_archive_and_keeps_its_form(cli, download, flags):
    download(200)
    assert "Added 4 window(s)" in cli(*APPEND, *SMALL, *flags).out
    download(260)
    assert len(cli(*APPEND, "--json").json["time"]) == 6
    assert_fresh(cli, *SMALL, *flags)
    with h5py.File("a.h5") as file:
        assert ("cdf" in file and bool(file["cdf"].compression)) == ("--compress" in flags)


def test_an_ambiguity_stays_settled(cli):
    rows = [
        f"01/{m:02}/{y},{(y * m) % 17},{(y + 5 * m) % 13}" for y in (2020, 2021) for m in (2, 3)
    ]
    Path("y.csv").write_text("\n".join(["date,a,b", *rows[:3]]))
    flags = ("--window", 3, "--step", 1, "--grid", 2, "--date-order", "dmy")
    assert cli(*APPEND, *flags).status == 0
    Path("y.csv").write_text("\n".join(["date,a,b", *rows]))
    assert cli(*APPEND, "--json").json["time"] == ["2021-02-01", "2021-03-01"]


def test_nothing_new_leaves_the_file_alone(cli, archive):
    before = Path("a.h5").stat()
    assert cli(*APPEND, *SMALL).status == 0
    assert Path("a.h5").stat().st_ino == before.st_ino
    assert Path("a.h5").read_bytes() == archive


@pytest.mark.parametrize(
    ("rows", "edit", "flags", "message"),
    [
        (300, ("111.0772", "111.08"), (), "the values at 1999-01-05 have changed"),
        (300, ("111.0772", ""), (), "1999-01-06 where the archive has 1999-01-05"),
        (150, ("", ""), (), "give the longer data"),
        (300, ("", ""), ("--window", 90), "window = 100, not 90"),
        (300, ("", ""), ("--no-surfaces",), "surfaces = True, not False"),
        (300, ("", ""), ("--columns", 2, 4), "not log returns of JPY_per_USD and JPY_per_CHF"),
        (300, ("", ""), ("--no-returns",), "holds log returns"),
        (300, ("", ""), ("--date-column", "none"), "has dates"),
        (300, ("JPY_per_EUR", "euro"), (), "JPY_per_EUR"),
        (300, ("", ""), ("--plot", "y.csv"), "must end in .png"),
    ],
)
def test_a_refusal_harms_nothing(cli, download, archive, rows, edit, flags, message):
    download(rows, lambda text: text.replace(*edit, 1))
    result = cli(*APPEND, *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert Path("a.h5").read_bytes() == archive
    assert sorted(path.name for path in Path().iterdir()) == ["a.h5", "y.csv"]


def test_a_failed_write_or_a_busy_archive_harms_nothing(cli, download, archive, monkeypatch):
    def fill_the_disk(path, *_):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    download(300)
    with sole_writer(Path("a.h5")):
        assert "another process" in cli(*APPEND).err
    monkeypatch.setattr(appending, "write_whole", fill_the_disk)
    assert "No space left" in cli(*APPEND).err
    assert Path("a.h5").read_bytes() == archive


def test_only_a_whole_history_is_appended_to(cli, archive):
    with evolve.load("a.h5") as run:
        evolve.save(run.isel(time=[0, 2]), "part.h5")
    evolve.save(evolve.solve("fgm(theta=1)", [0], grid=2), "run.h5")
    with h5py.File("a.h5", "r+") as file:
        file["tau"][0] = 0
    for name, message in (("part", "only a part"), ("run", "not a history"), ("a", "checksums")):
        assert message in cli("history", "y.csv", "-o", f"{name}.h5", "--append").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("history", "clayton(theta=2)"), "is not a data file"),
        (("history", "y.csv", *DATA), "use a smaller --window"),
        (("history", "y.csv", *SMALL, "--append"), "add -o"),
        (("history", "y.csv", *SMALL, "-o", "a.h5"), "already exists"),
        (("history", "y.csv", *SMALL, "-o", "y.csv", "--append"), "different names"),
    ],
)
def test_bad_input_exits_2(cli, archive, arguments, message):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_append_accepts_returns_that_differ_only_by_rounding(cli):
    """The first rows have a tie that rounding splits. The longer file leaves it split."""
    rng = np.random.default_rng(0)
    prices = 50 * np.exp(rng.normal(0, 0.01, (3000, 2)).cumsum(axis=0))
    prices[:8, 0] = 10, 11, 20, 22, 30, 33, 50, 55
    np.savetxt("short.csv", prices[:100], delimiter=",")
    np.savetxt(
        "long.csv", np.r_[prices, prices[::-1] * rng.uniform(1, 2, (3000, 2))], delimiter=","
    )
    short, long = (evolve.read_pairs(name, returns=True).x for name in ("short.csv", "long.csv"))
    assert 0 < np.abs(short - long[:99]).max() < 1e-14
    flags = ("--returns", "--window", 50, "--step", 2000, "--bootstrap", 0, "--grid", 4, "--json")
    assert cli("history", "short.csv", *flags, "-o", "h.h5").status == 0
    appended = cli("history", "long.csv", "--append", "-o", "h.h5", "--json").json
    assert appended["tau_b"] == cli("history", "long.csv", *flags).json["tau_b"]


def test_tracked_measures_and_the_test_for_a_change_are_appended_too(cli, download):
    flags = (*DATA, "--window", 30, "--step", 30, "--grid", 4, "--bootstrap", 0, "--test")
    flags += ("--track", "lambda(0.9),var(0.9)", "--margins", "data", "data", "--loss", -1, -1)
    download(40)
    assert cli("history", "y.csv", *flags, "--block", 4, "-o", "a.h5").status == 0
    download(61)
    found = cli(*APPEND, "--json").json
    assert len(found["var_0.9"]) == len(found["lambda_0.9"]) == 2
    pairs = evolve.read_pairs("y.csv", [2, 3], returns=True)
    assert found["change"] == evolve.change_test(pairs, block=4).to_dict()
    assert f"after {found['change']['date']}" in cli("show", "a.h5").out
    assert "was made with track" in cli(*APPEND, "--track", "beta").err
