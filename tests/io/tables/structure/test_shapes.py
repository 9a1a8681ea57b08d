"""Files shaped like real downloads. Each holds the same three pairs."""

import gzip
import io
import zipfile

import pytest

from evolve.errors import DataError

X, Y = [1.5, 2.25, 1.75], [30.5, 10.25, 20.0]
DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
MONTHS = ["2024-01-01", "2024-02-01", "2024-03-01"]
BODY = "2024-01-15,1.5,30.5\n2024-01-16,2.25,10.25\n2024-01-17,1.75,20\n"
BARE = "1.5,30.5\n2.25,10.25\n1.75,20\n"
CLEAN = "date,a,b\n" + BODY

DATED = {
    "clean": (CLEAN, ()),
    "headerless": (BODY, ()),
    "windows": (CLEAN.replace("\n", "\r\n") + "\x1a", ("A", " b ")),
    "old mac": (CLEAN.replace("\n", "\r"), ("a", "b")),
    "tabs": (CLEAN.replace(",", "\t"), ("a", "b")),
    "pipes": (CLEAN.replace(",", " | "), ("a", "b")),
    "blanks": ("Rates of the day\n" + CLEAN.replace(",", "   "), ("a", "b")),
    "declared": ("sep=~\n" + CLEAN.replace(",", "~"), ("a", "b")),
    "lines in quotes": ("".join(f'"{line}"\n' for line in CLEAN.split()), ("a", "b")),
    "title with commas": ("Rates, daily, 2024\nAs of,2024-02-01\nRows,3\n\n" + CLEAN, ("a", "b")),
    "title on the header": ("Rates, daily\n" + CLEAN + "Source: a bank, 2024\n", ("a", "b")),
    "padded by a spreadsheet": ("Rates,,\n,,\n" + CLEAN + ",,\nTotal,5.5,60.75\n", ("a", "b")),
    "units": ("date,a,b\n,%,%\n" + BODY, ("a", "b")),
    "numbers as names": ("date,7203,2\n" + BODY, ("7203", "2")),
    "header again": (CLEAN.replace("2024-01-17", "date,a,b\n2024-01-17"), ("a", "b")),
    "comments": (CLEAN.replace("2024-01-17", "# revised, twice\n\n2024-01-17"), ("a", "b")),
    "line break in a name": ('date,"a\nclose",b\n' + BODY, ("a close", "b")),
    "open quote": ('5" disk\n"Rates\n' + CLEAN, ("a", "b")),
    "ecb": (
        "Date,USD,CYP,JPY,\n2024-01-17,1.75,N/A,20,\n2024-01-16,2.25,N/A,10.25,\n"
        "2024-01-15,1.5,N/A,30.5,\n",
        (),
    ),
    "federal reserve": (
        '"Series Description","YUAN, SPOT ","HK$"\n"Multiplier:","1","1"\n'
        '"Currency:","CNY","HKD"\n"Time Period","R.CH","R.HK"\n2024-01-12,ND,ND\n' + BODY,
        ("CNY", "R.HK"),
    ),
    "fred": ("observation_date,DGS2,DGS10\n2024-01-12,.,.\n" + BODY, ()),
    "yfinance": (
        "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n" + BODY.replace("\n", ",9\n"),
        ("Close A", "b close"),
    ),
    "national bank of poland": (
        "data;1USD;1EUR;nr tabeli;\n;dolar;euro;\n20240115;1,5;30,5;1;\n20240116;2,25;10,25;2;\n"
        "20240117;1,75;20;3;\n\nkod ISO;USD;EUR;\nliczba jednostek;1;1;\n",
        ("1usd", "euro"),
    ),
    "bundesbank": (
        ";BB.USD;BB.USD_FLAGS;BB.JPY;BB.JPY_FLAGS\n;Kurs / USD;;Kurs / JPY;\n"
        "Dezimalstellen;4;;2;\nEinheit;USD;;JPY;\nStand vom;05.02.2024 16:00:00 Uhr;;05.02.2024;\n"
        "2024-01-14;.;Kein Wert vorhanden;.;Kein Wert vorhanden\n2024-01-15;1,5;;30,5;\n"
        '2024-01-16;2,25;;10,25;\n2024-01-17;1,75;;20;\n"";Bemerkung: Quelle EZB\n',
        ("USD", "BB.JPY"),
    ),
    "bank of england": (
        '"Date","Spot [a]  XUDLUSS","Spot [a]  XUDLJYS"\n"17 Jan 24","1.75","20"\n'
        '"16 Jan 24","2.25","10.25"\n"15 Jan 24","1.5","30.5"\n',
        ("XUDLUSS", "xudljys"),
    ),
    "swiss national bank": (
        '"CubeId";"devkum"\n"PublishingDate";"2024-02-01 14:30"\n\n"Date";"D0";"D1";"Value"\n'
        + "".join(
            f'"{day}";"M0";"EUR1";"{x}"\n"{day}";"M0";"USD1";"{y}"\n"{day}";"M0";"DEM";\n'
            for day, x, y in zip(DAYS, X, Y, strict=True)
        ),
        ("EUR1", "USD1"),
    ),
    "nasdaq": (
        "Date,Close/Last,Volume,Open\n01/17/2024,$1.75,100,$20.00\n01/16/2024,$2.25,N/A,$10.25\n"
        "01/15/2024,$1.50,300,$30.50\n",
        ("close/last", "open"),
    ),
    "stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>\nA,D,20240115,000000,1.5,30.5\n"
        "A,D,20240116,000000,2.25,10.25\nA,D,20240117,000000,1.75,20\n",
        ("<OPEN>", "<CLOSE>"),
    ),
    "pandas index": (",date,a,b\n" + "".join(f"{i},{r}\n" for i, r in enumerate(BODY.split())), ()),
    "pandas printout": ("      a  b\ndate\n" + BODY.replace(",", "  "), ("a", "b")),
    "date last": ("a,b,day\n1.75,20,2024-01-17\n1.5,30.5,2024-01-15\n2.25,10.25,2024-01-16", ()),
    "calendar": ("Year,Month,Day,a,b\n" + BODY.replace("-", ","), ()),
    "serial days": ("Period,a,b\n45306,1.5,30.5\n45307,2.25,10.25\n45308,1.75,20\n", ()),
    "stray control character": ("Rates\0\n" + CLEAN, ()),
    "unix": ("timestamp,a,b\n1705276800,1.5,30.5\n1705363200,2.25,10.25\n1705449600,1.75,20", ()),
}
UNDATED = {
    "clean": ("x,y\n" + BARE, ("x", "y")),
    "headerless": (BARE, (1, "2")),
    "numpy": ("# made by savetxt\n# u v\n" + BARE.replace(",", " "), ("u", "v")),
    "blanks and decimal commas": ("a b\n" + BARE.replace(",", " ").replace(".", ","), ()),
    "aligned by tabs": ("a\t\tb\n1.5\t\t30.5\n2.25\t10.25\n1.75\t20\n", ("a", "b")),
    "write.table": ('"a" "b c"\n"1" 1.5 30.5\n"2" 2.25 10.25\n"3" 1.75 20\n', ("a", "b c")),
    "write.table with commas": ('"a","b"\n"7",1.5,30.5\n"2",2.25,10.25\n"3",1.75,20\n', ()),
    "write.csv2": ('"";"a";"b"\n"1";1,5;30,5\n"2";2,25;10,25\n"3";1,75;20\n', ()),
    "row names": ("car,a,b\nFiat,1.5,30.5\nKia,2.25,10.25\nVW,1.75,20\nMean,1.8,20.25\n", ()),
    "pandas numbers": (",0,1\n0,1.5,30.5\n1,2.25,10.25\n2,1.75,20\n", ()),
    "pandas numbers, no index": ("0,1\n" + BARE, ()),
    "years as names": ("Land,2023,2024\nA,1.5,30.5\nB,2.25,10.25\nC,1.75,20\n", ("2023", "2024")),
    "tenors as names": ("1M,3M\n" + BARE, ("1m", "3m")),
    "prose below": ("a,b\n" + BARE + "Made on 5 March, 2024\n", ()),
    "numbers above": ("3,2\na,b\n" + BARE, ("a", "b")),
    "footer": ("a,b\n" + BARE + "Total,60.75\n\n(3 rows)\n", ()),
    "ruled": ("a    b\n---- ----\n" + BARE.replace(",", "  "), ("a", "b")),
}


