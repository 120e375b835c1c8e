"""Text in any encoding."""

import subprocess
import sys

import pytest

import heavytails as ht
from tests.io.tables import dated, random_prices, strict

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["贵州茅台", "招商银行"]),
        ("big5", ["台積電", "鴻海"]),
        ("cp932", ["トヨタ", "ソニー"]),
        ("cp949", ["삼성전자", "현대차"]),
        ("cp1251", ["Газпром", "Сбербанк"]),
        ("cp1250", ["Najwyższy", "Spółka"]),
        ("cp1253", ["Εθνική", "Πειραιώς"]),
        ("cp1252", ["Nestlé", "Société Générale"]),
        ("cp1252", ["Ørsted", "Mærsk"]),
        ("cp1252", ["Münchener Rück", "B"]),
        ("cp1252", ["España", "B"]),
        ("cp1252", ["A (£)", "B (€)"]),
    ],
)
def test_encodings_are_detected(read, encoding, names):
    assert read(SHORT.to_csv(header=names).encode(encoding)).columns.tolist() == names


def test_an_encoding_can_be_given(read):
    text = dated([10, 11], header="Дата,Яндекс")
    assert read(text.encode("cp1251"), encoding="cp1251").columns.tolist() == ["Яндекс"]


@pytest.mark.parametrize(
    ("encoding", "given", "named"),
    [
        ("utf-8", None, None),
        ("utf-8-sig", None, None),
        ("utf-8-sig", "UTF8", None),
        ("utf-16", None, "utf-16"),
        ("utf-32", None, "utf-32"),
        ("utf-16-be", "utf-16-be", "utf-16-be"),
        ("cp1251", None, "1251"),
        ("cp1251", "cp1251", "1251"),
    ],
)
def test_the_description_names_any_encoding_but_utf_8(read, encoding, given, named):
    names = ["Газпром", "Сбербанк"]
    found = read(SHORT.to_csv(header=names).encode(encoding), encoding=given)
    assert found.columns.tolist() == names
    decisions = [own for own in found.attrs["description"].split("; ") if "encoding" in own]
    assert [named in own for own in decisions] == ([True] if named else [])


@pytest.mark.parametrize(
    ("content", "given"),
    [
        (SHORT.to_csv().encode("utf-16-le"), None),
        (SHORT.to_csv().encode("utf-16")[:-1], None),
        (SHORT.to_csv(header=["é", "B"]).encode("cp1252"), "utf-8"),
    ],
    ids=["UTF-16 without a mark", "UTF-16 cut short", "a wrong encoding"],
)
def test_text_that_cannot_be_decoded_is_refused_with_the_option(read, content, given):
    with pytest.raises(ht.DataError, match="--encoding"):
        read(content, encoding=given)


def test_markup_in_a_title_declares_no_encoding(read):
    text = "<meta charset=koi8-r>\n\n" + SHORT.to_csv(header=["Telefónica", "B"])
    assert read(text.encode("cp1252")).columns[0] == "Telefónica"


def test_the_decoder_prints_nothing(write):
    """Beautiful Soup logs a remark on an empty file, which pytest's own handlers would hide."""
    write(SHORT.to_csv())
    code = "import sys, heavytails; heavytails.read_returns(sys.argv[1])"
    command = [sys.executable, "-W", "ignore", "-c", code, write("", "empty.csv").parent]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
