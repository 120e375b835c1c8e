"""Output in each format, and what a failed write leaves behind."""

import csv
import errno
import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import heavytails as ht
from heavytails.io.atomic import check_output, written_whole
from heavytails.io.output import write_table

NAMES = ["=1+1", "+1", "-x", "@SUM(A1)", "NA", 'Nestlé, "SA"']
VALUES = [0.1 + 0.2, -1e-300, np.inf, -np.inf, np.nan, -2.5]
TABLE = pd.DataFrame(
    {"=value": VALUES, "flags": [("ties", "degenerate"), *[()] * 5]}, pd.Index(NAMES, name="series")
)
FORMATS = ["csv", "tsv", "csv.gz", "json", "parquet", "xlsx"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


def test_csv_keeps_every_digit_and_runs_no_formula(tmp_path, capsys):
    write_table(TABLE, path := tmp_path / "out.csv")
    header, *rows = csv.reader(path.read_text("utf-8").splitlines())
    assert header == ["series", "'=value", "flags"]
    assert [row[0] for row in rows] == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    np.testing.assert_array_equal([float(row[1] or "nan") for row in rows], VALUES)
    assert rows[0][2] == "ties, degenerate"
    write_table(TABLE, "-")
    assert capsys.readouterr().out == path.read_text("utf-8")


def test_json_is_valid_with_infinities(tmp_path):
    write_table(TABLE, path := tmp_path / "out.json")
    records = json.loads(path.read_bytes(), parse_constant=pytest.fail)
    assert [record["series"] for record in records] == NAMES
    expected = [0.1 + 0.2, -1e-300, "Infinity", "-Infinity", None, -2.5]
    assert [record["=value"] for record in records] == expected


def test_a_workbook_holds_names_as_text(tmp_path):
    write_table(TABLE, path := tmp_path / "out.XLSX")
    sheet = openpyxl.load_workbook(path).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(n, "s") for n in NAMES]
    assert sheet["B1"].data_type == "s"
    assert [cell.value for cell in sheet["B"][3:]] == ["Infinity", "-Infinity", None, -2.5]


def test_parquet_is_exact_even_with_names_of_mixed_types(tmp_path):
    write_table(TABLE.rename({"NA": 7}), path := tmp_path / "out.parquet")
    found = pd.read_parquet(path)
    assert found["series"].tolist() == [*NAMES[:4], "7", NAMES[5]]
    np.testing.assert_array_equal(found["=value"], VALUES)


@pytest.mark.parametrize("extension", ["csv", "tsv", "csv.gz", "parquet", "xlsx"])
def test_written_returns_read_back(tmp_path, extension):
    returns = ht.example_returns().iloc[:30, :2].set_axis(["=1+1", "NA"], axis=1)
    write_table(returns, path := tmp_path / f"out.{extension}")
    pd.testing.assert_frame_equal(ht.read_returns(path), returns, rtol=1e-15, atol=0)


def test_an_impossible_output_is_refused_before_any_work(tmp_path, write):
    source = write("1\n")
    with pytest.raises(ht.DataError, match="also an input"):
        check_output(tmp_path / ".." / tmp_path.name / source.name, [source])
    with pytest.raises(OSError, match="folder does not exist"):
        check_output(tmp_path / "absent" / "out.csv")
    with pytest.raises(OSError, match="it is a folder"):
        check_output(tmp_path)
    with pytest.raises(ht.DataError, match=r"End it in \.csv"):
        write_table(TABLE, tmp_path / "out.doc")


def assert_untouched(path):
    assert path.read_text() == "earlier"
    assert os.listdir(path.parent) == [path.name]


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("extension", FORMATS)
def test_a_write_that_runs_out_of_room_keeps_the_earlier_file(write, extension):
    import resource

    path = write("earlier", f"out.{extension}")
    table = pd.DataFrame(np.random.default_rng(0).random((8000, 4)))
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, before[1]))
    try:
        with pytest.raises(OSError, match=r"Cannot write .*earlier file is unchanged"):
            write_table(table, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert_untouched(path)


def test_a_full_disk_is_named_even_if_it_shows_only_on_flushing(write, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"the disk is full\. Free some space"):
        write_table(TABLE, path)
    assert_untouched(path)


def test_ctrl_c_in_a_write_keeps_the_earlier_file(write):
    class Interrupting:
        def __str__(self):
            signal.raise_signal(signal.SIGINT)

    path = write("earlier", "out.json")
    with pytest.raises(KeyboardInterrupt):
        write_table(pd.DataFrame({"x": [*range(5000), Interrupting()]}), path)
    assert_untouched(path)


@posix
def test_a_link_is_written_through_and_the_mode_is_kept(write, tmp_path):
    path, link = write("earlier"), tmp_path / "link.csv"
    path.chmod(0o640)
    link.symlink_to(path)
    with written_whole(link) as draft:
        draft.write_text("later")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "later",
        0o640,
    )


def test_a_file_on_standard_input_is_not_written_over(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("date,A\n2024-01-01,10\n")
    command = [sys.executable, "-m", "heavytails", "fit", "-", "--output", str(path)]
    with path.open() as redirected:
        run = subprocess.run(command, stdin=redirected, capture_output=True, text=True, check=False)
    assert (run.returncode, "is also an input" in run.stderr) == (1, True)
    assert path.read_text() == "date,A\n2024-01-01,10\n"


def test_a_writers_own_missing_file_is_not_blamed_on_the_folder(tmp_path):
    with pytest.raises(OSError, match="No usable temporary"), written_whole(tmp_path / "a.xlsx"):
        raise FileNotFoundError(errno.ENOENT, "No usable temporary directory found")


def test_a_workbook_stays_whole_whatever_a_name_holds(tmp_path):
    write_table(pd.DataFrame({"name": ["a\ufffeb\x1b"]}), path := tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(path).active["A2"].value == "a b "


def test_a_pipe_gets_utf8_whatever_its_code_page(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", pipe)
    write_table(pd.DataFrame({"name": ["日経"]}), "-")
    assert pipe.buffer.getvalue() == "name\n日経\n".encode()


@pytest.mark.parametrize(("platform", "mode"), [("win32", 0o777), ("linux", 0o700)])
def test_on_windows_a_draft_inherits_its_folders_permissions(tmp_path, monkeypatch, platform, mode):
    """There, Python turns the mode 0o700 into an owner-only ACL, and ignores any other."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: (modes.append(mode), mkdir(path, mode)))
    monkeypatch.setattr(sys, "platform", platform)
    with written_whole(tmp_path / "out.csv") as draft:
        draft.write_bytes(b"x")
    assert (modes, os.listdir(tmp_path)) == ([mode], ["out.csv"])
