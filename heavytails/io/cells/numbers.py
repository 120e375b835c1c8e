"""Numbers as people write them: marks, signs, currencies, percentages and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING_SPELLINGS = (
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", ":", "\\N"),
    *("NA", "N/A", "n/a", "N.A.", "#N/A", "#NA", "<NA>", "#N/A N/A", "ND", "N/D", "k.A."),
    *("NaN", "nan", "-nan", "NaT", "NULL", "null", "None", "nil", "missing"),
    *("#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV", "#WERT!"),
    *("n.a", "N.D.", "n.v.", "(null)", "undefined", "\u2212"),
)
_MISSING = frozenset(mark.casefold() for mark in MISSING_SPELLINGS)

_CODES = (
    "USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|BRL|MXN|ZAR|TRY|"
    "RUB|CZK|HUF|RON|ILS|AED|SAR|THB|IDR|MYR|PHP|TWD|VND|ARS|CLP|COP|RMB"
)
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[$£¥฿\u20a0-\u20bf]|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?|Rp|TL|Ft|[円元원])"
)
# A spreadsheet's error in any language, and the dash of its accounting format.
_SPREADSHEET_BLANK = re.compile(rf"#N/.*|#\S+[!?]|{_CURRENCY} *-|- *{_CURRENCY}")
_NUMBER = re.compile(
    rf"""
    (?P<bracket>\()? (?P<sign>[-+])? \ ? (?:{_CURRENCY}\ ?)? (?P<late_sign>[-+(])?
    (?P<digits> \d(?:[\d.,'\ ]*\d)?\.? | [.,]\d+ )
    (?:[eE](?P<exponent>[-+]?\d{{1,4}}))? (?P<scale>[kKMB])?
    \ ? (?: (?P<percent>%) | {_CURRENCY} )? (?P<end>[-)])?
    """,
    re.VERBOSE | re.ASCII,
)
_SCALES = {None: 0, "k": 3, "K": 3, "M": 6, "B": 9}
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_WHOLE_OR_POINT = re.compile(r"-?\d+(?:\.(?:\d\d?|\d{4,}))?", re.ASCII)
_PLAIN = {
    ".": re.compile(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", re.ASCII),
    ",": re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?", re.ASCII),
}
# Thousands come in threes; in India, in twos before the last three.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?"
    )
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200e": "", "\u200f": ""}
)


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual marks for a missing value."""
    return cell.casefold() in _MISSING or bool(_SPREADSHEET_BLANK.fullmatch(cell))


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    if cell.startswith(("'", '="')):  # Two ways to make a spreadsheet keep a number as text.
        cell = cell.lstrip("'=").strip('"')
    return _NUMBER.fullmatch(cell)


def _decimal_marks(cell: str) -> str:
    """The decimal marks under which a cell is a number: "", ".", "," or ".,"."""
    if _WHOLE_OR_POINT.fullmatch(cell):  # Most cells, and quickly.
        return "." if "." in cell else ".,"
    match = _match(cell)
    if match is None:
        return ".," if _INFINITY.fullmatch(cell) else ""
    return "".join(mark for mark in ".," if _DIGITS[mark].fullmatch(match["digits"]))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_decimal_marks(cell))


def parse_number(cell: str, decimal: str | None = None) -> float | None:
    """A cell's value, with a percent sign applied; NaN if it is missing; None if it is text.

    Without a `decimal` mark, both a comma and a point are taken for one.
    """
    if decimal is None:
        cell, decimal = cell.replace(",", "."), "."
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_missing(cell):
        return math.nan
    match = _match(cell)
    if match is None:
        return float(cell) if _INFINITY.fullmatch(cell) else None
    digits = _DIGITS[decimal].fullmatch(match["digits"])
    signs = "".join(match[part] or "" for part in ("bracket", "sign", "late_sign", "end"))
    if digits is None or signs not in ("", "+", "-", "()"):
        return None
    whole = digits["whole"].replace(digits["gap"], "") if digits["gap"] else digits["whole"]
    # Scaling through the exponent makes "1.1%" the very float that "0.011" is.
    exponent = int(match["exponent"] or 0) + _SCALES[match["scale"]] - 2 * bool(match["percent"])
    value = float(f"{whole or 0}.{digits['fraction'] or 0}e{exponent}")
    return value if signs in ("", "+") else -value


def proven_decimal(cells: Iterable[str], enough: int = 200) -> str | None:
    """The decimal mark, by a vote among the unambiguous cells: 1,5 has a vote, and 1,500 none."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and (marks := _decimal_marks(cell)) in votes:
            votes[marks] += 1
            if votes[marks] == enough:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
