"""A file of positions: a name and an amount on each line, or a line of each.

Every line is looked at, because one that was passed over as a note could be a holding.
"""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ..errors import DataError, with_guess
from .cells.numbers import is_missing, is_number, parse_number, proven_decimal
from .cells.structure import Line, cell_at
from .cells.vocabulary import SERIES, word
from .formats.sources import Input, open_one_file
from .formats.table import read_lines
from .log import Log, counted, listed

# The names of a column of amounts, in order of preference.
_AMOUNTS = (
    {"marketvalue", "mktvalue", "mktval", "mv", "exposure", "positionvalue", "marktwert"},
    {"value", "amount", "notional", "wert", "betrag", "montant", "valeur", "importe"},
    {"weight", "weights", "allocation", "gewicht", "poids", "peso"},
    {"position", "positions", "holding", "holdings"},
)
_COUNTS = {"shares", "quantity", "qty", "units", "contracts", "anzahl", "stuck", "price"}
_NAMES = SERIES | {"name", "holding", "position", "currency", "wertpapier"}
# A shorter list than `vocabulary.TOTAL`, whose "N" and "MAX" are also tickers.
_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt", "totale"}
_SIDES = {"long": 1.0, "buy": 1.0, "l": 1.0, "short": -1.0, "sell": -1.0, "s": -1.0}
_FAULTS_SHOWN = 12
_UNIT = re.compile(r"[%$£¥\u20a0-\u20bf]")


class _Entry(NamedTuple):
    line: int
    name: str
    amount: str
    side: float = 1.0


class _Names:
    """Finds a series by its exact name, or in any letter case if only one series then matches."""

    def __init__(self, series: Sequence[Hashable]) -> None:
        self.series, self._exact = series, {str(name): name for name in series}
        folded = Counter(map(str.casefold, self._exact))
        unique = (text for text in self._exact if folded[text.casefold()] == 1)
        self._folded = {text.casefold(): self._exact[text] for text in unique}

    def find(self, cell: str) -> Hashable | None:
        return self._exact.get(cell, self._folded.get(cell.casefold()))

    def __contains__(self, cell: str) -> bool:
        return self.find(cell) is not None


def _is_comment(row: list[str], names: _Names) -> bool:
    return row[0].startswith("#") and row[0] not in names and not _is_header(row, 0, names)


def _one_a_line(lines: list[Line], names: _Names) -> list[Line]:
    """One line a holding: a line of names over a line of amounts is transposed."""
    for at, (number, row) in enumerate(lines[:-1]):
        known = sum(cell in names for cell in row)
        elsewhere = any(cell in names for _, other in lines[at + 1 :] for cell in other)
        if known > 1 and not elsewhere and at == len(lines) - 2:
            below = lines[-1][1]
            pairs = ([name, cell_at(below, place)] for place, name in enumerate(row))
            return [(number, pair) for pair in pairs if pair[0] in names or is_number(pair[1])]
    return lines


def _score(lines: list[Line], names: _Names) -> tuple[int, int]:
    """How many lines have a known name and a number, and how many have any word and a number."""
    rows = [row for _, row in lines if len(row) > 1 and any(map(is_number, row))]
    worded = [row for row in rows if not all(map(is_number, row))]
    return sum(any(cell in names for cell in row) for row in rows), len(worded)


def _name_column(rows: Sequence[list[str]], names: _Names) -> int:
    """The column with the most distinct names of series; in a tie, with the most words."""

    def score(place: int) -> tuple[int, int]:
        cells = [cell_at(row, place) for row in rows if len(row) > 1]
        known = {cell for cell in cells if cell in names}  # A column of currencies repeats itself.
        return len(known), sum(bool(cell) and not is_number(cell) for cell in cells)

    return max(range(max(map(len, rows))), key=score)


def _is_header(row: list[str], column: int, names: _Names) -> bool:
    words = set(map(word, row)) - {""}
    is_worded = len(words) > 1 and not any(map(is_number, row))
    known = _NAMES.union(_COUNTS, *_AMOUNTS)
    return is_worded and bool(words & known) and cell_at(row, column) not in names


def _header_and_body(lines: list[Line], column: int, names: _Names) -> tuple[list[str], list[Line]]:
    """The header, if any, and the lines of holdings. Lines above a header are titles."""
    first = next((at for at, (_, row) in enumerate(lines) if cell_at(row, column) in names), None)
    for at in reversed(range(len(lines) if first is None else first)):
        if _is_header(lines[at][1], column, names):
            return lines[at][1], [line for line in lines[at + 1 :] if line[1] != lines[at][1]]
    for at, (_, row) in enumerate(lines):
        if at == first or (cell_at(row, column) and len(row) > 1 and any(map(is_number, row))):
            return [], lines[at:]
    return [], []


def _amount_column(header: list[str], body: list[Line], column: int, label: str) -> int:
    """The column named as amounts, or else the only one of numbers. `column` has the names."""
    words = [word(name) if place != column else "" for place, name in enumerate(header)]
    for known in _AMOUNTS:
        if places := [place for place, name in enumerate(words) if name in known]:
            return places[0]
    numeric = {at for _, row in body for at, cell in enumerate(row) if is_number(cell)} - {column}
    numeric -= {place for place, name in enumerate(header) if not name or word(name) in _COUNTS}
    if len(numeric) == 1:
        return numeric.pop()
    if not numeric and set(words) & _COUNTS:
        raise DataError(
            f"{label} has numbers of shares or prices, but positions are money or weights. Add a "
            "column named value, with each holding's worth."
        )
    if not numeric:
        return column + 1
    raise DataError(
        f"{label} has several numbers on a line, and no column named value, amount, position or "
        "weight. Name the one to use in a header, and put amounts that hold commas in quotes."
    )


