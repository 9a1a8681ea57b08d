"""Writing a file without ever harming the one that is there."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from evolve.errors import ArchiveError

PathLike: TypeAlias = str | os.PathLike[str]


def cannot_write(path: Path, error: Exception) -> ArchiveError:
    """The error for a failed write."""
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code else str(error).splitlines()[0]
    return ArchiveError(f"cannot write {path}: {cause}. Make room, or choose another place.")


def destination(path: PathLike, overwrite: bool) -> Path:
    """Where to write, once it is clear that nothing will be lost by it."""
    target = Path(path).expanduser()
    try:
        if target.is_symlink():
            target = target.resolve()
        if target.exists() and not target.is_file():
            raise ArchiveError(f"{path} is not a regular file; give the name of one.")
        if target.exists() and not overwrite:
            raise ArchiveError(
                f"{path} already exists; choose another name, or replace it with --overwrite "
                "(overwrite=True in Python)."
            )
        folder = next(parent for parent in target.absolute().parents if parent.exists())
    except OSError as error:
        raise cannot_write(target, error) from None
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ArchiveError(f"cannot write {path}: {folder} is not a folder that you may write to.")
    return target


def _try_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Keep other writers off a path. The lock dies with its process, and readers never see it."""
    marker = path.with_name(f".{path.name}.lock")
    while True:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(marker, os.O_CREAT | os.O_RDWR, 0o666)
        except OSError as error:
            raise cannot_write(path, error) from None
        try:
            _try_lock(descriptor)
        except OSError:
            os.close(descriptor)
            raise ArchiveError(
                f"{path} is being written by another process; wait for it, or choose another name."
            ) from None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), marker.stat()):
                break
        os.close(descriptor)  # its last holder removed it in the meantime
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        os.close(descriptor)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yields a temporary name, which takes the place of `target` only if all goes well."""
    temporary = target.with_name(f".{target.stem}.tmp{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        raise cannot_write(target, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def writing(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yields a temporary name, with the same suffix, to write a whole file under."""
    target = destination(path, overwrite)
    with sole_writer(target), staged(destination(target, overwrite)) as temporary:
        yield temporary
