"""What the reader decided, what it skipped, and what it doubts, with one warning a kind."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataWarning, some_names

_SHOWN = 3


class WarningRecord(NamedTuple):
    """One doubtful place. `first` and `last` are dates, or rows where there are none."""

    kind: str
    series: str
    first: str
    last: str
    detail: str

    def __str__(self) -> str:
        when = self.first if self.first == self.last else f"{self.first} to {self.last}"
        return " ".join(filter(None, [self.series, when, self.detail and f"({self.detail})"]))


class WarningRecords(tuple[WarningRecord, ...]):
    """Doubts that pandas need not copy, as it otherwise would in every operation on the frame."""

    __slots__ = ()

    def __deepcopy__(self, memo: Any) -> "WarningRecords":
        return self


class Log:
    """Collects the decisions, skips and doubts of one reading."""

    def __init__(self) -> None:
        self.doubts: dict[WarningRecord, None] = {}  # In order, and each once.
        self.skipped: dict[str, int] = {}
        self._decided: dict[str, None] = {}
        self._skipped_names: dict[str, dict[str, None]] = {}
        self._wording: dict[str, tuple[str, str]] = {}

    @property
    def decisions(self) -> list[str]:
        """The phrases of the line that says how the input was read."""
        skips = []
        for kind, count in self.skipped.items():
            names = listed(self._skipped_names.get(kind, ()), 3)
            skips.append(counted(count, kind.removesuffix("s")) + (f" ({names})" if names else ""))
        return [*self._decided, *(["skipped " + ", ".join(skips)] if skips else [])]

    def decide(self, decision: str) -> None:
        self._decided[decision] = None

    def skip(self, kind: str, what: int | Sequence[str]) -> None:
        """Account for a number of rows, or for named columns or files, that are not data."""
        if what:
            count, names = (what, ()) if isinstance(what, int) else (len(what), what)
            self.skipped[kind] = self.skipped.get(kind, 0) + count
            self._skipped_names.setdefault(kind, {}).update(dict.fromkeys(filter(None, names)))

    def doubt(self, doubts: Iterable[WarningRecord], headline: str, advice: str) -> None:
        """Add doubts, the gravest first, with the words that open and close their warning."""
        for doubt in doubts:
            self._wording.setdefault(doubt.kind, (headline, advice))
            self.doubts[doubt] = None

    def doubt_file(self, kind: str, name: str, detail: str, headline: str, advice: str) -> None:
        """Add a doubt that has no date."""
        self.doubt([WarningRecord(kind, name, "", "", detail)], headline, advice)

    def as_json(self) -> Any:
        """Everything in the log, for `merge` to take back."""
        found = {"decisions": [*self._decided], "doubts": [*self.doubts], "skipped": self.skipped}
        return {**found, "wording": self._wording}

    def merge(self, other: Any) -> None:
        """Add what another log's `as_json` gave."""
        for decision in other["decisions"]:
            self.decide(decision)
        for kind, count in other.get("skipped", {}).items():
            self.skip(kind, count)
        for doubt in map(WarningRecord._make, other["doubts"]):
            self.doubt([doubt], *other["wording"][doubt.kind])

    def warn(self, stacklevel: int) -> None:
        """Issue one `DataWarning` a kind; `stacklevel` counts from the caller."""
        for kind, (headline, advice) in self._wording.items():
            cases = _summary([doubt for doubt in self.doubts if doubt.kind == kind])
            warnings.warn(f"{headline}: {cases}. {advice}", DataWarning, stacklevel=stacklevel + 1)


def _summary(doubts: list[WarningRecord]) -> str:
    """A few cases, from as many series as possible, and a count of the rest."""
    gravest: dict[str, WarningRecord] = {}
    for doubt in doubts:
        gravest.setdefault(doubt.series, doubt)
    shown = list(dict.fromkeys([*gravest.values(), *doubts[:_SHOWN]]))[:_SHOWN]
    text = "; ".join(map(str, shown))
    if len(doubts) > len(shown):
        text += f"; {len(doubts):,} in all, in {len(gravest):,} series"
    return text


def row_labels(index: "pd.Index[Any]", rows: NDArray[np.intp] | list[int]) -> list[str]:
    """The dates of some rows as messages write them."""
    chosen = index[rows]
    if not isinstance(chosen, pd.DatetimeIndex):
        counted = index.dtype.kind in "iuf"
        return [f"row {label}" if counted else str(label) for label in chosen]
    stamps = np.datetime_as_string(chosen.tz_localize(None).to_numpy(), unit="s").tolist()
    return [stamp.removesuffix("T00:00:00").replace("T", " ") for stamp in stamps]


def listed(names: Iterable[object], most: int = 6) -> str:
    """The first few names from a file, each cut short, since a cell may hold anything."""
    return some_names((str(name)[:40] for name in names), most)


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
