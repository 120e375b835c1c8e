"""Dates and times as people write them. One reading must fit the whole column."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ..doubts import Log
from ..options import ReadOptions, hint
from .vocabulary import word

Stamps = NDArray[np.datetime64]
Place = Callable[[int], str]  # Names the file and line of a row.

UNIT = "datetime64[us]"
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro",
    "february februar fevrier febrero febbraio fevereiro",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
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
_TOKEN = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d_]+)")


class _Day(NamedTuple):
    """A date's numbers. If `unordered`, the month and the day may be the other way round."""

    year: int
    month: int
    day: int
    unordered: bool = False


class _Time(NamedTuple):
    seconds: float = 0.0
    offset: float = 0.0  # Seconds ahead of UTC.


def looks_like_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. Bare numbers, such as 20240131, do not."""
    if not 6 <= len(cell) <= 80 or cell.isdigit():
        return False
    return bool(_ISO.fullmatch(cell)) or _day(_without_time(cell)[0]) is not None


def month_number(name: str) -> int | None:
    """From 1 to 12, for a month's name."""
    return _MONTHS.get(word(name))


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
    return _day_with_month_name(text)


def _day_with_month_name(text: str) -> _Day | None:
    tokens = _TOKEN.findall(text)
    numbers = [number for number, _ in tokens if number]
    names = [word(name) for _, name in tokens if name and name not in ("de", "of")]
    if len(names) != 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    *day, year = numbers
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    return _Day(int(year), _MONTHS[names[0]], int(day[0]) if day else 1)


def parse_dates(cells: Sequence[str], options: ReadOptions, place: Place, log: Log) -> Stamps:
    """The moments that `cells` name, without a time zone."""
    codes, uniques = pd.factorize(np.asarray(cells, dtype=object))
    texts: list[str] = uniques.tolist()

    def fail(position: int, problem: str = "is not a date") -> DataError:
        row = int(np.argmax(codes == position))
        if not texts[position]:
            return DataError(f"{place(row)} has no date. Add it or remove the row.")
        return DataError(
            f"{place(row)}: {texts[position][:60]!r} {problem}. Correct it, give the spelling "
            f"with {hint('date_format')}, or name the column with {hint('date_column')}."
        )

    if options.date_format is not None:
        return _with_format(texts, options.date_format, fail)[codes]
    if all(map(_ISO.fullmatch, texts)):
        stamps = pd.to_datetime(texts, format="ISO8601", errors="coerce")
        if not stamps.hasnans:
            return stamps.to_numpy().astype(UNIT)[codes]
    days, times = [], []
    for position, text in enumerate(texts):
        date_text, time = _without_time(text)
        day = _day(date_text)
        if day is None or time is None:
            raise fail(position)
        days.append(day)
        times.append(time)
    calendar = _Calendar(days, texts, place(0), fail).settle(options.day_first, log)
    seconds, offsets = np.array(times).T
    return _in_one_zone(calendar + _duration(seconds), _duration(offsets), log)[codes]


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


def _with_format(texts: list[str], spelling: str, fail: Callable[..., DataError]) -> Stamps:
    texts = _with_lost_zeros(texts, spelling)
    try:
        stamps = pd.to_datetime(texts, format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise DataError(f"{hint('date_format', spelling)} is not usable: {error}") from error
    if stamps.hasnans:
        raise fail(int(np.argmax(stamps.isna())), f"does not match {spelling}")
    return stamps.tz_localize(None).to_numpy().astype(UNIT)


def _in_one_zone(local: Stamps, offsets: NDArray[np.timedelta64], log: Log) -> Stamps:
    """Daily rows keep their local date. Others go to UTC, where no hour comes twice."""
    if not offsets.any():
        return local
    if np.ptp(local - local.astype("datetime64[D]")) == np.timedelta64(0, "us"):
        return local
    log.decide("times in UTC")
    return local - offsets


def without_zone(stamps: pd.DatetimeIndex, log: Log) -> Stamps:
    """Timestamps of any zone and unit, on the same footing as parsed text."""
    local = stamps.tz_localize(None).to_numpy().astype(UNIT)
    if stamps.tz is None:
        return local
    return _in_one_zone(local, local - stamps.tz_convert(None).to_numpy().astype(UNIT), log)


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
        self, days: list[_Day], texts: list[str], place: str, fail: Callable[..., DataError]
    ) -> None:
        self.year, self.month, self.day, unordered = np.array(days, dtype=np.int64).T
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


def numeric_dates(values: NDArray[np.float64], named: bool) -> tuple[Stamps, str] | None:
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
        return np.datetime64("1899-12-30", "us") + since, "spreadsheet serial numbers"
    if named and low >= 17000101e6 and high < 22010101e6:
        stamps = pd.to_datetime(
            values.astype(np.int64).astype(str), format="%Y%m%d%H%M%S", errors="coerce"
        )
        return stamps.to_numpy().astype(UNIT), "YYYYMMDDhhmmss"
    for power, unit in ((0, "seconds"), (3, "milliseconds"), (6, "microseconds"), (9, "ns")):
        if 1e8 < high / 10**power < 5e9 and (named or low / 10**power > 6e8):
            since = np.round(values * 10.0 ** (6 - power)).astype("timedelta64[us]")
            return np.datetime64(0, "us") + since, f"{unit} since 1970"
    return None
