"""docs/families.md is what scripts/catalogue writes today."""

import runpy
from pathlib import Path

import pytest
from PIL import Image


@pytest.fixture(scope="module")
def script(root):
    return runpy.run_path(str(root / "scripts/catalogue.py"))


def test_page_is_up_to_date(script, root):
    written = (root / "docs/families.md").read_text(encoding="utf-8")
    assert written == script["page"](), "run scripts/catalogue"


def test_each_picture_shows_its_example(script, root):
    wanted = {Path(script["picture_of"](e)).name: e.example for e in script["pictured"]()}
    found = {}
    for path in (root / "docs/images/families").iterdir():
        assert path.stat().st_size < 16_000
        with Image.open(path) as picture:
            found[path.name] = picture.info["Title"]
    assert found == wanted | {"scale.png": ""}, "run scripts/catalogue"
    assert len(wanted) == len(script["pictured"]())
