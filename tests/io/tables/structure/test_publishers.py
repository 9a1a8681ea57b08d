"""Files laid out as weather services and statistical offices write them, with invented values."""

import numpy as np
import pytest

from evolve.errors import DataError

N = 24
RNG = np.random.default_rng(0)
X, Y = RNG.uniform(1, 9, N).round(1).tolist(), RNG.uniform(10, 30, N).round(1).tolist()
GAPS = {0, 1, 7, 8, 9, 23}  # rows in which the second series has no value
KEPT = [i for i in range(N) if i not in GAPS]
STARTS = {"h": "2019-07-31T10", "D": "2019-12-20", "M": "2019-01", "Y": "1996"}


def times(unit):
    return np.datetime64(STARTS[unit]) + np.arange(N)


def lines(unit, form, gap, backward=False):
    """A line for each date, where {t} is the date, {x} and {y} the values and {i} a count."""
    stamps = times(unit).astype("M8[s]").tolist()
    rows = [
        form.format(t=t, x=x, y=gap if i in GAPS else y, i=i + 1) + "\n"
        for i, (t, x, y) in enumerate(zip(stamps, X, Y, strict=True))
    ]
    return "".join(rows[:: -1 if backward else 1])


def across(unit, form, separator, rows, gap, backward=False):
    """A line of dates, and then one for each series, after the labels in `rows`."""
    dates = [form.format(t=t) for t in times(unit).astype("M8[s]").tolist()]
    gapped = [gap if i in GAPS else y for i, y in enumerate(Y)]
    series = zip(rows, (dates, Y, X, X[::-1], gapped), strict=True)
    way = -1 if backward else 1
    return "".join(separator.join([label, *map(str, s[::way])]) + "\n" for label, s in series)


