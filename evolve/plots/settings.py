"""Drawing as a guest in someone's process: matplotlib's settings are global, and theirs."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

# Neither matplotlib's settings nor its parser of formulas can serve two threads at once.
_LOCK = threading.RLock()
_NEEDED = {
    "text.usetex": False,  # TeX would run users' text, and has no Greek letters as we write them
    "text.parse_math": True,
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
    "svg.hashsalt": "evolve",  # for the same bytes each time
    "svg.image_inline": True,
    "savefig.bbox": None,  # a figure keeps the size that was asked for
}


def _import_matplotlib() -> Any:
    """matplotlib, even if MPLBACKEND names a backend that only a parent notebook has."""
    if "matplotlib" in sys.modules or not (backend := os.environ.get("MPLBACKEND")):
        return import_module("matplotlib")
    del os.environ["MPLBACKEND"]
    try:
        matplotlib = import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
    return matplotlib


_SETTINGS = _import_matplotlib().rcParams


@contextmanager
def drawing(font_size: float | None = None) -> Iterator[None]:
    """One thread at a time, under the few settings that our figures need. Also a decorator.

    Only what was changed is put back, so a setting that another thread makes meanwhile stays.
    """
    wanted = _NEEDED | ({"font.size": font_size} if font_size else {})
    with _LOCK:
        before = {key: _SETTINGS[key] for key, value in wanted.items() if _SETTINGS[key] != value}
        try:
            _SETTINGS.update({key: wanted[key] for key in before})
            yield
        finally:
            _SETTINGS.update(before)
