import evolve

RUN = ("run", "fgm(theta=1)", "--grid", 4, "--maturity", 0.5, "--diffusivity", "1,2")


def test_show_repeats_what_the_run_printed(cli):
    ran = cli(*RUN, "-o", "a.h5").out
    assert cli("show", "a.h5").out + "Wrote a.h5.\n" == ran
    assert "spectral solver, grid 4, backward from maturity 0.5, diffusivity 1, 2\n" in ran
    shown = cli("show", "a.h5", "--json").json
    assert shown["finished"] and len(shown["time"]) == 51 and shown["settings"]["maturity"] == 0.5
    assert abs(shown["rho"][-1] - 1 / 3) < 1e-12


def test_text_in_an_archive_stays_text(cli):
    run = evolve.solve("fgm(theta=1)", [0.1], grid=4)
    evolve.save(run.assign_attrs(copula="\x1b[2Jmine", data="my own words"), "a.h5")
    assert cli("show", "a.h5").out.startswith("\\x1b[2Jmine\n")
    assert cli("show", "a.h5", "--json").json["data"] == "my own words"
