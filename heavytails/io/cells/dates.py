"""Dates and times as people write them. One interpretation must fit the whole column."""

import datetime
import functools
import math
import re
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ..log import Log
from ..options import ReadOptions
from .months import is_month, month_numbers

Stamps = NDArray[np.datetime64]
Place = Callable[[int], str]  # Names the file and line of a cell.

UNIT = "datetime64[us]"
SERIAL_ORIGIN = "1899-12-30"  # The day that a spreadsheet counts as 0.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4}
_ZONES |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([AaPp])\.?[Mm]\.?)?"
CLOCK = re.compile(_CLOCK)
_TIME_AND_ZONE = re.compile(
    rf"(?:T|,?\s+){_CLOCK}\s*([A-Z][A-Za-z_/]*)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?:\s*[\[(].*[\])])?$"
)
# Times that stand inside the date or are joined to it, and how to put them behind it.
_ODD_TIMES = (
    (re.compile(r"(\d{8})[T ](\d\d)(\d\d)(\d\d)(Z?)"), r"\1 \2:\3:\4\5"),
    (re.compile(r"(\d\d[A-Za-z]{3}\d{2,4}):(\d\d:.*)"), r"\1 \2"),  # SAS.
    (re.compile(r"([^:]{6,}) (\d\d?)[- ]?([AaPp][Mm])"), r"\1 \2:00 \3"),
    # C's ctime.
    (re.compile(r"([A-Za-z ]+ \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})"), r"\1 \3 \2"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
    r"|^[^\W\d]+\.?,\s+(?=\d\d?[-/.])|\s\(\w{1,3}\)$",  # In any language, if set apart.
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.年년]\s?(\d\d?)[-/.月월]\s?(\d\d?)[日일.Z]?|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])\s?(\d\d?)\2\s?(\d{4}|\d\d)")
_MONTH = re.compile(r"(?P<year>[12]\d{3})(?:[-/:]|-?[Mm])(\d\d?)|(\d\d?)[-/]([12]\d{3})")
_QUARTER = re.compile(r"(\d{4})[-: ]?[Qq]([1-4])|[Qq]([1-4])[-/ ]?(\d{4})")
_HALF = re.compile(r"(\d{4})[- ]?[SH]([12])")
_WEEK = re.compile(r"(\d{4})[- ]?[Ww](\d\d?)(?:-?([1-7]))?")
_NUMERAL = re.compile(r"(\d+)(?:st|nd|rd|th|er)?")
_FILLER = re.compile(r"\b(?:del?|of|den|года|[dmr\u0433\u0440])\b|[\s.,'/-]")
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)


class _Day(NamedTuple):
    """A date's numbers. If `unordered`, the month and the day may be the other way round."""

    year: int
    month: int
    day: int
    unordered: bool = False
    month_name: str = ""  # In place of its number, which depends on the column's language.


class Timestamps(NamedTuple):
    """When each row of a table is.

    Attributes:
        when: Shape (rows,). Local times; or floats from a column such as t = 1, 2, 3; or, in a
            table with neither, the row numbers as integers.
        offsets: How far each local time is ahead of UTC, if the times have zones.
        columns: The columns that these came from.
    """

    when: NDArray[Any]
    offsets: NDArray[np.timedelta64] | None = None
    columns: tuple[int, ...] = ()

    @property
    def are_dates(self) -> bool:
        return self.when.dtype.kind == "M"

    @property
    def span(self) -> NDArray[Any]:
        return np.array([self.when.min(), self.when.max()])

    def take(self, rows: NDArray[np.intp]) -> "Timestamps":
        return Timestamps(self.when[rows], None if self.offsets is None else self.offsets[rows])


def looks_like_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. Bare numbers, such as 20240131, do not."""
    if not 6 <= len(cell) <= 80 or cell.isdigit():
        return False
    return bool(_ISO.fullmatch(cell)) or _parse_cell(cell)[1] is not None


@functools.lru_cache(maxsize=1 << 14)  # The files of a folder share their dates.
def _parse_cell(cell: str) -> tuple[bytes, str | None]:
    """Six packed floats, and the month's name: "" if it is a number, None if this is no date.

    The floats are the first four fields of `_Day`, the seconds since midnight and the seconds
    ahead of UTC, with NaN for what is not valid. Packed, a column of them joins quickly.
    """
    date, *time = _split_time(cell)
    day = _day(date)
    packed = struct.pack("6d", *(day[:4] if day else [math.nan] * 4), *time)
    return packed, day.month_name if day else None


def _split_time(cell: str) -> tuple[str, float, float]:
    """The date's text, the seconds since midnight (NaN if impossible), and those ahead of UTC."""
    for spelling, usual in _ODD_TIMES:
        if odd := spelling.fullmatch(cell):
            cell = odd.expand(usual)
    match = _TIME_AND_ZONE.search(cell) if ":" in cell else None
    if match is None:
        return cell, 0.0, 0.0
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    seconds = float((second or "0").replace(",", "."))
    offset = 3600 * _ZONES.get(zone, 0)
    if sign:
        offset = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    possible = hours <= 24 and int(minute) < 60 and seconds < 61
    time = 3600 * hours + 60 * int(minute) + seconds if possible else math.nan
    return cell[: match.start()], time, offset


