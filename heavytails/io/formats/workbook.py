"""Excel workbooks."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import DataError, import_extra
from ...limits import limits
from ..cells.body import build_grid
from ..cells.grid import Grid
from ..cells.numbers import without_marks
from ..cells.structure import Line, NoTableError
from ..cells.vocabulary import find_name
from ..log import Log, counted, listed
from ..options import ReadOptions, hint
from .sources import File, damaged

_FARTHEST_ROW, _FARTHEST_COLUMN = 1000, 200  # So many empty ones end a table.
_LITERALS = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].|\[[^\]]*\]")
_FORMULA = re.compile(rb"(t=.str.[^<]*)?<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v[^>/]*>([^<]*))?")


@contextlib.contextmanager
def opened_workbook(file: File) -> Iterator[Any]:
    """Sheets are read lazily, so damage can show anywhere in the block."""
    openpyxl = import_extra("openpyxl", "io", "Reading an Excel workbook")
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        limits.check("bytes", sum(item.file_size for item in archive.infolist()), file.name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it drops.
        try:
            yield openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        except (DataError, MemoryError):
            raise
        except Exception as error:  # A damaged part can raise nearly anything inside openpyxl.
            raise damaged(file.name, error) from error


def read_workbook(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table on the chosen sheet, or else on the first visible sheet that has one."""
    with opened_workbook(file) as book:
        sheet, grid = _first_table(_candidates(book, file.name, options), file, options, log)
        grid.serial_origin = book.epoch.date().isoformat()
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            _doubt_formulas(archive.read(sheet._worksheet_path), file.name, log)
        return grid


def _candidates(book: Any, name: str, options: ReadOptions) -> list[Any]:
    if options.sheet is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in book.worksheets]
    position = find_name(titles, str(options.sheet))
    if position is None:
        raise DataError(
            f"{name} has no sheet {options.sheet!r} for {hint('sheet')}. "
            f"Its sheets are {listed(titles, 12)}."
        )
    return [book.worksheets[position]]


def _first_table(sheets: list[Any], file: File, options: ReadOptions, log: Log) -> tuple[Any, Grid]:
    name = file.name
    for position, sheet in enumerate(sheets):
        try:
            own = Log()  # A sheet that is passed over leaves nothing in the log.
            grid = build_grid(sheet_lines(sheet, name, own), name, options, own)
        except NoTableError:
            continue
        later = [other for other in sheets[position + 1 :] if _has_cells(other)]
        if later and len(grid.lines) < 3:
            continue  # A cover sheet with a date or a count on it.
        grid.log = log
        log.merge(own.as_json())
        log.skip("sheets", [other.title for other in (*sheets[:position], *later)])
        if later or position:
            log.decide(f"sheet {sheet.title!r}")
        if later:
            log.doubt_file(
                "other_sheets",
                name,
                listed(other.title for other in later),
                "Sheets that were not read",
                f"Choose one with {hint('sheet')}.",
            )
        return sheet, grid
    raise NoTableError(
        f"{name} has no rows of numbers. If its cells are formulas, open it in a spreadsheet and "
        "save it, so that their values are stored."
    )


def _has_cells(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=50, max_col=50, values_only=True)
    return any(value is not None for row in rows for value in row)


def _doubt_formulas(xml: bytes, name: str, log: Log) -> None:
    """Programs that write a formula without working it out store nothing for it, or 0."""
    stored = [value for is_text, value in _FORMULA.findall(xml) if not is_text]
    if b"" in stored or {*stored} == {b"0"}:
        log.doubt_file(
            "formulas",
            name,
            counted(stored.count(b"") or len(stored), "cell"),
            "Formulas whose values are not stored",
            "They count as missing, or as 0. Open the file in a spreadsheet and save it.",
        )


def sheet_lines(sheet: Any, name: str, log: Log) -> list[Line]:
    """The rows, cut to the block of cells that holds the table."""
    sheet.reset_dimensions()  # Many programs write a wrong size.
    rows: dict[int, dict[int, str]] = {}
    size = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if row and (cells := {at: text for at, cell in enumerate(row) if (text := _text(cell))}):
            rows[number] = cells
            size += len(cells)
            limits.check("bytes", 8 * size, name)
    numbers = _main_run(sorted(rows), _FARTHEST_ROW)
    places = _main_run(sorted(at for own in numbers for at in rows.get(own, ())), _FARTHEST_COLUMN)
    limits.check("bytes", 8 * len(places) * len(rows), name)
    lines = [(n, [rows[n].get(at, "") for at in places] if n in rows else []) for n in numbers]
    if stray := size - sum(len(row) - row.count("") for _, row in lines):
        log.skip("stray cells", stray)
        advice = "They were skipped; move them beside the table if they belong to it."
        log.doubt_file("unread_rows", name, counted(stray, "cell"), "Cells far off", advice)
    return lines


def _main_run(places: list[int], farthest: int) -> range:
    """The span of the largest group among sorted places, which lie over `farthest` apart."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > farthest) + 1)
    run = max(runs, key=len)
    return range(run[0], run[-1] + 1) if places else range(0)


def _text(cell: Any) -> str:
    """A cell in a spelling that reads back exactly, whatever the text cells' decimal mark."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell shown as 1.5% holds 0.015, and must not be divided again under "Return (%)".
        shown = _PADDING.sub("", cell.number_format)
        percent = "%" in _LITERALS.sub("", shown)
        if "%" in shown and not percent:  # A quoted sign is shown, and does not scale.
            return without_marks(float(value)) + "%"
        if percent or isinstance(value, float):
            return without_marks(float(value), percent)
    return str(value).strip()
