"""Dates and times as people write them. One reading must fit the whole column."""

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

from ...errors import DataError
from ..log import Log
from ..options import ReadOptions, hint
from .months import is_month, month_numbers

Stamps = NDArray[np.datetime64]
Place = Callable[[int], str]  # Names the file and line of a row.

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
    (
        re.compile(r"([A-Za-z ]+ \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})"),
        r"\1 \3 \2",
    ),  # C's ctime.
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


class Moments(NamedTuple):
    """What clocks showed; and, if they were in any zone, how far ahead of UTC."""

    local: Stamps
    offsets: NDArray[np.timedelta64] | None = None

    def take(self, rows: NDArray[np.intp]) -> "Moments":
        return Moments(self.local[rows], None if self.offsets is None else self.offsets[rows])


class _Time(NamedTuple):
    seconds: float = 0.0
    offset: float = 0.0  # Seconds ahead of UTC.


def looks_like_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. Bare numbers, such as 20240131, do not."""
    if not 6 <= len(cell) <= 80 or cell.isdigit():
        return False
    return bool(_ISO.fullmatch(cell)) or not math.isnan(
        struct.unpack_from("d", _numbers_in(cell))[0]
    )


@functools.lru_cache(maxsize=1 << 14)
def _day_in(cell: str) -> _Day | None:
    return _day(_without_time(cell)[0])


@functools.lru_cache(maxsize=1 << 14)  # The files of a folder share their dates.
def _numbers_in(cell: str) -> bytes:
    """The numbers of a cell's `_Day` and `_Time`, packed; NaN for those that it lacks."""
    date, time = _without_time(cell)
    day = _day(date)
    return struct.pack("6d", *(day[:4] if day else [math.nan] * 4), *(time or [math.nan] * 2))


def _without_time(cell: str) -> tuple[str, _Time | None]:
    """The date's text, and the time; None for a time that no clock shows."""
    for spelling, usual in _ODD_TIMES:
        if odd := spelling.fullmatch(cell):
            cell = odd.expand(usual)
    match = _TIME_AND_ZONE.search(cell) if ":" in cell else None
    if match is None:
        return cell, _Time()
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    seconds = float((second or "0").replace(",", "."))
    offset = 3600 * _ZONES.get(zone, 0)
    if sign:
        offset = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    possible = hours <= 24 and int(minute) < 60 and seconds < 61
    time = _Time(3600 * hours + 60 * int(minute) + seconds, offset)
    return cell[: match.start()], time if possible else None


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
    """The moments, quickly, if all the cells are of one form of ISO 8601 without a zone."""
    if not _ISO.fullmatch(str(cells[0])):
        return None
    try:
        form = cells[0].encode().translate(_ZEROED)
        is_uniform = "".join(cells).encode().translate(_ZEROED) == form * len(cells)
        return np.array(cells, dtype=UNIT) if is_uniform else None
    except (TypeError, ValueError):
        return None


def parse_dates(texts: list[str], options: ReadOptions, place: Place, log: Log) -> Moments:
    """The moments that a column's distinct cells name."""

    def fail(position: int, problem: str = "is not a date") -> DataError:
        if not texts[position]:
            return DataError(f"{place(position)} has no date. Add it or remove the row.")
        return DataError(
            f"{place(position)}: {texts[position][:60]!r} {problem}. Correct it or remove the "
            f"row; if all the dates are so spelt, give their {hint('date_format')}; if they are "
            f"in another column, name it with {hint('date_column')}."
        )

    if options.date_format is not None:
        return _with_format(texts, options.date_format, fail)
    if (stamps := plain_iso(texts)) is not None:
        return Moments(stamps)
    numbers = np.frombuffer(b"".join(map(_numbers_in, texts))).reshape(-1, 6).T
    for position in np.flatnonzero(np.isnan(numbers).any(axis=0))[:1]:
        raise fail(position)
    calendar = _Calendar(numbers[:4], texts, place(0), fail).settle(options.day_first, log)
    seconds, offsets = numbers[4:]
    return Moments(calendar + _duration(seconds), _duration(offsets) if offsets.any() else None)


