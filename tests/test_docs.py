"""The manual's examples run, its links lead somewhere, and it names all that is public."""

import doctest
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import evolve

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    for language, block in BLOCK.findall(text(page)):
        if language == "python":
            yield language, block
        elif language == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            yield from ((language, x) for x in lines if re.match("(scripts/)?evolve ", x))


@pytest.mark.filterwarnings("ignore::evolve.EvolveWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples(page, cli, registries):
    shutil.copytree(ROOT / "runs", "runs")
    names = {"__name__": "__main__"}
    for language, example in examples(page):
        if language == "python":
            exec(compile(example, page.name, "exec"), names)
        else:
            result = cli(*shlex.split(example, comments=True)[1:])
            assert result.status == example.endswith("# exits 1"), f"{example}\n{result.err}"


@pages
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in text(PAGES[0])] == []


def test_the_readme_shows_what_the_main_job_prints(cli):
    shown = next(block for language, block in BLOCK.findall(text(PAGES[0])) if language == "text")
    printed = cli("run", ROOT / "runs/yen.toml").out.splitlines()
    starts = [line.split()[:3] for line in printed]
    assert [x for x in shown.splitlines() if x != "..." and x.split()[:3] not in starts] == []


def test_the_reference_names_all_that_is_public():
    reference = text(ROOT / "docs/api.md")
    assert [n for n in evolve.__all__ if not re.search(rf"`{n}\b", reference)] == []


@pytest.mark.parametrize(
    "path",
    [path for path in sorted((ROOT / "evolve").rglob("*.py")) if ">>> " in text(path)],
    ids=lambda path: path.name,
)
def test_docstring_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    names = {"evolve": evolve, "np": np}
    failed, attempted = doctest.testmod(import_module(name), extraglobs=names)
    assert attempted
    assert not failed
