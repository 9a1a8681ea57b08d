"""The unfinished replacement of an archive, which knows the file that it was begun over."""

import hashlib
from contextlib import suppress
from pathlib import Path

from evolve.errors import ArchiveError
from evolve.io.archive.ledger import Ledger
from evolve.io.archive.opening import opened
from evolve.io.archive.schema import LEDGER, REPLACES

PARTIAL = ".partial"


def partial_path(path: Path) -> Path:
    """Where a run that is to replace an archive keeps its frames until it is finished."""
    return path.with_name(path.name + PARTIAL)


def fingerprint(path: Path) -> str:
    """What tells a file's content from any other. For an archive, its checksums are enough."""
    with suppress(ArchiveError), opened(path) as file:
        ledger = file[LEDGER]
        parts = (ledger.attrs["header_checksum"], ledger["done"][()], ledger["checksum"][()])
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()
    with path.open("rb") as other:
        return hashlib.file_digest(other, "sha256").hexdigest()


def pending(path: Path) -> Path | None:
    """The replacement that was begun over the file now at a path, or that has none to harm."""
    partial = partial_path(path.resolve() if path.is_symlink() else path) if path.name else path
    with suppress(ArchiveError, OSError):
        if not partial.is_file():
            return None
        if not path.exists():
            return partial
        with opened(partial) as file:
            begun_over = file[LEDGER].attrs.get(REPLACES)
        if begun_over == fingerprint(path):
            return partial
    return None


def require_expendable(path: Path) -> None:
    """Refuse to begin a replacement where a finished archive has the name that it needs."""
    partial, finished = partial_path(path), False
    with suppress(ArchiveError), opened(partial) as file:
        finished = bool(Ledger.of(file).done.all())
    if finished and not pending(path):
        raise ArchiveError(
            f"{partial} is a finished archive, and replacing {path} would write over it; "
            "rename it or delete it first."
        )
