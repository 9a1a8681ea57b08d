"""Writing a file without ever harming the one that is there."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from evolve.errors import ArchiveError, EvolveWarning

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A user's path. A leading ~ is a home folder where there is one of that name."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ArchiveError(f"{path!r:.60} cannot name a file; give text or a pathlib.Path.")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def cannot_write(path: Path, error: Exception) -> ArchiveError:
    """The error for a failed write."""
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code else str(error).splitlines()[0]
    return ArchiveError(f"cannot write {path}: {cause}. Make room, or choose another place.")


def destination(path: PathLike, overwrite: bool) -> Path:
    """Where to write, once it is clear that nothing will be lost by it."""
    target = as_path(path)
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
        except (BlockingIOError, PermissionError):
            os.close(descriptor)
            raise ArchiveError(
                f"{path} is being written by another process; wait for it, or choose another name."
            ) from None
        except OSError:
            message = f"the file system of {path} has no locks; let no other process write to it."
            warnings.warn(message, EvolveWarning, stacklevel=2)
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
