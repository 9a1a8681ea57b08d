from pathlib import Path

import pytest

SMALL = "converge", "frank(theta=5)", "--grids", "16,32"


def test_json_holds_the_orders_of_the_chosen_schemes(cli):
    found = cli(*SMALL, "--scheme", "implicit,explicit", "--diffusivity", 2, "--json").json
    assert (found["time"], list(found["schemes"])) == (0.025, ["implicit", "explicit"])
    for scheme in found["schemes"].values():
        assert (scheme["h"]["order"], scheme["dt"]["order"]) == pytest.approx((2, 1), abs=0.1)
        assert scheme["h"]["grid"] == [16, 32] and scheme["h"]["orders"][0] is None


def test_the_table_and_the_plot(cli):
    result = cli(*SMALL, "--plot", "c.png")
    assert result.status == 0 and "Every order is within 0.1" in result.out
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_an_existing_plot_is_kept(cli):
    Path("c.png").write_text("mine")
    assert cli(*SMALL, "--plot", "c.png").status == 2
    assert Path("c.png").read_text() == "mine"


def test_data_on_coarse_grids_are_said_to_miss_the_order(cli, root):
    result = cli("converge", root / "runs/yen.toml", "--grids", "16,32")
    assert result.status == 0 and "in h, not 2" in result.out
    assert not list(Path().iterdir())  # the experiment's own outputs are not written


@pytest.mark.parametrize("flags", [("--grids", "8"), ("--grids", "8,a"), ("--scheme", "euler")])
def test_bad_flags_exit_2(cli, flags):
    result = cli("converge", "fgm(theta=1)", *flags)
    assert (result.status, result.out) == (2, "") and result.err.startswith("error:")
