"""Text to a syntax tree, within limits. The tree is only ever walked, never run."""

import ast
import re
import warnings
from contextlib import nullcontext
from itertools import accumulate

from evolve.errors import InputError, LimitError
from evolve.numerics.arrays import brief

MAX_LENGTH = 10_000
MAX_NESTING = 32
MAX_CHAIN = 200

# Python warns of an unknown escape, and of a keyword that touches a number. Only such text is worth
# a change to the filters of warnings, which two threads at once may leave changed for good.
_WARNS = re.compile(r"\\|0x|[\d.j](and|else|for|if|in|is|not|or)", re.IGNORECASE)


def parse(text: str, kind: str, max_length: int = MAX_LENGTH) -> ast.expr:
    """The tree of one expression; `kind` names the text in messages."""
    if len(text) > max_length:
        raise LimitError(
            f"the {kind} has {len(text):,} characters, past the limit of {max_length:,}; "
            "shorten it, or build the copula in Python."
        )
    depths = accumulate(1 if mark in "([{" else -1 for mark in re.findall(r"[][(){}]", text))
    if max(depths, default=0) > MAX_NESTING:
        raise LimitError(f"the {kind} nests brackets past the limit of {MAX_NESTING}; flatten it.")
    too_long = LimitError(f"the {kind} chains more than {MAX_CHAIN} operations; shorten it.")
    if "#" in text:
        raise InputError(f"cannot read the {kind} {brief(text)}: remove the '#'.")
    try:
        with warnings.catch_warnings(action="ignore") if _WARNS.search(text) else nullcontext():
            tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError) as error:
        cause = getattr(error, "msg", str(error)).split(". ")[0]
        raise InputError(
            f"cannot read the {kind} {brief(text)}: {cause}. Check its brackets, commas and quotes."
        ) from None
    except (RecursionError, MemoryError):
        raise too_long from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_CHAIN):
        if not (level := [child for node in level for child in ast.iter_child_nodes(node)]):
            return tree
    raise too_long
