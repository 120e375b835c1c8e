"""The choices that a user can make about reading, and how messages name them."""

import codecs
import csv
import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["prices", "returns", "values"]

NONE = "none"
PERIODS = {"W": "week", "M": "month"}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def hint(keyword: str, value: object = None) -> str:
    """An option as both Python and the command line spell it: `kind="prices" (--kind prices)`."""
    flag = "--" + keyword.replace("_", "-")
    if value is None:
        return f"{keyword}= ({flag})"
    literal = f'"{value}"' if isinstance(value, str) else value
    return f"{keyword}={literal} ({flag} {value})"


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

    def __post_init__(self) -> None:
        _check_choice("kind", self.kind, ("auto", "prices", "returns", "values"))
        _check_choice("returns", self.returns, ("log", "simple"))
        check_count("max_gap", self.max_gap, 0)
        if str(self.every) not in PERIODS:
            check_count("every", self.every, 1, ', "W" or "M"')
        if self.columns is not None and not self.wanted:
            raise ValueError(f"{hint('columns')} names no series. Leave it out to read them all.")
        if self.duplicates is not None:
            _check_choice("duplicates", self.duplicates, ("first", "last"))
        if self.decimal is not None:
            _check_choice("decimal", self.decimal, (".", ","))
        if self.header is not None:
            check_count("header", self.header, 0)
        if (
            self.delimiter is not None
            and self.delimiter != NONE
            and (len(self.delimiter) != 1 or self.delimiter in '"\r\n')
        ):
            raise ValueError(
                f"{hint('separator')} must be one character, tab, space or none, "
                f"not {self.separator!r}."
            )
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @property
    def delimiter(self) -> str | None:
        """The separator as a character, or NONE for a file of one column."""
        if self.separator is None:
            return None
        return _SEPARATOR_NAMES.get(self.separator, str(self.separator))

    @functools.cached_property
    def wanted(self) -> list[str]:
        """The names in `columns`. One string is a list with commas, and may quote a name."""
        if self.columns is None:
            return []
        if isinstance(self.columns, str):
            names = next(csv.reader([self.columns], skipinitialspace=True), [])
            return [name.strip() for name in names if name.strip()]
        return list(map(str, [self.columns] if isinstance(self.columns, int) else self.columns))

    @property
    def missing_marks(self) -> list[str]:
        """The user's own marks for a missing value."""
        if self.missing is None:
            return []
        marks = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [str(mark).strip() for mark in marks]


def _check_choice(keyword: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices)
        raise ValueError(f"{hint(keyword)} must be one of {listed}, not {value!r}.")


def check_count(keyword: str, value: Any, least: int, others: str = "") -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or operator.index(value) < least:
        raise ValueError(
            f"{hint(keyword)} must be a whole number from {least} up{others}, not {value!r}."
        )


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)  # Some codecs, such as hex, are not for text.
    except LookupError:
        raise ValueError(
            f"{hint('encoding')} must name a text encoding, such as utf-8 or cp1252, not {name!r}."
        ) from None
