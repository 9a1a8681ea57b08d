"""Stated limits, and refusals for work that is past them or cannot fit in memory."""

import math
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from evolve.errors import LimitError

MAX_GRID = 16_384
MAX_FRAMES = 1_000_000
MAX_STEPS = 20_000_000
MAX_CELL_UPDATES = 4 * 10**12  # steps times cells: some hours of one core
MAX_MEMBERS = 100_000
MAX_SAMPLES = 1_000_000_000
MAX_ARCHIVE_BYTES = 10**12

_ALWAYS_FITS = 2**28  # bytes; for less than this, the system is not asked


def size_text(count: float) -> str:
    """A number of bytes for people."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def require_within(what: str, amount: float, limit: float, way_out: str) -> None:
    """Refuse an amount past its limit."""
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}" if amount < 1e300 else "huge"
        raise LimitError(f"{what} would be {shown}, past the limit of {limit:,}; {way_out}.")


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores or 1, math.ceil(quota / period))
    return cores or 1


def available_memory() -> float:
    """The bytes that this process can hope for."""
    import psutil

    # macOS fills its memory with what it can compress, and so calls little of it available.
    memory = psutil.virtual_memory()
    found = [memory.total if sys.platform == "darwin" else memory.available]
    if hasattr(psutil, "RLIMIT_AS"):
        found.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])  # negative if there is none
    with suppress(OSError, ValueError):
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in found if limit >= 0)


def require_memory(what: str, needed: float, way_out: str) -> None:
    """Refuse work that needs more memory than there is."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise LimitError(
            f"{what} needs {size_text(needed)} of memory, and {size_text(available)} is "
            f"available; {way_out}."
        )


def require_disk(what: str, path: Path, needed: float, way_out: str) -> None:
    """Refuse a file that cannot fit on its disk."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if needed > (free := shutil.disk_usage(folder).free):
        raise LimitError(
            f"{what} needs {size_text(needed)}, and the disk of {folder} has {size_text(free)} "
            f"free; make room, or {way_out}."
        )
