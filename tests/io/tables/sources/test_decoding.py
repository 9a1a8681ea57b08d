"""Text encodings."""

import pytest

from evolve.errors import DataError

BODY = "2024-01-15,1.5,30.5\n2024-01-16,2.25,10.25\n2024-01-17,1.75,20\n"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((page, "Złoty €") for page in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250")),
        ("cp1250", "Směnný kurz měny"),
        ("cp1250", "Łączna wartość"),
        ("cp1252", "Größe in €"),
        ("cp1252", "Clôture à Genève"),
        ("cp1252", "Año £"),
        ("cp932", "終値"),
        ("cp932", "日経平均株価"),
        ("euc_jp", "日経平均株価"),
    ],
)
def test_encodings(read, encoding, name):
    assert read(f"date,{name},b\n{BODY}", saved_as=encoding).columns == (name, "b")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "č"), ("cp1251", "Курс"), ("cp850", "ä")]
)
def test_a_name_decides_the_code_page(read, encoding, name):
    assert read(f"date,{name},b\n{BODY}", name, "b", saved_as=encoding).columns == (name, "b")


@pytest.mark.parametrize(("name", "unit"), [("Kurz", " Kč"), ("Měna", ""), ("Kurs", " zł")])
def test_central_european_text_is_recognised(read, name, unit):
    pairs = read(f"{name};b\n1,5{unit};3\n2,5{unit};1\n0,5{unit};2\n", saved_as="cp1250")
    assert (pairs.columns[0], pairs.x.tolist()) == (name, [1.5, 2.5, 0.5])


def test_an_error_in_guessed_text_names_the_encoding_flag(read):
    text = "a;b\n1;3\n2;1\nfermé;2\n4;5\n"
    with pytest.raises(DataError, match=r"guessed to be cp1252.*`encoding`"):
        read(text, saved_as="cp1252")
    for known in ({}, {"saved_as": "cp1252", "encoding": "cp1252"}):
        with pytest.raises(DataError, match="fermé") as error:
            read(text, **known)
        assert "`encoding`" not in str(error.value)