def holds_the_pairs(pairs, dates):
    found = None if pairs.dates is None else pairs.dates.astype("M8[D]").astype(str).tolist()
    assert (pairs.x.tolist(), pairs.y.tolist(), found) == (X, Y, dates)


@pytest.mark.parametrize("name", DATED)
def test_dated(read, name):
    text, columns = DATED[name]
    pairs = read(text, *columns)
    holds_the_pairs(pairs, DAYS)
    assert pairs.warnings == ()


@pytest.mark.parametrize("name", UNDATED)
def test_undated(read, name):
    text, columns = UNDATED[name]
    holds_the_pairs(read(text, *columns), None)


def test_a_title_as_wide_as_the_table_gives_no_names(read):
    assert read("Report, 2024\na,b\n" + BARE).columns == ("a", "b")


def test_investing_com(read):
    pairs = read(
        '\ufeff"Date","Price","Vol.","Change %"\n"Jan 17, 2024","4,739.21","1.2M","-0.56%"\n'
        '"Jan 16, 2024","4,765.98","","-0.37%"\n"Jan 15, 2024","999.83","850.5K","1.10%"\n',
        "price",
        "change %",
    )
    assert pairs.x.tolist() == [999.83, 4765.98, 4739.21]
    assert pairs.y.tolist() == [0.011, -0.0037, -0.0056]


