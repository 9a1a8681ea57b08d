"""Objects that can write themselves as a spec."""

import json
import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import partial
from textwrap import shorten
from typing import Any, ClassVar

import numpy as np

from evolve.display import html_table
from evolve.numerics.arrays import Array, brief

INLINE = 256
"""An array with more entries than this is not written out in a spec."""

_SHOWN = 9  # entries of an array that a message shows: a matrix of three variables
_UNSAFE = r"(?<= ) |[^\w !$%&'*+,\-./:;<=>?@|~]"


class Verbatim(str):
    """Text that a spec must give back exactly, such as the name of a series."""

    __slots__ = ()


class Named:
    """A dataclass whose spec is its `name` applied to its fields."""

    name: ClassVar[str]
    positional: ClassVar[int] = 0  # leading fields written without their names
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def arguments(self) -> dict[str, Any]:
        """What the spec gives, by name."""
        return {
            field.name: getattr(self, field.name)
            for field in (fields(self) if is_dataclass(self) else ())
            if field.init and not _is_default(getattr(self, field.name), field.default)
        }

    def __str__(self) -> str:
        return write(self)

    def _repr_html_(self) -> str:
        rows = [
            (key, shorten(write(x), 200, placeholder=" ...")) for key, x in self.arguments().items()
        ]
        formula = [("formula", text)] if (text := getattr(self, "formula", "")) else []
        return html_table(type(self).__name__, [*formula, *rows])

    def __reduce__(self) -> Any:
        """Copy and pickle the definition only, without compiled formulas and tables."""
        if not is_dataclass(self):
            return super().__reduce__()
        return partial(type(self), **{f.name: getattr(self, f.name) for f in fields(self)}), ()


def nested(named: Named) -> Iterator[Any]:
    """Every argument, and every argument of those."""
    for value in named.arguments().values():
        for item in value if isinstance(value, tuple) else (value,):
            yield item
            if isinstance(item, Named):
                yield from nested(item)


def has_spec(named: Named) -> bool:
    """False where a Python callable is part of the definition."""
    return not any(callable(item) and not isinstance(item, Named) for item in nested(named))


def _is_default(value: Any, default: Any) -> bool:
    return not isinstance(value, np.ndarray) and bool(value == default)


def name_array(array: Array, arrays: dict[str, Array]) -> str:
    """The name of an array among `arrays`, to which it is added unless it is there."""
    same = (key for key, known in arrays.items() if known is array or np.array_equal(known, array))
    arrays[key := next(same, f"data_{len(arrays)}")] = array
    return key


def _escape(match: re.Match[str]) -> str:
    return f"\\x{code:02x}" if (code := ord(match[0])) < 256 else f"\\U{code:08x}"


def in_short(value: Any) -> str:
    """The spec for a message: quoted, cut short, and with no data written out."""
    return brief(write(value, most=_SHOWN), 80)


def write(value: Any, arrays: dict[str, Array] | None = None, most: int = INLINE) -> str:
    """The spec of a value. Large arrays go into `arrays`, and the spec refers to them by name."""
    if isinstance(value, Named):
        parts = [
            ("" if place < value.positional else f"{key}=") + write(item, arrays, most)
            for place, (key, item) in enumerate(value.arguments().items())
        ]
        return f"{getattr(value, 'name', type(value).__name__)}({', '.join(parts)})"
    if isinstance(value, np.ndarray):
        if value.size <= most:
            return write(value.tolist())
        if arrays is None:
            return f"<{' x '.join(map(str, value.shape))} numbers>"
        return name_array(value, arrays)
    if isinstance(value, list | tuple):
        return f"[{', '.join(write(item, arrays, most) for item in value)}]"
    if isinstance(value, Verbatim):  # a spec's reader would change or refuse what is escaped
        return f'"{re.sub(_UNSAFE, _escape, value)}"'
    if isinstance(value, str):
        return json.dumps(" ".join(value.split()))
    if isinstance(value, bool):
        return str(value).lower()
    if callable(value):
        return f"<python {getattr(value, '__name__', type(value).__name__)}>"
    return repr(float(value)).removesuffix(".0")
