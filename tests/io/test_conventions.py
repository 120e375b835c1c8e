"""Languages, encodings, workbooks, data sets and archives, read as their makers mean them."""

import datetime
import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from babel.dates import format_date
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import heavytails as ht

from .tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict

PRICES = random_prices(3, ["A", "B"], rows=60)
MONTHLY = PRICES.set_axis(pd.date_range("2010-01-01", periods=60, freq="MS", name="Date"))
LONG = PRICES.reset_index().melt("Date", var_name="ticker", value_name="close")


LANGUAGES = "da sv fi pl hr cs tr ru uk el hu fr pt es de nl hi"


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_month_names_in_many_languages(read, language):
    for pattern in ("d MMM y", "MMMM d, y", "LLLL y"):
        dates = [format_date(day, pattern, locale=language) for day in MONTHLY.index]
        assert_same(read(MONTHLY.set_axis(dates).to_csv()), log_returns(MONTHLY))


def test_a_month_that_two_languages_number_differently_is_refused(read):
    with pytest.raises(ht.DataError, match="different months in different languages"):
        read("date,A\n1 listopad 2020,10\n2 listopad 2020,11\n")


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
        ("cp1252", ["A (£)", "B (€)"]),
    ],
)
def test_encodings_are_detected(read, encoding, names):
    assert read(PRICES.to_csv(header=names).encode(encoding)).columns.tolist() == names


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M%z", "%z %d/%m/%Y %H"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York"])
def test_a_format_with_a_zone_keeps_the_local_date(read, spelling, zone):
    text = MONTHLY.tz_localize(zone).to_csv(date_format=spelling)
    assert_same(read(text, date_format=spelling), log_returns(MONTHLY))


@pytest.mark.parametrize(
    ("step", "spell"),
    [
        ("YS", "{:%Y}".format),
        ("W-MON", "{:%G-W%V}".format),
        ("6MS", lambda day: f"{day.year}-S{1 + day.month // 7}"),
    ],
    ids=["years", "weeks", "halves"],
)
def test_the_periods_of_statistical_offices(read, step, spell):
    prices = PRICES.set_axis(pd.date_range("1960-01-01", periods=60, freq=step, name="Date"))
    long = prices.reset_index().melt("Date", var_name="geo", value_name="OBS_VALUE")
    table = pd.DataFrame(
        {"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "15/03/24 23:00:00"}, long.index
    )
    table = table.assign(geo=long.geo, TIME_PERIOD=long.Date.map(spell), OBS_VALUE=long.OBS_VALUE)
    assert_same(read(table.assign(OBS_FLAG="").to_csv(index=False)), log_returns(prices))


@pytest.mark.parametrize(("month", "first_day"), [(31, 31), (31, 25), (0, 0)])
def test_binances_days_beside_its_month_are_one_series(write, month, first_day):
    close = PRICES["A"].set_axis(pd.date_range("2024-12-01", periods=60))[:40]
    times = close.index.as_unit("ms").asi8 * np.where(close.index.year > 2024, 1000, 1)
    rest = dict.fromkeys(range(7, 12), 900.5)
    bars = {
        1: close * 1.001,
        2: close * 1.01,
        3: close * 0.99,
        4: close,
        5: 7.5,
        6: times + 86399999,
    }
    table = pd.DataFrame(bars | rest).set_axis(times)
    files = {f"{close.index[at]:%F}": table.iloc[[at]] for at in range(first_day, 40)}
    for name, part in (files | ({"2024-12": table[:month]} if month else {})).items():
        path = write(part.to_csv(header=False), f"BTC-1d-{name}.csv")
    expected = log_returns(close.to_frame("BTC-1d"))
    assert_same(ht.read_returns(path.parent), expected)
    assert_same(ht.read_returns(write(table.to_csv(header=False), "one/BTC-1d.csv")), expected)


def workbook(rows, change=lambda sheet: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content)
    return content.getvalue()


ROWS = [["Date", "A"], *([datetime.date(2024, 1, day), 10 + day] for day in (1, 2, 3))]


@pytest.mark.parametrize(
    ("shown", "value"), [(r"0.00\%", 0.015), ('0.00"%"', 0.015), ("0.00%", 1.5), ("0.00_%", 1.5)]
)
def test_a_percent_sign_in_a_workbook_means_what_it_shows(read, shown, value):
    def formatted(sheet):
        for cell in sheet["A"]:
            cell.number_format = shown

    assert read(workbook([["A"], [1.5], [-1.5]], formatted))["A"].tolist() == [value, -value]


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>", b"<v>13.5</v>"])
def test_formulas_without_stored_values_are_a_doubt(read, stored):
    content = io.BytesIO()
    rows = [*ROWS, [datetime.date(2024, 1, 4), "=B4+0.5"]]
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, xml.replace(b"<v></v>", stored))
    if b"13" in stored:
        assert read(content.getvalue(), kind="values")["A"].iloc[-1] == 13.5
    else:
        with pytest.warns(ht.DataWarning, match=r"not stored: data.csv \(1 cell\)"):
            read(content.getvalue(), kind="values")


def test_serial_dates_count_from_the_workbooks_own_epoch(read):
    rows = [["Date", "A"], [43_830, 10], [43_831, 11]]
    content = workbook(rows, lambda sheet: setattr(sheet.parent, "epoch", CALENDAR_MAC_1904))
    assert read(content).index.tolist() == [pd.Timestamp("2024-01-02")]


