"""What the reader decided, skipped and warns of, and the text of each kind of warning."""

import functools
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments import OptionField, option
from ..errors import DataWarning, some_names

ALL_SERIES = "all series"

_CASES_SHOWN = 3
_OF_ALL_SERIES = ("undated_prices", "levels")  # Kinds whose cases name the input instead.

# By kind: what was found, where, and the remedy. The placeholder takes the most serious cases.
# A field such as {option:kind=values} names an option, and {keep} the one that stops cleaning.
WARNINGS = {
    "not_positive": "Zero, negative or infinite prices: {}. They count as missing. If these are "
    "not prices, use {option:kind=values}.",
    "negative_close": "Adjusted prices below zero, which give no returns: {}. The prices that "
    "were taken may lack splits and dividends; {option:field} chooses.",
    "gap": "Gaps in prices: {}. No return bridges them, unless {option:max_gap} is raised.",
    "no_rows": "Long gaps between one row and the next: {}. Check the dates on both sides. In "
    "prices no return bridges them, unless {option:max_gap} is raised.",
    "bad_price": "Prices that jump and are at once restored: {}. They count as missing; "
    "{keep} keeps them.",
    "filled_days": "Prices filled forward over days of no trading: {}. They were skipped; "
    "{keep} keeps them.",
    "untraded": "Rows with no volume that repeat the last price: {}. They were skipped; "
    "{keep} keeps them.",
    "frequency": "Stretches at another frequency: {}. They were skipped. Prices can be read at the "
    "slower one, with {option:every=W} or {option:every=M}.",
    "unfinished": "Series that stop inside a week or month: {}. That period was left out; "
    "{keep} keeps it.",
    "split": "Jumps that are a possible split, or a real move: {}. They are kept; if they are "
    "splits, use adjusted prices.",
    "missing_code": "Numbers that look like a code for a missing value: {}. They count as "
    "missing; giving your own {option:missing} keeps them.",
    "undated_prices": "Numbers without dates that wander as prices do: {}. They were read as "
    "prices, oldest first; {option:kind=values} keeps them.",
    "levels": "Numbers that wander as levels or cumulative returns do: {}. They are kept as they "
    "are; {option:kind} says what they are.",
    "unread_labels": "Text that divides the rows into blocks, as the names of series would: {}. "
    "All rows were read together.",
    "unread_column": "Columns that were left out, but may hold a series: {}. Naming one in "
    "{option:columns}, or as the {option:field} of a long table, reads it or says why not.",
    "unread_rows": "Numbers in notes, or cells far from the table: {}. They were skipped; move "
    "them into the table if they belong to it.",
    "unread_folder": "Subfolders with tables that were not read: {}. Name one itself to read it.",
    "other_dates": "A second column of dates, which differ from those that were taken: {}. "
    "{option:date_column} settles it.",
    "formulas": "Formulas whose values are not stored: {}. They count as missing, or as 0. Open "
    "the file in a spreadsheet and save it.",
    "date_order": "Dates that could be day first or month first: {}. They were read so that they "
    "are monthly; {option:day_first=True} or {month_first} settles it.",
    "short_rows": "Rows with too few cells: {}. Their last columns count as missing; check that "
    "no cell was lost further left.",
    "repeated_name": "Columns with the name of an earlier one: {}. Each is a series of its own.",
    "another_table": "Another table follows the first: {}. It was not read.",
    "other_sheets": "Sheets that were not read: {}. Choose one with {option:sheet}.",
    "empty_file": "Files without rows: {}. The others were read.",
}


class WarningRecord(NamedTuple):
    """One case of a warning. `first` and `last` are dates, or row numbers in an undated table."""

    kind: str
    series: str
    first: str
    last: str
    detail: str

    def __str__(self) -> str:
        when = self.first if self.first == self.last else f"{self.first} to {self.last}"
        return " ".join(filter(None, [self.series, when, self.detail and f"({self.detail})"]))

    def rows_in(self, labels: Any) -> range | None:
        """Where `first` to `last` lie among `sorted_labels`; None if they cannot be compared."""
        if labels is None or (labels.dtype.kind == "M") == self.first.startswith("row "):
            return None
        ends = self.first.removeprefix("row "), self.last.removeprefix("row ")
        first, last = np.array(ends, labels.dtype)
        return range(labels.searchsorted(first), labels.searchsorted(last, "right"))


class WarningRecords(tuple[WarningRecord, ...]):
    """The value of `attrs["doubts"]`, which also carries to the fits what they need of the reader.

    Attributes:
        series: The names of all the series that were read.
        not_prices_up_to: Positive series of at most this size were read as something else.
    """

    series: Sequence[str] = ()
    not_prices_up_to = 0.0

    def __deepcopy__(self, memo: Any) -> "WarningRecords":
        return self  # pandas deep-copies `attrs` in every operation on a frame.

    def about(self, names: Sequence[Any]) -> dict[int, list[WarningRecord]]:
        """The cases of each series that has any, by its position among a table's `names`."""
        names, cases = list(map(str, names)), self._by_series
        if len(names) == len(self.series) and set(names).isdisjoint(self.series):
            names = self.series  # They have all been renamed.
        shared = cases.get(ALL_SERIES, [])
        concerned = (at for at, name in enumerate(names) if shared or name in cases)
        return {at: cases.get(names[at], []) + shared for at in concerned}

    @functools.cached_property
    def _by_series(self) -> dict[str, list[WarningRecord]]:
        grouped = defaultdict(list)
        for record in self:
            grouped[ALL_SERIES if record.kind in _OF_ALL_SERIES else record.series].append(record)
        return grouped


