from pathlib import Path

import pytest


@pytest.fixture
def download(cli, root):
    """Writes the first rows of the yen data to y.csv."""
    header, *rows = (root / "runs/yen.csv").read_text().splitlines()

    def write(count, edit=lambda text: text, newest_first=False):
        chosen = rows[:count][:: -1 if newest_first else 1]
        Path("y.csv").write_text(edit("\n".join([header, *chosen])))

    return write
