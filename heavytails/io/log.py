"""What the reader decided, skipped and warns of, and the text of each kind of warning."""

import functools
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..arguments import OptionField, option
from ..errors import DataWarning, some_names

_CASES_SHOWN = 3

# By kind: what was found, where, and the remedy. The first placeholder takes the most serious
# cases. A second one takes the `remedy` of `Log.warn`, where that depends on the file.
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
    "All rows were read together; {} parts them.",
    "unread_column": "Columns that were left out, but may hold a series: {}. Naming one in "
    "{option:columns}, or as the {option:field} of a long table, reads it or says why not.",
    "unread_rows": "Numbers in notes, or cells far from the table: {}. They were skipped; move "
    "them into the table if they belong to it.",
    "unread_folder": "Subfolders with tables that were not read: {}. Name one itself to read it.",
    "other_dates": "A second column of dates, which differ from those that were taken: {}. The "
    "rows are dated by {}; {option:date_column} settles it.",
    "formulas": "Formulas whose values are not stored: {}. They count as missing, or as 0. Open "
    "the file in a spreadsheet and save it.",
    "date_order": "Dates that could be day first or month first: {}. They were read so that they "
    "are monthly; {} settles it.",
    "short_rows": "Rows with too few cells: {}. Their last columns count as missing; check that "
    "no cell was lost further left.",
    "repeated_name": "Columns with the name of an earlier one: {}. Each is a series of its own.",
    "another_table": "Another table follows the first: {}. It was not read; {} reads it.",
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

    def row_in(self, index: Any) -> int | None:
        """Where `first` is in a pandas index: -1 if absent, None if they cannot be compared."""
        is_dated = not self.first.startswith("row ")
        if index is None or index.dtype.kind not in ("M" if is_dated else "iuf"):
            return None
        label = np.datetime64(self.first) if is_dated else float(self.first.removeprefix("row "))
        labels = (index.tz_localize(None) if getattr(index, "tz", None) else index).values
        (rows,) = (labels == label).nonzero()
        return int(rows[0]) if rows.size else -1


class WarningRecords(tuple[WarningRecord, ...]):
    """The value of `attrs["doubts"]`. pandas deep-copies `attrs` in every operation on a frame."""

    def __deepcopy__(self, memo: Any) -> "WarningRecords":
        return self

    @functools.cached_property
    def by_series(self) -> dict[str, list[WarningRecord]]:
        grouped = defaultdict(list)
        for record in self:
            grouped[record.series].append(record)
        return dict(grouped)


class Log:
    """Collects the decisions, skips and warnings of one reading. Dicts serve as ordered sets."""

    def __init__(self) -> None:
        self.records: dict[WarningRecord, None] = {}
        self.skipped = Counter[str]()
        self._decided: dict[str, None] = {}
        self._skipped_names = defaultdict[str, dict[str, None]](dict)
        self._remedies: dict[str, str] = {}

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

    def warn(self, kind: str, name: str, detail: str = "", remedy: str = "") -> None:
        """Record a case that concerns a whole file or column."""
        self.records[WarningRecord(kind, name, "", "", detail)] = None
        self._remedies.setdefault(kind, remedy)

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
        found = {"decisions": [*self._decided], "doubts": [*self.records], "skipped": self.skipped}
        return {**found, "remedies": self._remedies}

    def merge(self, other: Any) -> None:
        """Add what another log's `as_json` gave."""
        self._decided |= dict.fromkeys(other["decisions"])
        self.skipped.update(other["skipped"])
        self.records |= dict.fromkeys(map(WarningRecord._make, other["doubts"]))
        self._remedies = other.get("remedies", {}) | self._remedies

    def issue_warnings(self, stacklevel: int) -> None:
        """Issue one `DataWarning` a kind; `stacklevel` counts from the caller."""
        for message in describe_records(self.records, self._remedies).values():
            warnings.warn(message, DataWarning, stacklevel=stacklevel + 1)


def describe_records(
    records: Iterable[WarningRecord], remedies: Mapping[str, str] = MappingProxyType({})
) -> dict[str, str]:
    """The text of each kind of warning among these, with its most serious cases."""
    by_kind = defaultdict(list)
    for record in records:
        if record.kind in WARNINGS:  # A stored frame may have kinds that are no longer warned of.
            by_kind[record.kind].append(record)
    fields = {"option": OptionField(), "keep": option("clean", False, "--no-clean")}
    texts = {}
    for kind, own in by_kind.items():
        template = WARNINGS[kind]
        if template.count("{}") > 1 and kind not in remedies:  # Only the reading knew the remedy.
            template = template.partition(". ")[0] + "."
        texts[kind] = template.format(_some_cases(own), remedies.get(kind), **fields)
    return texts


def _some_cases(records: list[WarningRecord]) -> str:
    """A few cases, from as many series as possible, and a count of the rest."""
    worst: dict[str, WarningRecord] = {}
    for record in records:
        worst.setdefault(record.series, record)
    shown = list(dict.fromkeys([*worst.values(), *records[:_CASES_SHOWN]]))[:_CASES_SHOWN]
    rest = f"; {len(records):,} in all" + f", in {len(worst):,} series" * (len(worst) > 1)
    return "; ".join(map(str, shown)) + (rest if len(records) > len(shown) else "")


def row_labels(index: Any, rows: Any) -> list[str]:
    """The labels at some positions of a pandas index, as messages write them."""
    chosen = index[rows]
    if not hasattr(chosen, "tz_localize"):  # No isinstance: a plain fit must not import pandas.
        return [f"row {label}" if index.dtype.kind in "iuf" else str(label) for label in chosen]
    stamps = np.datetime_as_string(chosen.tz_localize(None).to_numpy(), unit="s").tolist()
    return [stamp.removesuffix("T00:00:00").replace("T", " ") for stamp in stamps]


def listed(names: Iterable[object], most: int = 6) -> str:
    """The first few names from a file, each cut short, since a cell may hold anything."""
    return some_names((str(name)[:40] for name in names), most)


def counted(count: float, noun: str) -> str:
    """As in "1 row" and "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
