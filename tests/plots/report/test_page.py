"""The HTML report, in a real browser with no network."""

import shutil
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import evolve
from evolve import plots

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
        found.append(driver.chromium.executable_path)
        if not (path := next((path for path in found if path and Path(path).exists()), None)):
            pytest.skip("no Chromium: put one on PATH, or run `playwright install chromium`")
        chromium = driver.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a run's report. An error, a dialog or a request for anything else fails the test."""
    context, trouble, path = browser.new_context(offline=True), [], tmp_path / "report.html"
    page = context.new_page()
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    own = (path.as_uri(), "data:")
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))

    def open_report(run):
        plots.report(run, path, overwrite=True)
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_report
    context.close()
    assert not trouble


def row(page, name):
    return page.locator("tr", has=page.get_by_role("cell", name=name, exact=True)).last.inner_text()


def redness(page):
    """Red less blue, on the screen, near the lower left and the upper left corner."""
    page.locator(".density").evaluate("image => image.decode()")
    shot = np.array(Image.open(BytesIO(page.locator(".density").screenshot())), dtype=int)
    return shot[[-15, 15], 15, 0] - shot[[-15, 15], 15, 2]


def test_slider_moves_the_density_the_cursor_and_the_numbers(opened, fgm):
    page = opened(fgm)
    assert page.inner_text("#verdict") == "Every numerical check below holds."
    assert "19.7392088 = 2π²" in row(page, "Kendall's τ")
    assert page.inner_text(".readings td") == "0.2222222222"
    start, left = redness(page), page.locator(".cursor").bounding_box()["x"]
    assert start[0] > 50 and start[1] < -50

    page.locator("#slider").press("ArrowRight")
    assert page.inner_text("#time") == "t = 0.025"
    step = page.locator(".cursor").bounding_box()["x"] - left
    page.locator("#slider").fill("19")
    assert float(page.inner_text(".readings td")) == pytest.approx(fgm.tau[19].item(), rel=1e-9)
    assert page.locator(".cursor").bounding_box()["x"] - left == pytest.approx(19 * step, abs=1)
    assert step > 10 and (np.abs(redness(page)) < 10).all()

    page.click("#play")
    playwright.expect(page.locator("#time")).to_have_text("t = 0.5")
    playwright.expect(page.locator("#play")).to_have_text("Play")


def test_a_violation_is_the_verdict(opened, violated):
    page = opened(violated.drop_vars("cdf"))
    assert page.inner_text("#verdict") == "A check FAILS."
    assert "FAILS" in row(page, "two_increasing")
    assert evolve.violations(violated)[0].reason in page.inner_text("body")
    assert "no surfaces" in page.inner_text("#remarks")


def test_names_from_a_file_stay_text(opened, history, hostile):
    page = opened(history)
    assert page.title() == page.inner_text("h1") == "Rolling copula of " + " and ".join(hostile)
    assert page.locator("h1 *, b, img[onerror]").count() == 0
    assert page.locator("script").count() == 2
    assert page.inner_text("#time") == "2020-03-20"


def test_a_sweep_with_a_failed_member(opened):
    with pytest.warns(evolve.EvolveWarning, match="failed"):
        lists = {"theta": ["0.9", "<b>2</b>", "-0.45"]}
        sweep = evolve.sweep("fgm(theta={theta})", lists, times=[0, 0.1], grid=4, workers=1)
    page = opened(sweep)
    assert page.locator(".density").count() == 2 and page.locator("b").count() == 0
    assert page.locator(".readings td:nth-child(2)").all_inner_texts() == ["0.2", "-0.1"]
    assert "FAILS" in row(page, "complete") and "theta = <b>2</b>" in page.inner_text("body")


def test_it_opens_with_the_findings_that_the_command_prints(opened, history, cli):
    page = opened(history)
    said = page.locator("#findings li").all_inner_texts()
    evolve.save(history, "h.h5")
    assert len(said) > 5 and set(said) <= set(cli("show", "h.h5").out.splitlines())
    assert page.locator("h2").all_inner_texts() == ["Findings", "Checks"]


def test_the_slider_moves_the_matrix_of_many_series(opened):
    x, y = np.random.default_rng(0).normal(size=(2, 80))
    turning = np.column_stack([x, y, x * np.repeat([1, -1], 40)])
    page = opened(evolve.history(turning, window=40, step=40, bootstrap=0))
    assert redness(page)[0] > 50  # the lower left cell is that of the first and the last series
    page.locator("#slider").fill("1")
    assert redness(page)[0] < -50 and "-0.975" in row(page, "0 and 2")


def test_a_run_from_data_says_what_its_loss_is_and_follows_it(opened, pairs, hostile):
    track = ["var(0.9)", "es(0.9)", "lower_lambda(0.1)", "lower_tail"]
    run = evolve.solve(pairs, [0, 0.05], grid=4, track=track, margins="data", loss=(-1, -2))
    page, losses = opened(run), np.sort(-pairs.x - 2 * pairs.y)
    var, shortfall = losses[179], losses[180:].mean()
    together = np.mean((pairs.x <= np.sort(pairs.x)[19]) & (pairs.y <= np.sort(pairs.y)[19])) / 0.1
    said = page.inner_text("#findings")
    assert "from 2020-01-01 to 2020-07-18" in said and "always 0" in said
    assert f"is -X - 2 Y under the data's own margins, where X stands for {hostile[0]}" in said
    assert f"value at risk at 0.9 goes from {var:.4g} at t = 0" in said
    assert f"shortfall at 0.9 goes from {shortfall:.4g} at t = 0" in said
    shown = page.locator(".readings td")
    assert shown.all_inner_texts()[3:] == [f"{x:.4g}" for x in (var, shortfall, together, 0)]
    page.locator("#slider").fill("1")
    assert shown.nth(4).inner_text() == f"{run['es_0.9'][1]:.4g}" != f"{shortfall:.4g}"
    assert page.locator(".cursor").count() == 3
    assert page.locator(".wide").first.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_rates_give_the_limit_or_say_that_they_are_no_rates(opened, logistic):
    assert "not exponential" in row(opened(logistic), "Kendall's τ")
    pulled = evolve.solve("fgm(-1)", until=1, flow="jacobi", target="fgm(1)", pull=2, grid=4)
    _, limit, fitted, predicted, _ = row(opened(pulled), "Spearman's ρ").split("\t")
    assert (limit, fitted.split()[0], predicted) == ("0.111111", "6", "6")