def _duration(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _with_lost_zeros(texts: list[str], spelling: str) -> list[str]:
    """A spreadsheet stores 01112024 as 1112024, and the month 2024.10 as 2024.1."""
    if re.fullmatch("(%[dmyY])+", spelling):
        width = len(spelling) + 2 * spelling.count("%Y")
        return [text.zfill(width) if text else text for text in texts]
    if spelling == "%m.%Y":
        return [re.sub(r"(?<=\.)\d+", lambda year: year[0].ljust(4, "0"), text) for text in texts]
    if spelling == "%Y.%m" and any(".0" in text for text in texts):
        return [text.ljust(7, "0") for text in texts]
    return texts


def _with_format(texts: list[str], spelling: str, fail: Callable[..., DataError]) -> Moments:
    texts = _with_lost_zeros(texts, spelling)
    try:
        stamps = pd.to_datetime(texts, format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise DataError(f"{hint('date_format', spelling)} is not usable: {error}") from error
    if stamps.hasnans:
        raise fail(int(np.argmax(stamps.isna())), f"does not match {spelling}")
    utc = stamps.tz_localize(None).to_numpy().astype(UNIT)
    if "%z" not in spelling.lower():
        return Moments(utc)
    # One at a time, as an index of pandas cannot hold several zones.
    zoned = (pd.to_datetime(text, format=spelling) for text in texts)
    local = np.array([stamp.tz_localize(None) for stamp in zoned], dtype=UNIT)
    return Moments(local, local - utc)


def stored_moments(stamps: pd.DatetimeIndex) -> Moments:
    """Timestamps of any zone and unit, on the same footing as parsed text."""
    local = stamps.tz_localize(None).to_numpy().astype(UNIT)
    if stamps.tz is None:
        return Moments(local)
    return Moments(local, local - stamps.tz_convert(None).to_numpy().astype(UNIT))


def assemble(year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]) -> Stamps:
    """Dates from their numbers, with NaT for those that no calendar has."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(UNIT), np.datetime64("NaT", "us"))


def _with_century(year: NDArray[np.int64]) -> NDArray[np.int64]:
    """A two-digit year is the latest such year that is not beyond the next."""
    latest = datetime.date.today().year + 1
    return np.where(year < 100, latest - (latest - year) % 100, year)


class _Calendar:
    """Settles which of a column's numbers are its days, months and years."""

    def __init__(
        self,
        days: NDArray[np.float64],
        texts: list[str],
        place: str,
        fail: Callable[..., DataError],
    ) -> None:
        self.year, self.month, self.day, unordered = days.astype(np.int64)
        spelt = ((at, _day_in(texts[at])) for at in np.flatnonzero(self.month == 0).tolist())
        names = {at: day.month_name for at, day in spelt if day and day.month_name}
        months = month_numbers({*names.values()})
        for position, name in names.items():
            if name not in months:
                raise fail(position, "names different months in different languages")
            self.month[position] = months[name]
        self.unordered = unordered.astype(bool)
        self.texts, self.place, self.fail = texts, place, fail

    def settle(self, day_first: bool | None, log: Log) -> Stamps:
        if day_first is None and self.unordered.any():
            self._refuse_if_year_may_lead()
            day_first = self._guess_day_first(log)
        stamps = self._read(bool(day_first))
        order = "day first" if day_first else "month first"
        if np.isnat(stamps).any():
            position = int(np.argmax(np.isnat(stamps)))
            how = f" when read {order}" if self.unordered[position] else ""
            raise self.fail(position, f"is not a date{how}")
        if self.unordered.any():
            log.decide(f"dates {order}")
        return stamps

    def _read(self, day_first: bool) -> Stamps:
        swap = self.unordered & day_first
        month, day = np.where(swap, self.day, self.month), np.where(swap, self.month, self.day)
        return assemble(_with_century(self.year), month, day)

    def _refuse_if_year_may_lead(self) -> None:
        """24-01-31 is a date either way; the true reading is the one that keeps rows together."""
        if not (self.unordered & (self.year < 100)).all():
            return
        year_first = assemble(_with_century(self.month), self.day, self.year)
        year_last = [self._read(True), self._read(False)]
        spans = [np.ptp(stamps) for stamps in year_last if not np.isnat(stamps).any()]
        if not np.isnat(year_first).any() and all(np.ptp(year_first) < span for span in spans):
            raise self.fail(0, "may start or end with its year")

    def _guess_day_first(self, log: Log) -> bool:
        leading, second = self.month[self.unordered], self.day[self.unordered]
        if (leading > 12).any() or (second > 12).any():
            return bool((leading > 12).sum() >= (second > 12).sum())
        example = self.texts[int(np.argmax(self.unordered & (self.month != self.day)))]
        if (leading == second).all() or re.match(r"\d+\.", example):
            return True  # No country writes the month first with dots.
        cure = "day_first=True (--day-first) or day_first=False (--month-first)"
        for day_first in (True, False):
            if _is_monthly(self._read(day_first)):
                log.doubt_file(
                    "date_order",
                    self.place,
                    example,
                    "Dates that could be day first or month first",
                    f"They were read so that they are monthly; {cure} settles it.",
                )
                return day_first
        raise DataError(
            f"{self.place}: dates such as {example!r} could be day first or month first. "
            f"Say which with {cure}."
        )


def _is_monthly(stamps: Stamps) -> bool:
    """Whether the dates step evenly by a month or a quarter, for more than a year."""
    months = np.sort(stamps.astype("datetime64[M]").astype(np.int64))
    steps = set(np.diff(months).tolist())
    return steps in ({1}, {3}) and bool(np.ptp(months) >= 12)


def numeric_dates(
    values: NDArray[np.float64], named: bool, origin: str = SERIAL_ORIGIN
) -> tuple[Stamps, str] | None:
    """Dates written as numbers, and their spelling. Some need a column `named` as dates."""
    if not values.size or not np.isfinite(values).all():
        return None
    low, high = values.min(), values.max()
    if (values == np.round(values)).all() and high < 3e7:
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
        stamps = pd.to_datetime(
            values.astype(np.int64).astype(str), format="%Y%m%d%H%M%S", errors="coerce"
        )
        return stamps.to_numpy().astype(UNIT), "YYYYMMDDhhmmss"
    return _unix_times(values, named)


def _unix_times(values: NDArray[np.float64], named: bool) -> tuple[Stamps, str] | None:
    """Vendors change the unit within a file, so from 1979 on each number's size gives its own."""
    units = np.array(["seconds", "milliseconds", "microseconds", "ns"])
    steps = np.searchsorted([5e9, 5e12, 5e15], values)
    if (values / 1000.0**steps)[values != 0].min(initial=np.inf) < 3e8:
        steps[:] = steps.max()
    seconds = values / 1000.0**steps
    if not (1e8 < seconds.max() < 5e9 and seconds.min() > (-5e9 if named else 6e8)):
        return None
    since = np.round(values * 1000.0 ** (2 - steps)).astype("timedelta64[us]")
    return np.datetime64(0, "us") + since, " and ".join(units[np.unique(steps)]) + " since 1970"
