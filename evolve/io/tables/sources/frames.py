"""The frames of other libraries, and the files that store frames, as pandas DataFrames."""

import io
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from evolve.errors import DataError
from evolve.io.tables.values.text import quote
from evolve.numerics.arrays import is_instance


def as_frame(source: Any) -> pd.DataFrame | None:
    """A frame of pandas, polars, Arrow or xarray as a DataFrame; None for anything else."""
    if is_instance(source, "polars", "DataFrame", "LazyFrame"):
        source = source.lazy().collect().to_arrow()
    if is_instance(source, "pyarrow", "Table", "RecordBatch"):
        return _from_arrow(source)
    if is_instance(source, "xarray", "Dataset"):
        if not source.dims:
            raise DataError("the Dataset has no dimension. Give one with series in it.")
        scalars = [name for name, variable in source.variables.items() if not variable.ndim]
        return source.drop_vars(scalars).to_dataframe()
    if isinstance(source, pd.Series):
        return source.to_frame()
    return source if isinstance(source, pd.DataFrame) else None


def stored_frame(data: bytes) -> pd.DataFrame | None:
    """The frame in a Parquet, Feather or Stata file; None for any other content."""
    for name, (signature, read) in _FORMATS.items():
        if re.match(signature, data):
            try:
                return read(io.BytesIO(data))
            except Exception as error:  # damage surfaces as errors of every kind
                raise DataError(
                    f"the {name} file cannot be read ({quote(error)}). Download or save it again."
                ) from None
    return None


def _from_arrow(table: Any) -> pd.DataFrame:
    import pyarrow as pa

    # Beside a null, pandas would make floats of integers and lose their last digits.
    integers = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return table.to_pandas(date_as_object=False, types_mapper=integers.get)


def _parquet(stream: io.BytesIO) -> pd.DataFrame:
    from pyarrow import parquet

    return _checked(parquet.ParquetFile(stream).read(use_threads=False))


def _feather(stream: io.BytesIO) -> pd.DataFrame:
    from pyarrow import ipc

    return _checked(ipc.open_file(stream).read_all())


def _checked(table: Any) -> pd.DataFrame:
    table.validate(full=True)  # Arrow trusts a file's offsets, and would read past its end
    return _from_arrow(table)


def _stata(stream: io.BytesIO) -> pd.DataFrame:
    return pd.read_stata(stream, convert_categoricals=False)


# An old Stata file starts with its version, its byte order, and the file type 1.
_FORMATS: dict[str, tuple[bytes, Callable[[io.BytesIO], pd.DataFrame]]] = {
    "Parquet": (rb"PAR1[\x00-\x1f]", _parquet),
    "Feather": (rb"ARROW1\x00", _feather),
    "Stata": (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _stata),
}
