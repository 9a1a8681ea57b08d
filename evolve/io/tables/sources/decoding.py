"""From a text file's bytes to UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Sequence
from itertools import islice

from evolve.errors import DataError
from evolve.io.tables.values.text import fold
from evolve.wording import either

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HDF5 = b"\x89HDF\r\n"
_JAPANESE_PAGES = ("euc_jp", "cp932")
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûüœ", "áéíñóúüºª", "àáâãçéêíóôõúºª", "àèéìòù", "åäæéöø"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
}
_SYMBOLS = set("€£¥¢°§©®µ×±–—‘’“”„«»…•·\xa0")
_RARE_PAGES = ("cp1251", "cp850", "cp852", "mac_roman", "iso8859_2", "cp1254", "gb18030", "cp949")
_JAPANESE = re.compile("[\u2010-\u26ff\u3000-\u30ff\u4e00-\u9fff\uff01-\uffe5]+")
_CURRENCY = re.compile(r"(?<![^\W\d])(Kč|zł)(?![^\W\d])")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_PROBE = 1 << 16  # bytes that show the line ends, and whether this is text
_CONTROL_SHARE = 0.02  # random bytes are a tenth control characters, and text has next to none
_SAMPLE_LINES = 200  # with letters outside ASCII: enough to hold the header and some labels
_ONE_ALPHABET = 0.75  # the share of those letters that one language must account for
_JAPANESE_SHARE = 0.6  # Latin text misread as Japanese leaves few of them in plausible runs


def to_utf8(data: bytes, encoding: str | None, names: Sequence[str] = ()) -> tuple[bytes, str]:
    """The text as UTF-8, and the name of the encoding that it was in.

    `names` are column names that the user expects; they decide between code pages.
    """
    if data.startswith(_HDF5):
        raise DataError(
            "this is an HDF5 file, and not a table. If it is the archive of a run, open it with "
            f"{either('`evolve show`', 'evolve.load')}."
        )
    found = encoding or _unicode_encoding(data)
    if found is None:
        _require_text(data)
        found = _code_page(data, names)
    if found != "utf-8" or not data.isascii():
        try:
            data = data.decode(found, "strict" if encoding else "replace").encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"line {line} is not valid {found}. Give another --encoding, or leave it out."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    _require_text(data)
    if b"\r" in data:
        data = data.replace(b"\r", b"" if b"\r\n" in data[:_PROBE] else b"\n")
    return data, found


def _require_text(data: bytes) -> None:
    head = data[:_PROBE].rstrip(b"\x00")
    if len(_CONTROL.findall(head)) > 2 + len(head) * _CONTROL_SHARE:
        raise DataError("this is neither text nor a workbook. Save the table as CSV or xlsx.")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii() or data.startswith(codecs.BOM_UTF8) or _decode(data, "utf-8"):
        return "utf-8"
    return None


def _decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _code_page(data: bytes, names: Sequence[str]) -> str:
    """The likeliest legacy encoding.

    A table holds a few words among many digits, too few for letter statistics, so the pages
    that are met most are tried by their alphabets first.
    """
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLE_LINES))
    pages = (*_JAPANESE_PAGES, *_ALPHABETS, *_RARE_PAGES)
    texts = {page: text for page in pages if (text := _decode(sample, page)) is not None}
    wanted = [fold(name) for name in names if not name.isascii()]
    named = {
        page: text for page, text in texts.items() if all(name in fold(text) for name in wanted)
    }
    texts = named or texts
    for page in _JAPANESE_PAGES:
        if page in texts and _is_japanese(texts[page]):
            return page
    if _CURRENCY.search(texts.get("cp1250", "")):
        return "cp1250"
    fits = {page: _fit(texts[page], _ALPHABETS[page]) for page in _ALPHABETS if page in texts}
    best = max(fits, key=fits.__getitem__, default=None)
    if best and fits[best] >= _ONE_ALPHABET:
        return best

    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(texts)).best()
    return match.encoding if match else best or next(iter(texts))


def _is_japanese(text: str) -> bool:
    """Accented Latin letters misread as Japanese give lone characters inside Latin words."""
    foreign = sum(not character.isascii() for character in text)
    plausible = 0
    for run in _JAPANESE.finditer(text):
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        if run[0] in "年月日円" or (len(run[0]) > 1 and not re.search("[a-z]", around)):
            plausible += len(run[0])
    return plausible > _JAPANESE_SHARE * foreign


def _fit(text: str, alphabets: Sequence[str]) -> float:
    """The share of the non-ASCII characters that one language accounts for."""
    # A currency sign that starts a word is more likely a letter of another page, and so is
    # one of these accents inside a word.
    lowered = re.sub("[£¥](?=[a-z]{2})|[ìòù](?=[a-z])", "\ufffd", text).lower()
    foreign = [character for character in lowered if not character.isascii()]
    known = max(sum(c in letters or c in _SYMBOLS for c in foreign) for letters in alphabets)
    return known / max(len(foreign), 1)
