from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import evolve
from evolve.plots import style


@pytest.fixture
def ax():
    return style.sheet(7.2, 4.2).subplots()


@pytest.fixture(scope="session")
def fgm():
    """tau = 2 rho / 3, and the density is 1 + (1 - 2u)(1 - 2v) at the start."""
    return evolve.solve("fgm(theta=1)", np.linspace(0, 0.5, 21), grid=16)


@pytest.fixture(scope="session")
def violated():
    with pytest.warns(evolve.EvolveWarning):
        options = {"solver": "fd", "dt": 0.01, "grid": 32, "on_violation": "warn"}
        return evolve.solve("comonotone", [0, 0.01, 0.02], **options)


@pytest.fixture(scope="session")
def sweep():
    lists = {"theta": [-0.6, 0, 0.9]}
    return evolve.sweep("fgm(theta={theta})", lists, until=0.3, steps=6, grid=8, workers=1)


@pytest.fixture(scope="session")
def hostile():
    """Names that mathtext, a legend or a browser would act on."""
    return ["_$a^{$ <b>&amp;", "</script><img src=x onerror=alert(1)>$"]


@pytest.fixture(scope="session")
def pairs(hostile, tmp_path_factory):
    table = pd.DataFrame(evolve.Clayton(theta=2).sample(200, rng=1), columns=hostile)
    table.insert(0, "date", pd.date_range("2020-01-01", periods=200))
    table.to_csv(path := tmp_path_factory.mktemp("data") / "pairs.csv", index=False)
    return evolve.read_pairs(path)


@pytest.fixture(scope="session")
def history(pairs):
    return evolve.history(pairs, window=80, step=30, grid=8, bootstrap=20)


@pytest.fixture
def legible(monkeypatch):
    """Draws a figure, checks that no text is cut off or on another, and returns the texts."""
    boxes, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = text.get_window_extent(renderer).padded(-1)

    def check(figure):
        boxes.clear()
        with monkeypatch.context() as patch:
            patch.setattr(Text, "draw", record)
            figure.canvas.draw()
        for text, box in boxes.items():
            assert figure.bbox.count_contains(box.corners()) == 4, f"{text} is cut off"
        for one, other in combinations(boxes, 2):
            assert not boxes[one].overlaps(boxes[other]), f"{one} lies on {other}"
        return [text.get_text() for text in boxes]

    return check


@pytest.fixture(scope="session")
def logistic():
    return evolve.solve("fgm(theta=1)", np.linspace(0, 2, 9), flow="logistic", grid=4)
