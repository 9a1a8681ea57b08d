"""How a result shows itself in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, rows: Iterable[Sequence[object]]) -> str:
    """A table whose first column names its rows. Every cell stays text."""

    def cell(tag: str, value: object) -> str:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        return f'<{tag} style="text-align: left">{escape(text)}</{tag}>'

    lines = [cell("th", name) + "".join(cell("td", x) for x in rest) for name, *rest in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{escape(caption)}</caption>{body}</table>"
