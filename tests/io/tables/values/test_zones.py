"""Times that name their zone, and years far from ours."""

import numpy as np
import pandas as pd
import pytest

from evolve.errors import DataError
from evolve.io.tables.reading import read_pairs

CLOCKS = ["02:15", "02:45", "02:05", "02:35"]


def autumn(header, form, summer, winter):
    rows = zip(CLOCKS, [summer, summer, winter, winter], [1, 2, 3, 4], [5, 3, 8, 1], strict=True)
    return header + ",a,b\n" + "".join(f"{form.format(t, z)},{a},{b}\n" for t, z, a, b in rows)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "2023-10-29 {} {}"),
        ("time,tz", "2023-10-29 {},{}"),
        ("date,time,zone", "29.10.2023,{},{}"),
    ],
)
@pytest.mark.parametrize(
    ("summer", "winter", "first"),
    [
        ("CEST", "CET", "2023-10-29T00:15"),
        ("MESZ", "MEZ", "2023-10-29T00:15"),
        ("CDT", "CST", "2023-10-29T07:15"),
        ("IST", "GMT", "2023-10-29T01:15"),
        ("+02:00", "+01:00", "2023-10-29T00:15"),
        ("Europe/Berlin", "Europe/Berlin", "2023-10-29T00:15"),
    ],
)
def test_rows_keep_their_order_when_the_clocks_go_back(read, header, form, summer, winter, first):
    pairs = read(autumn(header, form, summer, winter))
    assert pairs.x.tolist() == [1, 2, 3, 4]
    assert (pairs.dates - np.datetime64(first)).astype("m8[m]").astype(int).tolist() == [
        *(0, 30, 50, 80)
    ]


def test_unknown_zones_are_refused_where_they_differ(read):
    with pytest.raises(DataError, match="zone 'XYST'"):
        read(autumn("time", "2023-10-29 {} {}", "XYST", "XYT"))
    assert read(autumn("time", "2023-10-29 {} {}", "XYT", "XYT")).x.tolist() == [3, 1, 4, 2]


def test_a_long_table_joins_on_the_local_day(read):
    rows = [("A", "-05:00", [1, 3, 2]), ("B", "+09:00", [5, 4, 6])]
    text = "Date,Ticker,Close\n" + "".join(
        f"2024-01-{15 + day} 00:00:00{offset},{ticker},{value}\n"
        for ticker, offset, values in rows
        for day, value in enumerate(values)
    )
    pairs = read(text, "A", "B")
    assert (pairs.x.tolist(), pairs.y.tolist()) == ([1, 3, 2], [5, 4, 6])
    assert pairs.dates[0] == np.datetime64("2024-01-15")


@pytest.mark.parametrize(("first", "last"), [(2015, 2300), (1, 30), (850, 1100), (9990, 9999)])
def test_any_year_is_a_date(read, first, last):
    years = np.arange(last, first - 1, -1)
    frame = pd.DataFrame({"year": years, "a": np.sin(years), "b": np.cos(years)})
    indexed = frame.set_index("year")
    for pairs in (read(frame.to_csv(index=False)), read_pairs(frame), read_pairs(indexed)):
        assert np.array_equal(pairs.dates.astype("M8[Y]").astype(int) + 1970, years[::-1])
    assert len(read_pairs(frame, start=first + 1, end=last - 1)) == len(years) - 2