FRENCH = """This file was made from the 202403 database, and has 2 parts.
Missing data are indicated by -99.99 or -999.

  Average Returns -- Monthly
,Food,Beer
202312,  -99.99,   -70.1
202401,    1.50,   30.50
202402,    2.25,   10.25
202403,    1.75,   20.00

  Average Returns -- Annual
,Food,Beer
  2021,   4.1,  5.2
  2022,  -3.1,  6.2
  2023,   2.1,  1.2

Copyright 2024
"""


@pytest.mark.parametrize("text", [FRENCH, FRENCH.replace(",", " ")])
def test_notes_codes_and_a_second_table(read, text):
    pairs = read(text, "Food", "Beer")
    holds_the_pairs(pairs, MONTHS)
    assert pairs.dropped == {"missing value": 1}
    assert "`table`" in pairs.warnings[0]
    assert "-99.99" in pairs.warnings[1]
    assert read(text, "Food", "Beer", table=2).x.tolist() == [4.1, -3.1, 2.1]
    with pytest.raises(DataError, match="only 2 tables"):
        read(text, table=3)


@pytest.mark.parametrize("gap", ["\n", "Second part\n", ",,\nSecond part,,\n"])
def test_the_columns_pick_the_table(read, gap):
    text = "date,c,d\n" + BODY.replace(".", "") + gap + CLEAN
    holds_the_pairs(read(text, "a", "b"), DAYS)


def test_a_second_table_without_dates_is_not_joined_to_the_first(read):
    holds_the_pairs(read("a,b\n" + BARE + "\nc,d\n1,2\n3,4\n5,6\n7,8\n"), None)


def test_bank_of_japan(read):
    text = (
        "主要時系列統計データ表\n2024/04/01 15:00\n,為替相場,為替相場\n"
        "系列名称,ドル・円,実効レート\n"
        "単位,￥／＄,2020年=100\n収録開始期,1973/01,1980/01\n最終更新日,2024/04/01,2024/03/22\n"
        "2024/01,1.5,30.5\n2024/02,2.25,10.25\n2024/03,1.75,20\n2024/04,NA,NA\n"
    )
    pairs = read(text, saved_as="cp932")
    holds_the_pairs(pairs, MONTHS)
    assert pairs.columns == ("ドル・円", "実効レート")


def test_compressed(read):
    holds_the_pairs(read(gzip.compress(CLEAN.encode())), DAYS)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("rates.csv", CLEAN)
    holds_the_pairs(read(buffer.getvalue()), DAYS)
