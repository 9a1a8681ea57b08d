import warnings

import pytest

from evolve.errors import EvolveWarning
from evolve.io.tables.reading import read_pairs


@pytest.fixture
def read(tmp_path):
    """Save text or bytes and read them. Warnings are left to be checked in the result."""

    def save_and_read(content, *columns, saved_as="utf-8", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(saved_as))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", EvolveWarning)
            return read_pairs(path, columns or None, **options)

    return save_and_read
