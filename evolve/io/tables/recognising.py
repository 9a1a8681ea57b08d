"""Whether an object is a frame to read from, told without importing a library."""

from evolve.numerics.arrays import is_instance

_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
    "xarray": ("Dataset",),
}


def is_frame(obj: object) -> bool:
    """Whether `obj` is a frame of pandas, polars, Arrow or xarray."""
    return any(is_instance(obj, module, *names) for module, names in _FRAMES.items())
