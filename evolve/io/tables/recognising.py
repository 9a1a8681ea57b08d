"""Whether an object is something to read pairs from, told without importing a library."""

import os
import sys

_TABLES = {
    "evolve.io.tables.pairs": ("Pairs",),
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
}


def is_table(obj: object) -> bool:
    """Whether `obj` is a `Pairs`, a path object, or a frame that `read_pairs` takes.

    The frames are those of pandas, polars and Arrow, and any xarray Dataset but our own results.
    """
    if is_instance(obj, "xarray", "Dataset"):
        return "evolve_version" not in getattr(obj, "attrs", {})
    known = (is_instance(obj, module, *names) for module, names in _TABLES.items())
    return isinstance(obj, os.PathLike) or any(known)


def is_instance(obj: object, module: str, *names: str) -> bool:
    """Whether `obj` is of one of a module's classes. It cannot be if the module is not loaded."""
    return isinstance(obj, tuple(getattr(sys.modules.get(module), name, ()) for name in names))