def _day(text: str) -> _Day | None:
    text = _WEEKDAY.sub("", text.removeprefix("'"))
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, match.groups()))
        return _Day(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        return _Day(int(match[4]), int(match[1]), int(match[3]), unordered=True)
    if match := _MONTH.fullmatch(text):
        return _Day(int(match[1] or match[4]), int(match[2] or match[3]), 1)
    if match := _QUARTER.fullmatch(text):
        return _Day(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)
    if match := _HALF.fullmatch(text):
        return _Day(int(match[1]), 6 * int(match[2]) - 5, 1)
    if match := _WEEK.fullmatch(text):
        try:
            date = datetime.date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
        except ValueError:
            return _Day(int(match[1]), 0, 0)
        return _Day(date.year, date.month, date.day)
    return _day_with_month_name(text)


def _day_with_month_name(text: str) -> _Day | None:
    numbers = _NUMERAL.findall(text)
    if len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    *day, year = numbers
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    name = _FILLER.sub("", _NUMERAL.sub(" ", text))
    return _Day(int(year), 0, int(day[0]) if day else 1, False, name) if is_month(name) else None


def plain_iso(cells: Sequence[Any]) -> Stamps | None:
    """The fast path: NumPy's parser, if all the cells have one form of ISO 8601 without a zone."""
    if not _ISO.fullmatch(str(cells[0])):
        return None
    try:
        form = cells[0].encode().translate(_ZEROED)
        is_uniform = "".join(cells).encode().translate(_ZEROED) == form * len(cells)
        return np.array(cells, dtype=UNIT) if is_uniform else None
    except (TypeError, ValueError):
        return None


def parse_dates(texts: list[str], options: ReadOptions, place: Place, log: Log) -> Timestamps:
    """The timestamps of a column's distinct cells."""

    def refuse(bad: Any, problem: str = "is not a date") -> None:
        for position in np.flatnonzero(bad)[:1]:
            if not texts[position]:
                raise DataError(f"{place(position)} has no date. Add it or remove the row.")
            raise DataError(
                f"{place(position)}: {texts[position][:60]!r} {problem}. Correct it or remove the "
                f"row; if all the dates are so spelt, give their {option('date_format')}; if they "
                f"are in another column, name it with {option('date_column')}."
            )

    if options.date_format is not None:
        return _with_format(texts, options.date_format, refuse)
    if (stamps := plain_iso(texts)) is not None:
        return Timestamps(stamps)
    packed, names = zip(*map(_parse_cell, texts), strict=True)
    numbers = np.frombuffer(b"".join(packed)).reshape(-1, 6).T
    refuse(np.isnan(numbers).any(axis=0))
    (year, month, day, unordered), (seconds, offsets) = numbers[:4].astype(np.int64), numbers[4:]
    if any(names):
        months = month_numbers({*names} - {""}) | {"": 0}
        month += [months.get(name, -1) for name in names]
        refuse(month < 0, "names different months in different languages")
    stamps, order = assemble(_with_century(year), month, day), ""
    if unordered.any():
        swapped = np.where(unordered, assemble(_with_century(year), day, month), stamps)
        day_first = options.day_first
        if day_first is None:
            if unordered.all() and (year < 100).all():
                year_first = assemble(_with_century(month), day, year)
                refuse(_spans_least(year_first, stamps, swapped), "may start or end with its year")
            example = texts[int(np.argmax(unordered & (month != day)))]
            day_first = _evident_day_first(month[unordered > 0], day[unordered > 0], example)
        if day_first is None:
            day_first = _monthly_day_first(swapped, stamps, example, place(0), log)
        stamps, order = (swapped, "day first") if day_first else (stamps, "month first")
        log.decide(f"dates {order}")
    refuse(np.isnat(stamps), f"is not a date when read {order}" if order else "is not a date")
    return Timestamps(stamps + _duration(seconds), _duration(offsets) if offsets.any() else None)


def _spans_least(stamps: Stamps, *others: Stamps) -> bool:
    """Whether one interpretation of a column is valid, and spans less time than the valid others.

    24-01-31 is a date with the year at either end, but the wrong end scatters the rows.
    """
    spans = [np.ptp(other) for other in others if not np.isnat(other).any()]
    return not np.isnat(stamps).any() and all(np.ptp(stamps) < span for span in spans)


def _evident_day_first(leading: NDArray[Any], second: NDArray[Any], example: str) -> bool | None:
    """Whether the day leads, if a number over 12 or the spelling shows it."""
    if (leading > 12).any() or (second > 12).any():
        return bool((leading > 12).sum() >= (second > 12).sum())
    # No country writes the month first with dots.
    return True if (leading == second).all() or re.match(r"\d+\.", example) else None


def _monthly_day_first(by_day: Stamps, by_month: Stamps, cell: str, place: str, log: Log) -> bool:
    """Whether the day leads, if one order makes the dates monthly or quarterly for over a year."""
    for day_first, stamps in ((True, by_day), (False, by_month)):
        months = np.sort(stamps.astype("datetime64[M]").astype(np.int64))
        if set(np.diff(months).tolist()) in ({1}, {3}) and np.ptp(months) >= 12:
            log.warn("date_order", place, cell)
            return day_first
    problem = f"dates such as {cell!r} could be day first or month first"
    choices = f"{option('day_first', True)} or {option('day_first', False, '--month-first')}"
    raise DataError(f"{place}: {problem}. Say which with {choices}.")


def _duration(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _with_lost_zeros(texts: list[str], spelling: str) -> list[str]:
    """Restore the zeros that a spreadsheet drops: 1112024 is 01112024, and 2024.1 is 2024.10."""
    if re.fullmatch("(%[dmyY])+", spelling):
        width = len(spelling) + 2 * spelling.count("%Y")
        return [text.zfill(width) if text else text for text in texts]
    if spelling == "%m.%Y":
        return [re.sub(r"(?<=\.)\d+", lambda year: year[0].ljust(4, "0"), text) for text in texts]
    if spelling == "%Y.%m" and any(".0" in text for text in texts):
        return [text.ljust(7, "0") for text in texts]
    return texts


def _with_format(texts: list[str], spelling: str, refuse: Callable[..., None]) -> Timestamps:
    texts = _with_lost_zeros(texts, spelling)
    try:
        stamps = pd.to_datetime(texts, format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise DataError(f"{option('date_format', spelling)} is not usable: {error}") from error
    refuse(stamps.isna(), f"does not match {spelling}")
    if "%z" not in spelling.lower():
        return Timestamps(_local(stamps))
    # One at a time, as an index of pandas cannot hold several zones.
    zoned = (pd.to_datetime(text, format=spelling) for text in texts)
    local = np.array([stamp.tz_localize(None) for stamp in zoned], dtype=UNIT)
    return Timestamps(local, local - _local(stamps))


def _local(stamps: pd.DatetimeIndex) -> Stamps:
    return stamps.tz_localize(None).to_numpy().astype(UNIT)


def from_index(stamps: pd.DatetimeIndex) -> Timestamps:
    """pandas' timestamps of any zone and unit, in the form that parsed text has."""
    local = _local(stamps)
    return Timestamps(local, local - _local(stamps.tz_convert("UTC")) if stamps.tz else None)


def assemble(year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]) -> Stamps:
    """Dates from their numbers, with NaT for those that no calendar has."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(UNIT), np.datetime64("NaT", "us"))


def _with_century(year: NDArray[np.int64]) -> NDArray[np.int64]:
    """Complete two-digit years, each to the latest match that is no later than next year."""
    latest = datetime.date.today().year + 1
    return np.where(year < 100, latest - (latest - year) % 100, year)


def are_whole(values: NDArray[np.float64]) -> bool:
    return bool((values == np.round(values)).all())


def numeric_dates(
    values: NDArray[np.float64], named: bool, origin: str = SERIAL_ORIGIN
) -> tuple[Stamps, str] | None:
    """Dates written as numbers, and their spelling. Some need a column `named` as dates."""
    if not values.size or not np.isfinite(values).all():
        return None
    low, high = values.min(), values.max()
    if are_whole(values) and high < 3e7:
        whole, one = values.astype(np.int64), np.ones(values.size, np.int64)
        if low >= 17000101 and high <= 22001231:
            return assemble(whole // 10000, whole // 100 % 100, whole % 100), "YYYYMMDD"
        if low >= 170001 and high <= 220012:
            return assemble(whole // 100, whole % 100, one), "YYYYMM"
        if low >= 1700 and high <= 2200 and (named or np.ptp(whole) == np.unique(whole).size - 1):
            return assemble(whole, one, one), "years"
    if named and low >= 10_000 and high < 80_000:
        since = _duration(np.round(values * 86_400))
        return np.datetime64(origin, "us") + since, "spreadsheet serial numbers"
    if named and low >= 17000101e6 and high < 22010101e6:
        digits = values.astype(np.int64).astype(str)
        stamps = pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce")
        return _local(stamps), "YYYYMMDDhhmmss"
    return _unix_times(values, named)


def _unix_times(values: NDArray[np.float64], named: bool) -> tuple[Stamps, str] | None:
    """Unix times. Vendors mix units in one file, so from 1979 on each size gives its own unit."""
    units = np.array(["seconds", "milliseconds", "microseconds", "ns"])
    steps = np.searchsorted([5e9, 5e12, 5e15], values)
    if (values / 1000.0**steps)[values != 0].min(initial=np.inf) < 3e8:
        steps[:] = steps.max()
    seconds = values / 1000.0**steps
    if not (1e8 < seconds.max() < 5e9 and seconds.min() > (-5e9 if named else 6e8)):
        return None
    since = np.round(values * 1000.0 ** (2 - steps)).astype("timedelta64[us]")
    return np.datetime64(0, "us") + since, " and ".join(units[np.unique(steps)]) + " since 1970"
