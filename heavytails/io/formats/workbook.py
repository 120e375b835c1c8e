"""Excel workbooks."""

import contextlib
import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import import_extra
from ...limits import limits
from ..cells.body import build_grid
from ..cells.grid import Grid
from ..cells.structure import Line, NoTableError
from ..cells.vocabulary import require_names
from ..log import Log, counted, listed
from ..options import ReadOptions
from .sources import File, reporting_damage

_FARTHEST_ROW, _FARTHEST_COLUMN = 1000, 200  # So many empty ones end a table.
_LITERALS = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].|\[[^\]]*\]")
_FORMULA = re.compile(rb"(t=.str.[^<]*)?<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v[^>/]*>([^<]*))?")


@contextlib.contextmanager
def _opened(file: File) -> Iterator[Any]:
    """Open a workbook. Sheets are read lazily, so errors in the whole block count as damage."""
    openpyxl = import_extra("openpyxl", "io", "Reading an Excel workbook")
    parts = zipfile.ZipFile(io.BytesIO(file.content)).infolist()
    limits.check("bytes", sum(part.file_size for part in parts), file.name)
    with warnings.catch_warnings(), reporting_damage(file.name):
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it drops.
        yield openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)


def read_workbook(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table on the chosen sheet, or else on the first visible sheet that has one."""
    with _opened(file) as book:
        sheets = _visible_sheets(book)
        if options.sheet is not None:
            titles = [sheet.title for sheet in book.worksheets]
            [position] = require_names(titles, [options.sheet], file.name, "sheet")
            sheets = [book.worksheets[position]]
        sheet, grid = _first_table(sheets, file.name, options, log)
        grid.serial_origin = book.epoch.date().isoformat()
        xml = zipfile.ZipFile(io.BytesIO(file.content)).read(sheet._worksheet_path)
    # Programs that write a formula without evaluating it store nothing for it, or 0.
    stored = [value for is_text, value in _FORMULA.findall(xml) if not is_text]
    if b"" in stored or {*stored} == {b"0"}:
        log.warn("formulas", file.name, counted(stored.count(b"") or len(stored), "cell"))
    return grid


def lines_by_sheet(file: File, log: Log) -> dict[str, list[Line]]:
    with _opened(file) as book:
        sheets = _visible_sheets(book)
        return {f"sheet {one.title!r}": _sheet_lines(one, file.name, log) for one in sheets}


def _visible_sheets(book: Any) -> list[Any]:
    return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _first_table(sheets: list[Any], name: str, options: ReadOptions, log: Log) -> tuple[Any, Grid]:
    for position, sheet in enumerate(sheets):
        try:
            own = Log()  # A sheet that is passed over leaves nothing in the log.
            grid = build_grid(_sheet_lines(sheet, name, own), name, options, own)
        except NoTableError:
            continue
        later = [other.title for other in sheets[position + 1 :] if _has_cells(other)]
        if later and len(grid.lines) < 3:
            continue  # A cover sheet with a date or a count on it.
        grid.log = log
        log.merge(own.as_json())
        log.skip("sheets", [other.title for other in sheets[:position]] + later)
        if later or position:
            log.decide(f"sheet {sheet.title!r}")
        if later:
            log.warn("other_sheets", name, listed(later))
        return sheet, grid
    raise NoTableError(
        f"{name} has no rows of numbers. If its cells are formulas, open it in a spreadsheet and "
        "save it, so that their values are stored."
    )


def _has_cells(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=50, max_col=50, values_only=True)
    return any(value is not None for row in rows for value in row)


def _sheet_lines(sheet: Any, name: str, log: Log) -> list[Line]:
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
        log.warn("unread_rows", name, counted(stray, "cell"))
    return lines


def _main_run(places: list[int], farthest: int) -> range:
    """The span of the largest group of sorted indices; a step over `farthest` starts a group."""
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
            return _without_marks(float(value)) + "%"
        if percent or isinstance(value, float):
            return _without_marks(float(value), percent)
    return str(value).strip()


def _without_marks(value: float, percent: bool = False) -> str:
    """A float, exactly, in a spelling that needs no decimal mark: "125e-2" for 1.25."""
    if not math.isfinite(value):
        return repr(value)
    mantissa, _, exponent = repr(value).partition("e")
    whole, _, fraction = mantissa.partition(".")
    power = int(exponent or 0) - len(fraction)
    return f"{whole}{fraction}e{power + 2}%" if percent else f"{whole}{fraction}e{power}"
