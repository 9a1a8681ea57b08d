import pytest

RUN = ("run", "fgm(theta=1)", "--times", "0,0.1", "--grid", 4, "-o", "a.h5")


@pytest.mark.parametrize(
    ("spec", "status", "words"),
    [
        ("frank(theta=2)", 0, "is a copula"),
        ("fgm(theta=1.5)", 1, "2-increasing"),
        ('formula("u*v**0.5")', 1, "margin"),
        ("frunk(theta=2)", 2, "Did you mean frank"),
        ("missing.h5", 2, "does not exist"),
    ],
)
def test_the_status_and_the_reason(cli, spec, status, words):
    result = cli("check", spec)
    assert result.status == status and words in result.out + result.err


def test_a_whole_archive_passes(cli):
    least = min(cli(*RUN, "--json").json["min_volume"])
    assert "all 2 stored surfaces are copulas" in cli("check", "a.h5").out
    assert cli("check", "a.h5", "--json").json == {
        "ok": True,
        "finished": 2,
        "planned": 2,
        "surfaces": 2,
        "min_volume": pytest.approx(least, abs=1e-15),
        "problems": [],
    }


def test_without_surfaces_only_the_checksums_and_the_record_can_speak(cli):
    cli(*RUN, "--no-surfaces")
    assert "no whole surface" in cli("check", "a.h5").out
    unstable = ("comonotone", "--solver", "fd", "--dt", 0.01, "--grid", 16, "--times", 0.02)
    cli("run", *unstable, "--on-violation", "warn", "--no-surfaces", "-o", "b.h5")
    result = cli("check", "b.h5")
    assert result.status == 1 and "recorded at time = 0.01: the 2-increasing" in result.out
