"""One message for two readers: it names flags on the command line, and keywords in Python.

Messages are written with flags. Unless a command is running, ``--date-column none`` becomes
``date_column="none"`` as the error or the warning is made.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_EITHER = re.compile("\x02(.*?)\x1f(.*?)\x03")
_SWITCHES = ("returns", "overwrite", "allow_unstable", "compress", "test")
_WORDS = (
    "none|all|auto|warn|fd|spectral|interval|dmy|mdy|ymd"  # values, and not how a sentence goes on
)
_FLAG = re.compile(
    r"""`[^`]*`|(?<!\w)'[^'\n]*'|"[^"\n]*"|"""  # commands, and the user's own text, stay
    r"(?<![^\s(])(?:--(?P<name>[a-z][a-z-]*)|-o)(?![\w/-]|\.\w)"
    rf"(?: (?:(?P<literal>-?\d(?:[\d.e+-]*\d)?|'[^'\n]*')|(?P<word>{_WORDS}|[.,]))(?![\w-]))?"
)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Leave the flags in messages, as a command does."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def either(command_line: str, python: str) -> str:
    """A part of a message whose two forms differ by more than a flag and its keyword."""
    return f"\x02{command_line}\x1f{python}\x03"


def _keyword(found: re.Match[str]) -> str:
    if not found[0].startswith("-"):
        return found[0]
    name = (found["name"] or "store").replace("-", "_")
    if value := found["literal"] or (found["word"] and f'"{found["word"]}"'):
        return f"{name}={value}"
    if name.startswith("no_"):
        return f"{name.removeprefix('no_')}=False"
    return f"{name}=True" if name in _SWITCHES else f"`{name}`"


def worded(message: str) -> str:
    """The message for whoever will read it.

    Examples
    --------
    >>> worded("Choose with --sheet, or give --date-column none.")
    'Choose with `sheet`, or give date_column="none".'
    """
    if _ON_COMMAND_LINE.get():
        return _EITHER.sub(r"\1", message)
    return _FLAG.sub(_keyword, _EITHER.sub(r"\2", message))
