"""Turns the header rows into one name a column."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from .vocabulary import CLOSE, DATE, FIELD, SERIES, UNIT, has_percent_unit, is_unit, word

Row = list[str]
Fields = list[tuple[str, str]]  # Each column's ticker and field; both "" if it has none.

_JOINT = re.compile(r"[._ :|-]+")
_TUPLE = re.compile(r"\('(.*)', '(.*)'\)")
_COPY_NUMBER = re.compile(r"\.\d+$")
_BRACKETED = re.compile(r"\((.+)\)$")
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b.*")  # As in a row "Updated".
_SIDE_BY_SIDE = 4  # The most dates, row numbers and the like that stand before the prices.


class Header(NamedTuple):
    """Column names; and, for several prices of each ticker, each column's ticker and field."""

    names: list[str]
    fields: Fields | None = None
    percent: frozenset[int] = frozenset()  # The columns whose name or unit says percent.
    written: bool = True  # False if the file has no header.


def make_header(rows: list[Row], width: int) -> Header:
    """The header in `rows`, the top row first. Without rows, columns are numbered from 0."""
    if not rows:
        return Header([str(position) for position in range(width)], written=False)
    rows = [[*map(_tidy, row[:width]), *[""] * (width - len(row))] for row in rows]
    if len(rows) == 1 and _TUPLE.fullmatch(rows[0][-1]):  # Two levels, as Python prints them.
        pairs = [match.groups() if (match := _TUPLE.fullmatch(c)) else (c, "") for c in rows[0]]
        rows = [list(level) for level in zip(*pairs, strict=True)]
    if levels := _ticker_and_field_rows(rows):
        return _two_level_header(rows, *levels)
    position = _names_row(rows)
    names = rows[position]
    percent = {i for row in rows[position:] for i, cell in enumerate(row) if has_percent_unit(cell)}
    if position and not _distinct(names[1:]):
        groups = _ffill(rows[position - 1])
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]
    if not names[0]:
        names = [rows[-1][0], *names[1:]]  # pandas puts the index's name on a row of its own.
    return Header(names, _split_names(names), frozenset(percent))


def _tidy(cell: str) -> str:
    """A name without line breaks, a comment mark, or the apostrophe that escapes a formula."""
    cell = " ".join(cell.lstrip("\ufeff").split()).removeprefix("# ")
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _distinct(cells: Row) -> bool:
    filled = list(filter(None, cells))
    return len(set(filled)) == len(filled)


def _ffill(row: Row) -> Row:
    """Each name repeated over the empty cells after it, as merged cells leave them."""
    return row[:1] + list(itertools.accumulate(row[1:], lambda last, cell: str(cell or last)))


def _names_row(rows: list[Row]) -> int:
    """The row that names the columns best, as against titles, groups and units."""

    def score(position: int) -> tuple[bool, int, bool, bool, int]:
        row = rows[position]
        cells = [cell for cell in row[1:] or row if cell and not _STAMP.fullmatch(cell)]
        only_units = all(map(is_unit, cells))
        has_date = word(row[0]) in DATE or word(row[-1]) in DATE
        return has_date and bool(cells), len(set(cells)), not only_units, not row[0], position

    return max(range(len(rows)), key=score) if len(rows) > 1 else 0


def _ticker_and_field_rows(rows: list[Row]) -> tuple[Row, Row] | None:
    """The row of tickers and the row of fields (Open, Close, ...) of a two-level header."""
    if len(rows) < 2:
        return None
    for fields in rows:
        words = [word(cell) for cell in fields[1:] if cell]
        if CLOSE.isdisjoint(words) or 2 * sum(name in FIELD for name in words) <= len(words):
            continue
        others = [row for row in rows if row is not fields and any(row[1:])]
        for tickers in sorted(others, key=lambda row: word(row[0]) not in SERIES):
            cells = [*zip(_ffill(tickers), _ffill(fields), tickers, fields, strict=True)][1:]
            if not _distinct([f"{ticker} {name}" for ticker, name, *own in cells if any(own)]):
                continue
            # Over one set of prices, a row of units or a title could pass for tickers.
            named = word(tickers[0]) in SERIES
            is_one = not tickers[0] and len(set(tickers[1:])) == 1 and word(tickers[1]) not in UNIT
            if named or is_one or not _distinct(_ffill(fields)[1:]):
                return tickers, fields
    return None


def _two_level_header(rows: list[Row], tickers: Row, fields: Row) -> Header:
    """Names such as "AAPL Close". A column of dates or row labels gets no ticker and no field."""
    names, pairs = [], []
    if not tickers[1] and word(fields[0]) in DATE:  # Each ticker stands over its own dates.
        tickers = ["", tickers[0], *tickers[2:]]
    for position, (ticker, name) in enumerate(zip(_ffill(tickers), _ffill(fields), strict=True)):
        cells = [row[position] for row in rows if row[position]]
        is_key = position < _SIDE_BY_SIDE and any(word(cell) in DATE for cell in cells)
        if position == 0 and word(name) in FIELD - {"price"} and ticker and not is_key:
            is_key = word(ticker) in SERIES
        elif position == 0 or not cells:
            is_key = True
        key_name = next((cell for cell in cells if word(cell) in DATE), "")
        names.append(key_name if is_key else f"{ticker} {name}")
        pairs.append(("", "") if is_key else (ticker, name))
    return Header(names, pairs)


def _split_names(names: Row) -> Fields | None:
    """Tickers and fields from names such as "AAPL.Close" or "Adj Close_AAPL"."""
    if not re.search("close|price|last", " ".join(names), re.IGNORECASE):
        return None
    if blocks := _repeated_fields(names):
        return blocks
    pairs = [_split_name(name) for name in names]
    found = [word(name) for _, name in pairs if name]
    has_fields = len(set(found)) > 1 and not CLOSE.isdisjoint(found)
    return pairs if has_fields and 2 * len(found) > len(names) else None


def _repeated_fields(names: Row) -> Fields | None:
    """Tickers and fields where each field comes again, as "Close (B)", "Close.1" or "Close"."""
    fields = [_BRACKETED.sub("", _COPY_NUMBER.sub("", name)).strip() for name in names]
    counts = Counter(map(word, fields))
    repeated = {name for name, count in counts.items() if count > 1} & FIELD
    if len(repeated) < 2 or repeated.isdisjoint(CLOSE):
        return None
    pairs, seen = [], Counter[str]()
    for name, field in zip(names, fields, strict=True):
        bracketed = _BRACKETED.search(name)
        ticker = bracketed[1] if bracketed else str(seen[word(field)])
        pairs.append((ticker, field) if word(field) in FIELD else ("", ""))
        seen[word(field)] += 1
    return pairs if _distinct([" ".join(pair).strip() for pair in pairs]) else None


def _split_name(name: str) -> tuple[str, str]:
    if word(name) in FIELD:
        return "", ""
    cuts = [(name[: joint.start()], name[joint.end() :]) for joint in _JOINT.finditer(name)]
    for ticker, rest in [*cuts, *((after, before) for before, after in reversed(cuts))]:
        if ticker and word(rest) in FIELD:
            return ticker, rest
    return "", ""
