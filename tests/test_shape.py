"""The cut of the package: what keeps it easy to find one's way in, and to extend."""

import ast
import inspect
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import evolve
from evolve.trajectory.settings import RUN

ROOT = Path(__file__).parent.parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in (ROOT / "evolve").rglob("*.py")
}


def nodes(kind):
    return [
        (name, x) for name, tree in TREES.items() for x in ast.walk(tree) if isinstance(x, kind)
    ]


def test_imports_point_one_way():
    code = "import sys; from importlinter.cli import lint_imports as f; sys.exit(f(no_cache=True))"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_no_import_circle_even_inside_a_function():
    needs = {name: set() for name in TREES}
    for name, node in nodes(ast.ImportFrom):
        named = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        needs[name] |= named & TREES.keys()
    assert len(list(TopologicalSorter(needs).static_order())) == len(TREES)


def test_only_the_trajectory_and_the_files_know_the_attributes():
    touching = {name for name, node in nodes(ast.Attribute) if node.attr == "attrs"}
    assert len([x for x in touching if not x.startswith(("evolve.trajectory", "evolve.io"))]) <= 4


def test_private_names_stay_private():
    def private(name):
        return name[0] == "_" and name[:2] != "__" and name not in ("_make", "_replace", "_asdict")

    reached = [
        (name, node.attr)
        for name, node in nodes(ast.Attribute)
        if private(node.attr) and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert len(reached) <= 30, reached
    assert not [(n, a.name) for n, x in nodes(ast.ImportFrom) for a in x.names if private(a.name)]


def test_no_folder_is_crowded():
    sizes = Counter(name.rpartition(".")[0] for name in TREES)
    assert [name for name, size in sizes.items() if size > 16 and name != "evolve.cli"] == []


def test_solve_shows_every_setting_of_the_table_with_its_default():
    parameters = inspect.signature(evolve.solve).parameters
    assert {name: parameters[name].default for name in RUN} == {
        name: setting.default for name, setting in RUN.items()
    } | {"grid": None}  # which depends on the number of variables
