"""What the reader decided and what it doubts, gathered into one warning a kind."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataWarning

_SHOWN = 3


class Doubt(NamedTuple):
    """One doubtful place. `first` and `last` are dates, or rows where there are none."""

    kind: str
    series: str
    first: str
    last: str
    detail: str

    def __str__(self) -> str:
        when = self.first if self.first == self.last else f"{self.first} to {self.last}"
        return " ".join(filter(None, [self.series, when, self.detail and f"({self.detail})"]))


class Doubts(tuple[Doubt, ...]):
    """Doubts that pandas need not copy, as it otherwise would in every operation on the frame."""

    __slots__ = ()

    def __deepcopy__(self, memo: Any) -> "Doubts":
        return self


class Log:
    """Collects the decisions and doubts of one reading."""

    def __init__(self) -> None:
        self.decisions: list[str] = []
        self.doubts: dict[Doubt, None] = {}  # In order, and each once.
        self._wording: dict[str, tuple[str, str]] = {}

    def decide(self, decision: str) -> None:
        """Add a phrase to the line that says how the input was read."""
        if decision not in self.decisions:
            self.decisions.append(decision)

    def doubt(self, doubts: Iterable[Doubt], headline: str, advice: str) -> None:
        """Add doubts, the gravest first, with the words that open and close their warning."""
        for doubt in doubts:
            self._wording.setdefault(doubt.kind, (headline, advice))
            self.doubts[doubt] = None

    def doubt_file(self, kind: str, name: str, detail: str, headline: str, advice: str) -> None:
        """Add a doubt that has no date."""
        self.doubt([Doubt(kind, name, "", "", detail)], headline, advice)

    def as_json(self) -> Any:
        """Everything in the log, for `merge` to take back."""
        return {"decisions": self.decisions, "doubts": [*self.doubts], "wording": self._wording}

    def merge(self, other: Any) -> None:
        """Add what another log's `as_json` gave."""
        for decision in other["decisions"]:
            self.decide(decision)
        for doubt in map(Doubt._make, other["doubts"]):
            self.doubt([doubt], *other["wording"][doubt.kind])

    def warn(self, stacklevel: int) -> None:
        """Issue one `DataWarning` a kind; `stacklevel` counts from the caller."""
        for kind, (headline, advice) in self._wording.items():
            cases = _summary([doubt for doubt in self.doubts if doubt.kind == kind])
            warnings.warn(f"{headline}: {cases}. {advice}", DataWarning, stacklevel=stacklevel + 1)


def _summary(doubts: list[Doubt]) -> str:
    """A few cases, from as many series as possible, and a count of the rest."""
    gravest: dict[str, Doubt] = {}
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
    """The first few names, for a message."""
    texts = [str(name)[:40] for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
