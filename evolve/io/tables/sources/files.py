"""Opening a user's file, and telling by its content what it is."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path
from typing import IO

from evolve.errors import DataError
from evolve.io.tables.values.text import listing

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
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


def unpack(data: bytes) -> tuple[bytes, bool]:
    """The content, out of a gzip or single-file zip archive, and whether it is a workbook."""
    try:
        if data.startswith(_GZIP):
            data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
        elif data.startswith(_ZIP):
            data = _only_member(data)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise DataError(
            "the workbook or archive is damaged or locked. Download or save it again."
        ) from None
    return data, data.startswith((_ZIP, _OLD_EXCEL))


def _only_member(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if _WORKBOOK_PARTS.intersection(names):
            return data
        names = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
        if len(names) != 1:
            raise DataError(f"the archive holds {listing(names, 4)}. Unpack it and name one file.")
        return _limited(archive.open(names[0]))


def _limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    with stream:
        while chunk := stream.read(1 << 24):
            content.write(chunk)
            if content.tell() > _LARGEST:
                raise DataError("the archive holds more than 1 GB. Unpack it and name the file.")
    return content.getvalue()
