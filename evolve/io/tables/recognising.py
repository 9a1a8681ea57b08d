"""Whether an object is something to read pairs from, told without importing a library."""

import os
import sys

_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
    "xarray": ("Dataset",),
}


def is_table(obj: object) -> bool:
    """Whether `obj` is a `Pairs`, a path object, or a frame that `read_pairs` takes.

    The frames are those of pandas, polars and Arrow, and any xarray Dataset but our own results.
    """
    if is_instance(obj, "xarray", "Dataset"):
        return "evolve_version" not in getattr(obj, "attrs", {})
    pairs = is_instance(obj, "evolve.io.tables.pairs", "Pairs")
    return pairs or isinstance(obj, os.PathLike) or is_frame(obj)


def is_frame(obj: object) -> bool:
    """Whether `obj` is a frame of pandas, polars, Arrow or xarray."""
    return any(is_instance(obj, module, *names) for module, names in _FRAMES.items())


def is_instance(obj: object, module: str, *names: str) -> bool:
    """Whether `obj` is of one of a module's classes. It cannot be if the module is not loaded."""
    return isinstance(obj, tuple(getattr(sys.modules.get(module), name, ()) for name in names))
