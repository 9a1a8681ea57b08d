from pathlib import Path

RUN = ("run", "fgm(theta=1)", "--times", "0,0.1", "--grid", 2, "-o")


def test_measures_or_a_frame_are_written_and_no_file_is_replaced_unasked(cli):
    cli(*RUN, "a.h5")
    assert cli("export", "a.h5", "-o", "out/a.csv", "--json").json == {"output": "out/a.csv"}
    frame = ("export", "a.h5", "-o", "out/a.csv", "--time", 0)
    assert "--overwrite" in cli(*frame).err
    assert Path("out/a.csv").read_text().startswith("time,tau,rho,l2_distance,min_volume,error\n")
    assert cli(*frame, "--overwrite").status == 0
    assert "\n0.0,0.5,0.5,0.3125\n" in Path("out/a.csv").read_text()


def test_an_archive_is_never_exported_over(cli):
    cli(*RUN, "a.h5")
    Path("a.h5").rename("a.csv")
    assert "archive itself" in cli("export", "a.csv", "-o", "a.csv", "--overwrite").err
    assert "must end in .csv" in cli("export", "a.csv", "-o", "b.h5").err
    assert cli("check", "a.csv").status == 0
