"""The choices that a user can make about reading."""

import csv
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..arguments import COUNT, COUNT_FROM_ZERO, Integer, Options, option

Kind = Literal["prices", "returns", "values"]

NONE = "none"
PERIODS = {"W": "week", "M": "month"}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
CONSTRAINTS: dict[str, Options | Integer] = {
    "kind": Options(["auto", "prices", "returns", "values"]),
    "returns": Options(["log", "simple"]),
    "max_gap": COUNT_FROM_ZERO,
    "duplicates": Options(["first", "last"]),
    "decimal": Options([".", ","]),
    "header": COUNT_FROM_ZERO,
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_returns`, checked. None leaves a choice to the reader."""

    kind: str = "auto"
    returns: str = "log"
    columns: str | int | Sequence[str | int] | None = None
    max_gap: int = 3
    every: int | str = 1
    field: str | None = None
    date_column: str | None = None
    series_column: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    duplicates: str | None = None
    percent: bool | None = None
    missing: str | float | Sequence[str | float] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | None = None
    clean: bool = True

    def __post_init__(self) -> None:
        for keyword, constraint in CONSTRAINTS.items():
            if getattr(self, keyword) is not getattr(ReadOptions, keyword):  # Not the default.
                constraint.check(option(keyword), getattr(self, keyword))
        if str(self.every) not in PERIODS:
            COUNT.check(f"{option('every')}, unless it is W or M,", self.every)
        if self.columns is not None and not self.wanted:
            raise ValueError(f"{option('columns')} names no series. Leave it out to read them all.")
        if self.separator is not None and not re.fullmatch(rf'[^"\r\n]|{NONE}', self.delimiter):
            allowed = "one character, tab, space or none"
            raise ValueError(f"{option('separator')} must be {allowed}; got {self.separator!r}")
        try:
            "a".encode(self.encoding or "utf-8")  # Also fails for codecs, such as hex, of bytes.
        except LookupError:
            allowed = "a text encoding, such as utf-8 or cp1252"
            raise ValueError(
                f"{option('encoding')} must be {allowed}; got {self.encoding!r}"
            ) from None

    @property
    def delimiter(self) -> str:
        """The separator as a character; NONE for a file of one column; "" if it is not given."""
        return _SEPARATOR_NAMES.get(self.separator or "", str(self.separator or ""))

    @functools.cached_property
    def wanted(self) -> list[str]:
        """The names in `columns`. One string is a list with commas, and may quote a name."""
        if self.columns is None:
            return []
        if isinstance(self.columns, str):
            names = next(csv.reader([self.columns], skipinitialspace=True), [])
            return [name.strip() for name in names if name.strip()]
        given = [self.columns] if isinstance(self.columns, int) else self.columns
        return [str(name).strip() for name in given]

    @functools.cached_property
    def missing_marks(self) -> list[str]:
        """The user's own marks for a missing value."""
        if self.missing is None:
            return []
        marks = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [str(mark).strip() for mark in marks]
