"""The findings, against counts made directly from the data."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evolve

DATES = pd.date_range("2020-01-01", periods=300)


@pytest.fixture(scope="module")
def table():
    """Independent for 100 days, then strongly dependent, and then less so."""
    parts = [
        evolve.copula(c).sample(100, rng=3) for c in ("independence", "clayton(9)", "frank(6)")
    ]
    return pd.DataFrame(np.vstack(parts), DATES, ["gold", "oil"])


def sentence(found, opening):
    (text,) = [text for text in found if text.startswith(opening)]
    return text


def together(rows, side):
    """Of the rows in a tail of one column, the per cent that lie in that of the other."""
    ranks = stats.rankdata(side * rows.to_numpy(), axis=0)
    return round(100 * (ranks <= len(rows) // 20).all(axis=1).sum() / (len(rows) // 20))


def test_a_history_says_when_and_how_much(table):
    options = {"window": 100, "step": 100, "grid": 2, "bootstrap": 20}
    found = evolve.findings(evolve.history(table, track=["lower_tail"], **options))
    assert "300 observations of gold and oil" in found[0] and "2020-01-01 to 2020-10-26" in found[0]
    assert "3 windows of 100 observations" in found[1]
    said = re.findall(r"(-?[\d.]+) \((\S+)\)", " ".join(found[3:5]))
    for (tau, date), end in zip(said, (300, 200, 100), strict=True):
        assert date == str(DATES[end - 1].date())
        assert float(tau) == pytest.approx(
            stats.kendalltau(*table[end - 100 : end].values.T)[0], abs=0.01
        )
    for opening, side in (("Joint losses", 1), ("For the highest", -1)):
        latest, whole = together(table[200:], side), together(table, side)
        assert f"{latest}% in the latest window and {whole}% in all" in sentence(found, opening)
    assert "not tested" in found[-2] and "always 0" in found[-1]


def test_a_run_names_its_flow_and_its_joint_losses():
    found = evolve.findings(evolve.solve("comonotone", [0, 0.25], flow="gaussian", grid=2))
    assert found[0] == "The copula comonotone evolves under the gaussian flow."
    rho, x = np.exp(-0.5), stats.norm.ppf(0.05)
    chance = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([x, x]) / 0.05
    assert f"100% at t = 0 and {chance:.0%} at t = 0.25" in sentence(found, "Joint losses")
    assert f"to {2 / np.pi * np.arcsin(rho):.3g} at" in sentence(found, "Tau goes")


def test_many_series_name_their_extreme_pairs(table):
    three = table.assign(short=-table["gold"])
    found = evolve.findings(evolve.history(three, window=100, step=100, bootstrap=0))
    assert re.search(
        r"highest for gold and oil .* gold and short \(-0.99", sentence(found, "In the")
    )


def test_too_few_data_give_no_chance_of_joint_losses(table):
    found = evolve.findings(evolve.history(table[:30], window=20, grid=2, bootstrap=0))
    assert not [text for text in found if "Joint" in text] and "one window" in found[1]
    with pytest.raises(evolve.InputError, match="findings are of a run"):
        evolve.findings(table)


def test_rows_after_the_last_window_are_not_passed_over(table):
    run = evolve.history(table, window=100, step=150, grid=2, bootstrap=0)
    said = sentence(evolve.findings(run), "The last 50 observation")
    tau = float(re.search(r"up to 2020-10-26, tau is (\S+)", said)[1])
    assert tau == pytest.approx(stats.kendalltau(*table[200:].values.T)[0], abs=0.01)
    assert f"joint loss {together(table[200:], 1)}%" in said
    assert not [x for x in evolve.findings(run.isel(time=[0])) if x.startswith("The last")]


def test_a_loss_is_written_as_money_and_explained(table):
    given = {"track": "var(0.95)", "loss": (-7e6, 1001), "grid": 2}
    found = evolve.findings(evolve.solve(table, [0, 0.1], margins="data", **given))
    assert "-7,000,000 X + 1,001 Y" in sentence(found, "The loss is")
    historical = np.sort(table.values @ given["loss"])[284]
    assert f"from {float(f'{historical:.4g}'):,.0f} at t = 0" in " ".join(found)
    assert "exceeded at most 5% of the time" in " ".join(found)
    assert "one row of the data" in " ".join(found) and "an assumption" in found[-1]
    normal = " ".join(evolve.findings(evolve.solve(table, [0], **given)))
    assert "NOT in the data's units" in normal and "an assumption" not in normal
