"""Writing a file without ever harming the one that is there."""

import os
import stat
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from evolve.errors import ArchiveError, EvolveWarning

PathLike: TypeAlias = str | os.PathLike[str]

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

# Windows renames no file that is open. A virus scanner, or `evolve show`, lets go within this.
_RENAME_SECONDS = 1.0
_RENAME_TRIES = 20


def as_path(path: PathLike) -> Path:
    """A user's path. A leading ~ is a home folder where there is one of that name."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ArchiveError(f"{path!r:.60} cannot name a file; give text or a pathlib.Path.")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def is_archive(path: PathLike) -> bool:
    """Whether a path is named as an archive, or leads to a file that begins as one."""
    path = as_path(path)
    if path.suffix.lower() in (".h5", ".hdf5", ".nc", ".partial"):
        return True
    with suppress(OSError):
        if path.is_file():  # what is read from a pipe would be lost
            with path.open("rb") as file:
                return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    return False


def remedy(error: OSError) -> str:
    """What to do about a failed write."""
    if isinstance(error, PermissionError):
        return "close any program that has it open, and check its permissions"
    return "make room"


def cannot_write(path: Path, error: OSError) -> ArchiveError:
    """The error for a failed write."""
    cause = os.strerror(error.errno) if error.errno else str(error).splitlines()[0]
    way_out = remedy(error).capitalize()
    return ArchiveError(f"cannot write {path}: {cause}. {way_out}, or choose another place.")


def _rename(source: Path, target: Path) -> None:
    for _ in range(_RENAME_TRIES - 1):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RENAME_SECONDS / _RENAME_TRIES)
    source.replace(target)


def _require_replaceable(target: Path) -> None:
    """A file that cannot take its own name again will not make way for another."""
    try:
        _rename(target, target)
    except PermissionError:
        raise ArchiveError(
            f"{target} is open, or being written by another process, so it cannot be replaced; "
            "close the earlier result or the program that has it open, or choose another name."
        ) from None
    except FileNotFoundError:
        pass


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
                f"{path} already exists; choose another name, or replace it with --overwrite."
            )
        folder = next(parent for parent in target.absolute().parents if parent.exists())
    except OSError as error:
        raise cannot_write(target, error) from None
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ArchiveError(f"cannot write {path}: {folder} is not a folder that you may write to.")
    try:
        if target.exists():
            _require_replaceable(target)
    except OSError as error:
        raise cannot_write(target, error) from None
    return target


def _try_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def locked_by_a_writer(descriptor: int) -> bool:
    """Whether a program such as h5py has a file open for writing. On Windows, reading it fails."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _remove(path: Path) -> bool:
    """Remove a file if the system allows it, and say whether it is gone."""
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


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
        # Where an open file can be removed, that must be done under the lock. Windows removes only
        # a closed one, and so never one that the next writer has opened.
        removed = _remove(marker)
        os.close(descriptor)
        if not removed:
            _remove(marker)


def put_in_place(written: Path, target: Path, inherit: bool = True) -> None:
    """Rename a whole file so as to outlast a loss of power. It may `inherit` the permissions."""
    with written.open("rb+") as file:
        os.fsync(file.fileno())
    if inherit and target.exists():
        with suppress(OSError):  # some file systems have no permissions
            written.chmod(stat.S_IMODE(target.stat().st_mode))
    _rename(written, target)
    with suppress(OSError):  # Windows, and some network disks, cannot sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def staged(target: Path, like: Path | None = None) -> Iterator[Path]:
    """Yields a temporary name, which takes the place of `target` only if all goes well.

    From its first byte, no one may read it who may not read `like`, by default the target.
    """
    temporary, like = target.with_name(f".{target.stem}.tmp{target.suffix}"), like or target
    try:
        _remove(temporary)
        if like.exists():
            mode = stat.S_IMODE(like.stat().st_mode) | stat.S_IRUSR | stat.S_IWUSR
            temporary.touch(mode)
            with suppress(OSError):
                temporary.chmod(mode)  # whatever the umask
        yield temporary
        put_in_place(temporary, target, inherit=like == target)
    except OSError as error:
        raise cannot_write(target, error) from None
    finally:
        _remove(temporary)


@contextmanager
def writing(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yields a temporary name, with the same suffix, to write a whole file under."""
    target = destination(path, overwrite)
    with sole_writer(target), staged(destination(target, overwrite)) as temporary:
        yield temporary