BUOY = "#YY  MM DD hh mm WDIR  WVHT   DPD  VIS\n#yr  mo dy hr mn degT     m   sec  nmi\n"
BUOY_ROW = "{t:%Y %m %d %H} 50 {i:4} {x:5} {y:>5} "
MET = "Somewhere\nLocation 5078E 1767N, Lat 51.479 Lon -0.449, 25m amsl\nMissing data is ---.\n"
MET += "   yyyy  mm   tmax    rain\n              degC      mm\n"
MET_ROW = "   {t.year} {t.month:3} {x:6}* {y:>6}"
KNMI = "# SOURCE: AN INSTITUTE\n# STN  LON(east)  LAT(north)\n# 260  5.180  52.100\n# FG : wind\n"
LAYOUTS = {
    "buoy, codes": ("h", BUOY + lines("h", BUOY_ROW + "99.0", "99.00"), "WVHT", "DPD"),
    "buoy, marks": ("h", BUOY + lines("h", BUOY_ROW + "  MM", "MM", True), "WVHT", "DPD"),
    "buoy, old": (
        "h",
        "YY MM DD hh WVHT DPD\n" + lines("h", "{t:%y %m %d %H} {x} {y}", 99.0),
        *("WVHT", "DPD"),
    ),
    "summary of the day": (
        "D",
        "STN--- WBAN   YEARMODA    TEMP       STP     PRCP\n"
        + lines("D", "637900 99999  {t:%Y%m%d} {x:7} {i:2} {y:7} 4  0.00C", 9999.9),
        *("TEMP", "STP"),
    ),
    "summary of the day, csv": (
        "D",
        '"STATION","DATE","NAME","TEMP","TEMP_ATTRIBUTES","GUST"\n'
        + lines("D", '"72503014732","{t:%F}","A PORT, NY US","{x:6}","24","{y:5}"', 999.9),
        *("TEMP", "GUST"),
    ),
    "met office": ("M", MET + lines("M", MET_ROW, "---") + "Site Closed\n", "tmax", "rain"),
    "met office, remarks": (
        "M",
        MET + lines("M", MET_ROW + "#  Provisional", "---"),
        *("tmax", "rain"),
    ),
    "met office, blanks": ("M", MET + lines("M", MET_ROW, ""), "tmax", "rain"),
    "knmi": (
        "D",
        KNMI
        + "# STN,YYYYMMDD,   FG,   SP,   RH\n\n"
        + lines("D", "  260,{t:%Y%m%d},{x:5},     ,{y:>5}", ""),
        *("FG", "RH"),
    ),
    "knmi, hourly": (
        "h",
        KNMI
        + "# \n# STN,YYYYMMDD,   HH,    T,    U\n# \n"
        + lines("h", "  260,{t:%Y%m%d},{t.hour:5},{x:5},{y:>5}", ""),
        *("T", "U"),
    ),
    "dwd, hourly": (
        "h",
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n"
        + lines("h", "         44;{t:%Y%m%d%H};    3;{x:6};{y:6};eor", -999),
        *("TT_TU", "RF_TU"),
    ),
    "usgs": (
        "h",
        "# Data for the following 1 site(s)\n#  TS  parameter\n#  69928  00060  Discharge\n#\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\t2_00065\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\n"
        + lines("h", "USGS\t01646500\t{t:%F %H:%M}\tUTC\t{x}\tP\t{y}", "Ice"),
        *("1_00060", "2_00065"),
    ),
    "nasa power": (
        "D",
        "-BEGIN HEADER-\nDates (month/day/year): 12/20/2019 through 01/12/2020\n"
        "The value for missing source data: -999\n-END HEADER-\nYEAR,DOY,T2M,RH2M\n"
        + lines("D", "{t:%Y,%j},{x},{y}", -999),
        *("T2M", "RH2M"),
    ),
    "eca&d": (
        "D",
        "EUROPEAN CLIMATE ASSESSMENT, file created on 01-02-2024\n"
        "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 STAID: Station\n08-15 DATE : Date\n\n"
        "STAID,    DATE,   TG,   RR\n" + lines("D", "  162,{t:%Y%m%d},{x:5},{y:5}", -9999),
        *("TG", "RR"),
    ),
    "mauna loa": (
        "M",
        "# Missing months are denoted by -99.99\n#\nyear,month,decimal date,average,trend\n"
        + lines("M", "{t.year},{t.month},{t.year}.{t.month:02}5,{x},{y}", -99.99),
        *("average", "trend"),
    ),
    "meteo france": (
        "D",
        "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;TN\n"
        + lines("D", "75114001;PARIS;{t:%Y%m%d};{x};{y}", "mq"),
        *("RR", "TN"),
    ),
    "stooq, hourly": (
        "h",
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>\n"
        + lines("h", "A.US,60,{t:%Y%m%d,%H%M%S},{x},{y}", ""),
        *("<OPEN>", "<CLOSE>"),
    ),
    "times without their zeros": (
        "h",
        "Date,Time,a,b\n" + lines("h", "{t:%m/%d/%Y},{t.hour}00,{x},{y}", ""),
        *("a", "b"),
    ),
    "hours far from the date": (
        "h",
        "instant,dteday,yr,mnth,hr,a,b\n"
        + lines("h", "{i},{t:%F},0,{t.month},{t.hour},{x},{y}", ""),
        *("a", "b"),
    ),
    "our world in data": (
        "Y",
        "Entity,Code,Year,Life\n"
        + lines("Y", "Chad,TCD,{t.year},{x}", "")
        + lines("Y", "Peru,PER,{t.year},{y}", ""),
        *("Chad", "PER"),
    ),
    "eurostat, long": (
        "Y",
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + lines("Y", "ESTAT:X(1.0),21/03/24 23:00:00,A,DE,{t.year},{x},p", "")
        + lines("Y", "ESTAT:X(1.0),21/03/24 23:00:00,A,FR,{t.year},{y},", ""),
        *("DE", "FR"),
    ),
    "ecb, long": (
        "D",
        "KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS\n"
        + lines("D", "EXR.D.USD.EUR.SP00.A,D,USD,EUR,{t:%F},{x},A,4", "")
        + lines("D", "EXR.D.JPY.EUR.SP00.A,D,JPY,EUR,{t:%F},{y},A,2", ""),
        *("USD", "EXR.D.JPY.EUR.SP00.A"),
    ),
    "numbered stations": (
        "D",
        "# STN,YYYYMMDD,TG\n"
        + lines("D", "260,{t:%Y%m%d},{x}", "")
        + lines("D", "380,{t:%Y%m%d},{y}", ""),
        *("260", "380"),
    ),
    "world bank": (
        "Y",
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        + across(
            "Y",
            '"{t.year}"',
            ",",
            [
                "Country Name,Code,Indicator",
                "Mali,MLI,GDP",
                "Chad,TCD,GDP",
                "Fiji,FJI,GDP",
                '"Korea, Rep.",KOR,GDP',
            ],
            "",
        ).replace("\n", ",\n"),
        *("TCD", "Korea, Rep."),
    ),
    "databank": (
        "Y",
        across("Y", "{t.year} [YR{t.year}]", ",", ["Name", "A", "B", "C", "D"], "..")
        + ",,\nData from database: Indicators,,\nLast Updated: 06/28/2024,,\n",
        *("B", "D"),
    ),
    "eurostat": (
        "M",
        across("M", "{t:%YM%m}", " \t", ["unit,geo\\time", "N,AT", "N,BE", "N,CY", "N,DE"], ":", 1)
        .replace(".5 \t", ".5 bep\t")
        .replace(": \t", ": c\t", 1),
        *("N,BE", "N,DE"),
    ),
    "days across": (
        "D",
        across(
            "D",
            "{t.month}/{t.day}/{t:%y}",
            ",",
            ["State,Country,Lat", ",A,1.5", ",B,2.5", "North,C,3.5", "South,C,4.5"],
            "",
        ),
        *("B", "South C"),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    unit, text, *columns = LAYOUTS[name]
    pairs = read(text, *columns)
    assert pairs.x.tolist() == [X[i] for i in KEPT]
    assert pairs.y.tolist() == [Y[i] for i in KEPT]
    assert np.array_equal(pairs.dates.astype(f"M8[{unit}]"), times(unit)[KEPT])
    assert pairs.dropped == {"missing value": len(GAPS)}


def test_years_above_whole_numbers_are_a_header(read):
    text = "geo,2003,2002,2001\nAT,5,1,7\nBE,3,2,9\nCY,4,8,8\nDE,6,5,3\n"
    assert read(text, 2, 3).x.tolist() == read(text, "2003", "2001").x.tolist() == [5, 3, 4, 6]
    assert read(text, "AT", "DE").x.tolist() == [7, 1, 5]


def test_an_unknown_row_lists_the_rows(read):
    with pytest.raises(DataError, match=r"no column 'Chat'. Did you mean 'Chad'"):
        read(LAYOUTS["world bank"][1], "Chat", "Mali")


def test_a_mark_is_reported_and_a_rare_word_is_refused(read):
    assert "'MM' is taken as a mark" in read(*LAYOUTS["buoy, marks"][1:]).warnings[0]
    text = "a,b\n1,5\n2,gone\n3,4\n4,8\n"
    with pytest.raises(DataError, match=r"line 3: .* missing='gone'"):
        read(text)
    stated = read(text, missing="gone")
    assert (stated.x.tolist(), stated.warnings) == ([1, 3, 4], ())


def test_text_with_blanks_is_not_taken_for_a_remark(read):
    with pytest.raises(DataError, match="line 3 has 5 fields"):
        read("town a b kind\nRome 1 5 x\nNew York 2 7 y\nOslo 3 4 x\nBern 4 8 x\n", "b", "a")


def test_numbers_below_the_table_are_counted(read):
    pairs = read(lines("D", "{t:%F},{x},{y}", 1) + "Codes,USD,EUR\nUnits,1,100\n")
    assert (len(pairs), pairs.dropped) == (N, {"below the table": 1})


HOURS = np.datetime64("2019-01-15T00") + np.arange(30)
VALUES = np.round(np.random.default_rng(0).uniform(1, 30, (30, 2)), 1)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("time,t (°C),rain [mm]", "{t:%Y-%m-%dT%H:%M},{x},{y}", ("t", "rain")),
        ("<DATE>,<TIME>,<OPEN>,<CLOSE>", "{t:%Y%m%d,%H%M%S},{x},{y}", ("open", "close")),
        ("Title,a,b\n,,\n,,\nSource,Us,Them\nID,X1,X2", "{t},{x},{y}", ("a", "b")),
        ("date,a,a,b,b\n,,,,\n,,quality,,quality", "{t},{x},8,{y},8", ("a", "b")),
        ("Date;Time;a;b", "{t:%d/%m/%Y;%H.%M.%S};{x};{y}", ("a", "b")),
        ("Data;Hora UTC;a;b", "{t:%Y/%m/%d;%H%M} UTC;{x};{y}", ("a", "b")),
        ('"MTU","a","b"', '"{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H:59}","{x}","{y}"', ("a", "b")),
        ("% Year, Month, Day, Hour, a, b", "{t:%Y %m %d %H} {x} {y}", ("a", "b")),
        ("date,a,b", "{t},{x}s,{y}0{letter}", ("a", "b")),
    ],
)
def test_more_habits_of_publishers(read, header, row, columns):
    rows = [
        row.format(t=t, x=x, y=y, letter="GBI"[t.hour % 3])
        for t, (x, y) in zip(HOURS.tolist(), VALUES, strict=True)
    ]
    pairs = read("\n".join([header, *rows[::-1]]), *columns)
    assert np.array_equal(np.c_[pairs.x, pairs.y], VALUES)
    assert np.array_equal(pairs.dates, HOURS)
    assert not pairs.warnings


