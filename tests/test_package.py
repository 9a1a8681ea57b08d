"""The shape of the package, and the names that programs rely on."""

import subprocess
import sys

import evolve


def test_imports_point_one_way(root):
    code = "import sys; from importlinter.cli import lint_imports as f; sys.exit(f(no_cache=True))"
    result = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_every_public_name_loads_and_is_documented():
    found = {name: getattr(evolve, name) for name in evolve.__all__}
    assert [name for name, value in found.items() if not value.__doc__] == []
