"""Excel workbooks."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from ...errors import DataError, import_extra
from ...limits import limits
from ..cells.body import build_grid
from ..cells.grid import Grid
from ..cells.numbers import without_marks
from ..cells.structure import Line, NoTableError
from ..cells.vocabulary import find_name
from ..doubts import Log, listed
from ..options import ReadOptions, hint
from .sources import File, damaged


def read_workbook(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table on the chosen sheet, or else on the first visible sheet that has one."""
    openpyxl = import_extra("openpyxl", "io", "Reading an Excel workbook")
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        limits.check("bytes", sum(item.file_size for item in archive.infolist()), file.name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it drops.
        try:
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            return _first_table(_candidates(book, file.name, options), file.name, options, log)
        except (DataError, MemoryError):
            raise
        except Exception as error:  # A damaged part can raise nearly anything inside openpyxl.
            raise damaged(file.name, error) from error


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


def _first_table(sheets: list[Any], name: str, options: ReadOptions, log: Log) -> Grid:
    for position, sheet in enumerate(sheets):
        try:
            grid = build_grid(_lines(sheet, name), name, options, log)
        except NoTableError:
            continue
        later = [other for other in sheets[position + 1 :] if _has_cells(other)]
        if later and len(grid.lines) < 3:
            continue  # A cover sheet with a date or a count on it.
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
        return grid
    raise NoTableError(
        f"{name} has no rows of numbers. If its cells are formulas, open it in a spreadsheet and "
        "save it, so that their values are stored."
    )


def _has_cells(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=50, max_col=50, values_only=True)
    return any(value is not None for row in rows for value in row)


def _lines(sheet: Any, name: str) -> list[Line]:
    sheet.reset_dimensions()  # Many programs write a wrong size.
    rows, cells = [], 0
    for row in sheet.iter_rows():
        cells += len(row)
        limits.check("bytes", 8 * cells, name)
        rows.append([_text(cell) for cell in row])
    filled = [[at for at, cell in enumerate(row) if cell] for row in rows]
    left = min((places[0] for places in filled if places), default=0)
    right = max((places[-1] + 1 for places in filled if places), default=0)
    limits.check("bytes", 8 * (right - left) * sum(map(bool, filled)), name)
    return [
        (number, (row + [""] * right)[left:right] if any(row) else [])
        for number, row in enumerate(rows, 1)
    ]


def _text(cell: Any) -> str:
    """A cell in a spelling that reads back exactly, whatever the text cells' decimal mark."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell shown as 1.5% holds 0.015, and must not be divided again under "Return (%)".
        percent = "%" in cell.number_format
        if percent or isinstance(value, float):
            return without_marks(float(value), percent)
    return str(value).strip()