def test_months_in_digits_need_no_known_name(read):
    months = np.datetime64("2000-01") + np.arange(30)
    rows = [f"7;{t:%Y%m};{x};{y}" for t, (x, y) in zip(months.tolist(), VALUES, strict=True)]
    assert np.array_equal(read("\n".join(["N;AAAAMM;a;b", *rows[::-1]]), "a", "b").dates, months)


def test_a_time_that_falls_and_is_not_read_gives_a_warning(read):
    rows = [f"{2020 - i / 8},{x},{y}" for i, (x, y) in enumerate(VALUES)]
    assert "keep their order" in read("\n".join(["Date,a,b", *rows]), "a", "b").warnings[0]


@pytest.mark.parametrize(
    ("code", "used", "note"),
    [(-200, 25, "is taken"), (-6999, 25, "is taken"), (-1, 30, "may be"), (9998, 30, "may be")],
)
def test_a_number_that_recurs_beyond_all_others_is_never_read_silently(read, code, used, note):
    rows = [f"{x},{code if i % 6 == 1 else y}" for i, (x, y) in enumerate(VALUES)]
    pairs = read("\n".join(["a,b", *rows]))
    assert len(pairs) == used
    assert note in pairs.warnings[0]


@pytest.mark.parametrize("real", [0, 30, 31])
def test_zeros_and_caps_are_no_codes(read, real):
    rows = [f"{x},{real if i % 6 == 1 else y}" for i, (x, y) in enumerate(VALUES)]
    assert not read("\n".join(["a,b", *rows])).warnings


def test_a_long_table_with_blanks_and_years_as_floats(read):
    rows = [
        f"{name}{' ' * (i == 3)}, {code}, {2000.0 + i}, {value}"
        for name, code, values in (("Peru", "PER", VALUES[:, 0]), ("World", "", VALUES[:, 1]))
        for i, value in enumerate(values)
    ]
    pairs = read("\n".join(["Entity, Code, Year, Rate", *rows[::-1]]), "Peru", "World")
    assert np.array_equal(np.c_[pairs.x, pairs.y], VALUES)
    assert pairs.dates[0] == np.datetime64("2000")


def test_a_column_in_seconds_is_no_part_of_the_time(read):
    rows = [
        f"{t:%Y %m %d %H} 00 {x} {y} {t.hour % 9 + 5}"
        for t, (x, y) in zip(HOURS.tolist(), VALUES, strict=True)
    ]
    header = "#YY MM DD hh mm WSPD WVHT DPD\n#yr mo dy hr mn m/s m sec"
    assert np.array_equal(read("\n".join([header, *rows]), "WSPD", "WVHT").dates, HOURS)