def _is_total_or_note(row: list[str], is_last: bool, names: _Names) -> bool:
    """Whether a line is a total or a note, and not a holding that is written in another way."""
    filled = [cell for cell in row if cell]
    if len(filled) > 1 or word(filled[0]) in _TOTALS:
        return word(filled[0]) in _TOTALS
    if is_number(filled[0]):
        return is_last
    first, *rest = re.split(r"[\s,;:=|]+", filled[0], maxsplit=1)
    return first not in names and not any(map(is_number, rest))


def _entries(lines: list[Line], names: _Names, label: str, log: Log) -> Iterator[_Entry]:
    column = _name_column([row for _, row in lines], names)
    header, body = _header_and_body(lines, column, names)
    place = _amount_column(header, body, column, label)
    if len(header) > 2:
        log.decide(f"amounts from the column {cell_at(header, place)!r}")
    for number, row in body:
        name = cell_at(row, column)
        if name not in names and _is_total_or_note(row, number == body[-1][0], names):
            log.decide(f"line {number} ({' '.join(row).strip()[:20]!r}) skipped")
            continue
        if header and any(map(is_number, row[len(header) :])):
            raise DataError(
                f"{label}, line {number}: {name!r} has more cells than the header. Put an amount "
                "that holds commas in quotes."
            )
        others = (cell for at, cell in enumerate(row) if at not in (column, place))
        side = min((_SIDES.get(cell.casefold(), 1.0) for cell in others), default=1.0)
        yield _Entry(number, name, cell_at(row, place), side)


def _decimal_mark(entries: Sequence[_Entry], separator: str, label: str, log: Log) -> str:
    decimal = proven_decimal(entry.amount for entry in entries)
    marked = (one for one in entries if re.search(r"\d[.,]\d", one.amount))
    unsure = next((one for one in marked if is_number(one.amount)), None)
    if decimal is None and unsure and separator != ",":
        raise DataError(
            f"{label}, line {unsure.line}: the mark in {unsure.amount!r} could stand for "
            "decimals or thousands. Write the amounts without marks for thousands, and with other "
            "than three decimals."
        )
    if decimal == ",":
        log.decide("decimal comma")
    return decimal or "."


def _amounts(
    entries: Sequence[_Entry], names: _Names, decimal: str, label: str
) -> dict[Hashable, float]:
    """The amounts by series. One error names all the faulty lines."""
    amounts: dict[Hashable, float] = {}
    lines: dict[Hashable, int] = {}
    faults = []
    for line, name, cell, side in entries:
        series, value = names.find(name), parse_number(cell, decimal)
        if series is None:
            faults.append(f"line {line}: no series is named {with_guess(name, names.series)}")
        elif series in lines:
            faults.append(f"line {line}: {name!r} is repeated from line {lines[series]}")
        elif value is None or not math.isfinite(value):
            fault = "is missing" if is_missing(cell) else f"is {cell[:40]!r}, not a number"
            faults.append(f"line {line}: the amount of {name!r} {fault}")
        else:
            amounts[series] = -abs(value) if side < 0.0 else value
        lines.setdefault(series, line)
    if faults:
        more = f"; and {len(faults) - _FAULTS_SHOWN} more" if len(faults) > _FAULTS_SHOWN else ""
        raise DataError(f"{label}, {'; '.join(faults[:_FAULTS_SHOWN])}{more}.")
    return amounts


def _check_one_unit(entries: Sequence[_Entry], label: str) -> None:
    nonzero = (one for one in entries if re.search("[1-9]", one.amount))
    units = {"".join(_UNIT.findall(one.amount)): one for one in nonzero}
    if len(units) > 1 and ("%" in units or len(units.keys() - {""}) > 1):
        shown = listed(f"{one.amount!r} (line {one.line})" for one in units.values())
        raise DataError(f"{label} has amounts in different units: {shown}. Give all in one.")


def read_positions(path: Input, series: Sequence[Hashable]) -> tuple[dict[Hashable, float], str]:
    """The amounts by series, and a line that says how they were read."""
    names, log = _Names(series), Log()
    file, tables = open_one_file(path, log), {}
    label = file.name
    for mark, lines in read_lines(file, log).items():
        kept = [line for line in lines if any(line[1]) and not _is_comment(line[1], names)]
        tables[mark] = _one_a_line(kept, names)
    separator = max(tables, key=lambda mark: _score(tables[mark], names), default="")
    lines = tables.get(separator, [])
    if len(separator) > 1 and len(tables) > 1:
        log.decide(separator)  # It names the sheet.
    entries = list(_entries(lines, names, label, log)) if lines else []
    if not entries:
        raise DataError(f"{label} has no positions. Give a name and an amount on each line.")
    amounts = _amounts(entries, names, _decimal_mark(entries, separator, label, log), label)
    _check_one_unit(entries, label)
    return amounts, log.describe(f"{label}: {counted(len(amounts), 'position')}")