class Log:
    """Collects the decisions, skips and warnings of one reading. Dicts serve as ordered sets."""

    def __init__(self) -> None:
        self.records: dict[WarningRecord, None] = {}
        self.skipped = Counter[str]()
        self._decided: dict[str, None] = {}
        self._skipped_names = defaultdict[str, dict[str, None]](dict)

    def describe(self, *summary: str) -> str:
        """The line that says how the input was read: the `summary`, decisions and skips."""
        skips = []
        for kind, count in self.skipped.items():
            names = listed(self._skipped_names[kind], 3)
            skips.append(counted(count, kind.removesuffix("s")) + (f" ({names})" if names else ""))
        skipped = ["skipped " + ", ".join(skips)] if skips else []
        return "; ".join([*summary, *self._decided, *skipped]) + "."

    def decide(self, decision: str) -> None:
        self._decided[decision] = None

    def skip(self, kind: str, what: int | Sequence[str]) -> None:
        """Count a number of rows, or some named columns or files, as not being data."""
        if what:
            count, names = (what, ()) if isinstance(what, int) else (len(what), what)
            self.skipped[kind] += count
            self._skipped_names[kind].update(dict.fromkeys(filter(None, names)))

    def warn(self, kind: str, name: str, detail: str = "") -> None:
        """Record a case that concerns a whole file or column."""
        self.records[WarningRecord(kind, name, "", "", detail)] = None

    def warn_of_spans(
        self, kind: str, names: Iterable[Any], index: Any, spans: Any, details: Iterable[str]
    ) -> None:
        """Record cases, the most serious first.

        `spans` has shape (2, cases): each case's first and last position in the pandas `index`.
        """
        first, last = (row_labels(index, rows) for rows in spans)
        for case in zip(map(str, names), first, last, details, strict=True):
            self.records[WarningRecord(kind, *case)] = None

    def as_json(self) -> Any:
        """The log as checkpoints store it, for `merge` to take back."""
        return {"decisions": [*self._decided], "doubts": [*self.records], "skipped": self.skipped}

    def merge(self, other: Any) -> None:
        """Add what another log's `as_json` gave."""
        self._decided |= dict.fromkeys(other["decisions"])
        self.skipped.update(other["skipped"])
        self.records |= dict.fromkeys(map(WarningRecord._make, other["doubts"]))

    def issue_warnings(self, stacklevel: int) -> None:
        """Issue one `DataWarning` a kind; `stacklevel` counts from the caller."""
        for message in describe_records(self.records).values():
            warnings.warn(message, DataWarning, stacklevel=stacklevel + 1)


def describe_records(records: Iterable[WarningRecord]) -> dict[str, str]:
    """The text of each kind of warning among these, with its most serious cases."""
    by_kind = defaultdict(list)
    for record in dict.fromkeys(records):
        if record.kind in WARNINGS:  # A stored frame may have kinds that are no longer warned of.
            by_kind[record.kind].append(record)
    fields = {"option": OptionField(), "keep": option("clean", False, "--no-clean")}
    fields["month_first"] = option("day_first", False, "--month-first")
    return {kind: WARNINGS[kind].format(_some_cases(at), **fields) for kind, at in by_kind.items()}


def _some_cases(records: list[WarningRecord]) -> str:
    """A few cases, from as many series as possible, and a count of the rest."""
    worst: dict[str, WarningRecord] = {}
    for record in records:
        worst.setdefault(record.series, record)
    shown = list(dict.fromkeys([*worst.values(), *records[:_CASES_SHOWN]]))[:_CASES_SHOWN]
    rest = f"; {len(records):,} in all" + f", in {len(worst):,} series" * (len(worst) > 1)
    return "; ".join(map(str, shown)) + (rest if len(records) > len(shown) else "")


def sorted_labels(index: Any) -> Any:
    """A pandas index as an array of local times or of floats; None unless they are in order."""
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    if index is None or index.dtype.kind not in "Miuf" or not index.is_monotonic_increasing:
        return None
    if index.dtype.kind == "M":
        return (index.tz_localize(None) if index.tz else index).values
    return index.to_numpy(float)


def row_labels(index: Any, rows: Any) -> list[str]:
    """The labels at some positions of a pandas index, as messages write them."""
    if index.dtype.kind != "M":
        return [
            f"row {label}" if index.dtype.kind in "iuf" else str(label) for label in index[rows]
        ]
    local = index[rows].tz_localize(None).values if index.tz else index.values[rows]
    stamps = np.datetime_as_string(local, unit="s").tolist()
    return [stamp.removesuffix("T00:00:00").replace("T", " ") for stamp in stamps]


def listed(names: Iterable[object], most: int = 6) -> str:
    """The first few names from a file, each cut short, since a cell may hold anything."""
    return some_names((str(name)[:40] for name in names), most)


def counted(count: float, noun: str) -> str:
    """As in "1 row" and "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
