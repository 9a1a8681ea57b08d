"""Opening a user's file, and telling by its content what it is."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from evolve.errors import DataError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_LARGEST = 1 << 30  # bytes unpacked, so that a small archive cannot fill the memory


def read_file(path: Path) -> bytes:
    """The file's bytes."""
    try:
        if path.is_dir():
            raise DataError("this is a folder. Name a data file in it.")
        if path.is_char_device() and path.name != "stdin":
            raise DataError("this is a device. Name a data file.")
        return path.read_bytes()
    except FileNotFoundError:
        raise DataError(f"there is no file {str(path)!r}. Check the path.") from None
    except DataError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"cannot be read ({reason}). Check the path and its permissions.") from None


def unpack(data: bytes) -> dict[str, bytes]:
    """The files in a zip by name; for other content, itself without compression under no name."""
    try:
        for signature, opener in _COMPRESSIONS.items():
            if re.match(signature, data):
                return {"": _limited(opener(io.BytesIO(data)), _LARGEST)}
        return _members(data) if data.startswith(_ZIP) else {"": data}
    except DataError:
        raise
    except _DAMAGE:
        raise DataError(
            "the workbook or archive is damaged or locked. Download or save it again."
        ) from None


def is_workbook(data: bytes) -> bool:
    """Whether unpacked content is a workbook."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def _members(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if _WORKBOOK_PARTS.intersection(names):
            return {"": data}
        members, room = {}, _LARGEST
        for name in names:
            if not name.endswith("/") and "__MACOSX" not in name:
                members[name] = _limited(archive.open(name), room)
                room -= len(members[name])
    if not members:
        raise DataError("the archive holds no file. Download it again.")
    return members


def _limited(stream: IO[bytes], room: int) -> bytes:
    content = io.BytesIO()
    with stream:
        while chunk := stream.read(1 << 24):
            content.write(chunk)
            if content.tell() > room:
                raise DataError("the archive holds more than 1 GB. Unpack it and name the file.")
    return content.getvalue()