@pytest.mark.parametrize("place", ["XFD1048576", "XFD2", "A1048576"])
def test_a_stray_cell_does_not_widen_the_table(read, place):
    with pytest.warns(ht.DataWarning, match="far from the table"):
        assert read(workbook(ROWS, lambda sheet: sheet.__setitem__(place, 1))).shape == (2, 1)


def closes(name, rows=slice(None)):
    return PRICES[name].rename("Close")[rows].to_csv()


FOLDERS = {
    "checkpoints": (
        {"A.csv": closes("A"), "B.csv": closes("B"), ".ipynb_checkpoints/A-1.csv": closes("A")},
        ["A", "B"],
    ),
    "markets": ({"lse/X.csv": closes("A"), "nyse/X.csv": closes("B")}, ["lse/X", "nyse/X"]),
    "years": (
        {
            f"{year}/{name}.csv": closes(name, rows)
            for year, rows in [(2001, slice(30)), (2002, slice(30, None))]
            for name in "AB"
        },
        ["A", "B"],
    ),
    "an index": ({"_GSPC.csv": closes("A"), "x.csv": closes("B"), "_SUCCESS": ""}, ["_GSPC", "x"]),
    "no extensions": ({"A": closes("A"), "B": closes("B"), "chart.png": "x"}, ["A", "B"]),
    "a file of any name": ({"prices.out": PRICES.to_csv(), "README": "x"}, ["A", "B"]),
    "Hive": (
        {
            "ticker=A/000000_0": PRICES[["A"]].set_axis(["close"], axis=1).to_parquet(),
            "ticker=B/7f3a": PRICES[["B"]].set_axis(["close"], axis=1).to_parquet(),
            "ticker=B/_committed.csv": "x\n1\n",
            "_manifest.parquet": pd.DataFrame({"rows": [60, 60]}).to_parquet(),
            "_temporary/0/part-0.parquet": LONG.to_parquet(),
        },
        ["A", "B"],
    ),
}


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
@pytest.mark.parametrize("case", FOLDERS)
def test_an_archive_reads_as_its_folder(write, tmp_path, case, packing):
    files, names = FOLDERS[case]
    for name, content in files.items():
        write(content, f"in/prices/{name}")
    path = tmp_path / "in"
    path = shutil.make_archive(tmp_path / "all", packing, path) if packing else path / "prices"
    assert_same(ht.read_returns(path), log_returns(PRICES).set_axis(names, axis=1))


def test_what_a_folder_leaves_unread_is_a_doubt(write, tmp_path):
    for name, content in {"A.csv": closes("A"), "old/B.csv": closes("B")}.items():
        write(content, name)
    write("", "C.csv"), write("Date,Close\n", "D.csv")
    with pytest.warns(ht.DataWarning) as caught:
        assert ht.read_returns(tmp_path).columns.tolist() == ["A"]
    causes = [str(warning.message).split(". ")[0].split(": ")[1] for warning in caught]
    assert causes == ["old", "C.csv; D.csv"]
    assert ht.read_returns(tmp_path / "old").columns.tolist() == ["B"]


@pytest.mark.parametrize("read", [ht.read_returns, lambda path: ht.fit_parquet(path, "normal")])
def test_the_null_partition_is_no_ticker(tmp_path, read):
    table = pd.concat([LONG, LONG[:5].assign(ticker=None)])
    pq.write_to_dataset(pa.table(table.reset_index(drop=True)), tmp_path, ["ticker"])
    (tmp_path / "ticker=A" / "part-9.parquet").touch()
    with pytest.warns(ht.DataWarning) as caught:
        found = read(tmp_path)
    assert "ticker=__HIVE_DEFAULT_PARTITION__" in str(caught[0].message)
    assert list(getattr(found, "series", found)) == ["A", "B"]


@pytest.mark.parametrize("oddity", ["string_view", "footer"])
def test_parquet_that_arrow_reads_only_when_asked_to(tmp_path, oddity):
    table = pa.table(LONG.assign(Date=LONG["Date"].astype(str))).replace_schema_metadata()
    if oddity == "footer":
        writer = pq.ParquetWriter(tmp_path / "a.parquet", table.schema, store_schema=False)
        writer.write_table(table)
        writer.add_key_value_metadata({"notes": "x" * 101_000_000})
        writer.close()
    else:
        views = [("Date", pa.string_view()), ("ticker", pa.string_view()), ("close", pa.float64())]
        pq.write_table(table.cast(pa.schema(views)), tmp_path / "a.parquet")
    assert_same(ht.read_returns(tmp_path), log_returns(PRICES))
    assert ht.fit_parquet(tmp_path, "normal").to_frame()["nobs"].tolist() == [59, 59]


def test_files_of_one_header_may_still_differ(write):
    """The form of one file is tried on the next."""
    texts = [closes("A"), closes("B").replace(f",{PRICES['B'].iloc[9]}\n", ",null\n") + "Total,1\n"]
    texts += [dated([10.5, "NA", 11.5, 12.5], header="Date,Close", start=PRICES.index[0])]
    paths = [write(text, f"{at}.csv") for at, text in enumerate(texts)]
    together = ht.read_returns(paths)
    for path in paths:
        assert together[path.stem].dropna().equals(ht.read_returns(path)[path.stem].dropna())
