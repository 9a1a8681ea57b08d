"""The result of `read_pairs`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evolve.io.tables.record import as_html, describe, summarise
from evolve.io.tables.values.text import count


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Paired observations from a table, with a record of how they were read.

    Attributes
    ----------
    x, y : ndarray of float64, shape (n,)
        The values or their log returns, by ascending date, or in file order without dates.
    dates : ndarray of datetime64, shape (n,), or None
        The date of each pair; for a return, the later of its two dates.
    rows : ndarray of int, shape (n,)
        The number of each pair's row among the table's data rows, counted from 1.
    columns : tuple of str
        The full names of the two columns.
    returns : bool
        Whether `x` and `y` are log returns.
    name : str
        The file's name without folders, or ``"DataFrame"``.
    checksum : str
        The SHA-256 of the file, or of the values taken from a DataFrame.
    rows_used : int
        The rows behind the pairs: n, or n + 1 for returns.
    dropped : dict
        The number of rows left out, by reason. With `rows_used` they add up to the table's rows,
        or for series that are joined or turned, to the dates that the source has.
    warnings : tuple of str
        The warnings that reading gave.
    detected : dict
        The encoding, separator, decimal mark, sheet, table, date column and date order, each
        None where it does not apply. Where they apply, also `codes` (those for missing values,
        by column), `missing`, `start` and `end` as given, `member` (the file in a zip) and `files`.

    Examples
    --------
    >>> import pandas as pd
    >>> pairs = evolve.read_pairs(pd.DataFrame({"a": [1, 3, 2, 4], "b": [5, 8, None, 6]}))
    >>> pairs.x.tolist(), pairs.rows.tolist()
    ([1.0, 3.0, 4.0], [1, 2, 4])
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    dates: NDArray[np.datetime64] | None
    rows: NDArray[np.int64]
    columns: tuple[str, str]
    returns: bool
    name: str
    checksum: str
    rows_used: int
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    detected: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Pairs: {len(self)} of {self.columns!r} from {self.name!r}>"

    def _repr_html_(self) -> str:
        return as_html(self)

    def summary(self) -> str:
        """Two or three lines for people: the columns, the dates, the rows used and dropped.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"a": [1, 3, 2, 4], "b": [5, 8, None, 6]})
        >>> print(evolve.read_pairs(frame).summary())
        DataFrame: a and b
        3 pairs from 3 rows, in row order (no dates)
        1 row dropped: missing value (1)
        """
        return summarise(self, " and ".join(self.columns), count(len(self), "pair"))

    def provenance(self) -> dict[str, Any]:
        """Where the pairs came from and how they were read, in types that JSON holds.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"year": [2001, 2002, 2003], "a": [1, 3, 2], "b": [5, 8, 6]})
        >>> record = evolve.read_pairs(frame).provenance()
        >>> record["date_column"], record["last_date"]
        ('year', '2003-01-01')
        """
        return describe(self, self.columns)
