"""Folders, archives and streams; damaged files; and the limits on size."""

import gzip
import io
import tarfile
import tracemalloc
import warnings

import numpy as np
import pytest

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict
from tests.io.writers import PACKINGS, WRITERS, zipped

pytestmark = strict


PRICES = random_prices(names=["AAA", "BRK.B", "NA"])


@pytest.fixture
def folder(write, tmp_path):
    closes = {name: column.rename("Close") for name, column in PRICES.items()}
    write(closes["AAA"].to_csv(), "AAA.csv")
    write(gzip.compress(closes["BRK.B"][::-1].to_csv(sep=";").encode()), "BRK.B.CSV.gz")
    write(closes["NA"].shift(16, "h").to_frame().to_parquet(), "NA.parquet")
    for other in ("README.txt", ".hidden.csv", "~$AAA.xlsx", "chart.png"):
        write("Not data.", other)
    return tmp_path


def test_a_folder_gives_a_series_for_each_file(folder):
    assert_same(ht.read_returns(folder), log_returns(PRICES))
    assert_same(ht.read_returns(folder, columns=["NA"]), log_returns(PRICES)[["NA"]])


def test_a_list_and_a_pattern(folder):
    found = ht.read_returns([folder / "NA.parquet", str(folder / "A*.csv")])
    assert_same(found, log_returns(PRICES)[["NA", "AAA"]])


def test_an_archive_is_a_folder(folder, read):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.add(folder, "prices")
    assert_same(read(content.getvalue()), log_returns(PRICES))


def test_files_of_overlapping_periods_are_joined(write):
    paths = [write(PRICES[20:].to_csv(), "late.csv"), write(PRICES[:25].to_csv(), "early.csv")]
    assert_same(ht.read_returns(paths), log_returns(PRICES))
    write((PRICES[:25] + 1).to_csv(), "early.csv")
    with pytest.raises(ht.DataError, match="two values of 'AAA'"):
        ht.read_returns(paths)


def test_dated_and_undated_files_are_not_joined(write):
    with pytest.raises(ht.DataError, match="--date-column none"):
        ht.read_returns([write(PRICES.to_csv()), write("x\n1.5\n2.5\n", "other.csv")])


def test_open_files_and_standard_input(monkeypatch):
    packed = gzip.compress(PRICES.to_csv().encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    for source in ("-", io.BytesIO(packed), io.StringIO(PRICES.to_csv())):
        assert_same(ht.read_returns(source), log_returns(PRICES))


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        ht.read_returns(tmp_path / "absent.csv")
    with pytest.raises(ht.DataError, match="holds no CSV"):
        ht.read_returns(tmp_path)
    with pytest.raises(TypeError, match="fit_many"):
        ht.read_returns(PRICES.to_numpy())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"date,A\n", "no rows of numbers"),
        (b"height\n170 cm\n165 cm\n", "rows like '165 cm'"),
        (b"<!DOCTYPE html><p>Too many requests", "web page"),
        (b'{"error": 429}', "JSON"),
        (b"\xd0\xcf\x11\xe0", r"old \(.xls\)"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        (dated([10, 11]).encode() + bytes(500), "zero bytes"),
        (dated([10, 11, 12], [1, 2, 3], header="date,A,B")[:-4], "cut short"),
        (dated([10, 11, '"12'])[:-1], "quot"),
        (dated([None, "NA"]), "only missing values"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_no_table_is_named(read, content, cause):
    with pytest.raises(ht.DataError, match=cause):
        read(content)


def content_of(form, prices=PRICES):
    content = io.BytesIO()
    WRITERS[form](prices, content)
    return content.getvalue()


BINARY = {
    **{str(i): pack(PRICES.to_csv().encode()) for i, pack in enumerate(PACKINGS[3:])},
    **{form: content_of(form) for form in ("parquet", "feather", "excel")},
}


@pytest.mark.parametrize("form", BINARY)
def test_a_truncated_file_is_refused(read, form):
    for share in (0.1, 0.5, 0.9, 0.99):
        with pytest.raises(ht.DataError, match="damaged"):
            read(BINARY[form][: int(share * len(BINARY[form]))])


@pytest.mark.parametrize("form", [*BINARY, "text"])
def test_random_damage_never_escapes_as_another_error(read, form):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(25):
        content = np.frombuffer(BINARY.get(form, PRICES.to_csv().encode()), np.uint8).copy()
        content[rng.integers(content.size, size=3)] = rng.integers(256, size=3)
        with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
            try:
                read(content.tobytes())
            except ht.DataError:
                refused += 1
    assert refused


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_held(read, monkeypatch, pack):
    content = pack(b"0.01\n" * 12_000_000)
    monkeypatch.setenv("HEAVYTAILS_MAX_BYTES", "1e6")
    tracemalloc.start()
    with pytest.raises(ht.DataError, match=r"limit of 1,000,000.*HEAVYTAILS_MAX_BYTES"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("form", ["parquet", "parquet-long", "feather", "excel", "csv-from-r"])
@pytest.mark.parametrize(("limit", "value"), [("bytes", 500), ("series", 2), ("series_length", 30)])
def test_each_limit_holds_for_each_format(read, monkeypatch, form, limit, value):
    monkeypatch.setenv(f"HEAVYTAILS_MAX_{limit.upper()}", str(value))
    with pytest.raises(ht.DataError, match=rf"heavytails.limits.{limit} "):
        read(content_of(form))


def test_limits_hold_for_data_in_memory():
    endless = np.broadcast_to(np.float32(1), (10**10, 2))
    for data in (endless, {"A": endless[:, 0]}):
        with pytest.raises(ht.DataError, match="series_length"):
            ht.fit_many(data, "normal")
    with pytest.raises(ht.DataError, match="series_length"):
        ht.fit(endless[:, 0], "normal")
    with pytest.raises(ht.DataError, match=r"limits.series "):
        ht.fit_many(endless.T, "normal")


def test_an_assigned_limit_wins_over_the_environment_until_deleted(read, monkeypatch):
    monkeypatch.setenv("HEAVYTAILS_MAX_SERIES", "2")
    ht.limits.series = 3
    try:
        assert read(PRICES.to_csv()).shape[1] == 3
    finally:
        del ht.limits.series
    assert ht.limits.series == 2


def test_a_wrong_limit_is_refused(monkeypatch):
    with pytest.raises(ht.DataError, match="positive number"):
        ht.limits.bytes = 0
    with pytest.raises(AttributeError):
        ht.limits.byte = 1
    monkeypatch.setenv("HEAVYTAILS_MAX_BYTES", "4GB")
    with pytest.raises(ht.DataError, match="HEAVYTAILS_MAX_BYTES must be"):
        ht.read_returns(io.StringIO(PRICES.to_csv()))
