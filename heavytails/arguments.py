"""Declared constraints on arguments, from which both the checks and their messages come.

This module loads nothing heavy, so the commands can build their help from it.
"""

import contextlib
import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


def as_float(value: Any) -> float:
    """`float(value)`, which is infinite for a whole number beyond the range of floats."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


@dataclass(frozen=True)
class Interval:
    """Real numbers from `low` to `high`. `ends` says, in brackets, which ends are included."""

    low: float
    high: float
    ends: str = "()"

    def holds(self, value: float) -> bool:
        return (
            self.low < value < self.high
            or (value == self.low and self.ends[0] == "[")
            or (value == self.high and self.ends[1] == "]")
        )

    def check(self, name: str, value: Any) -> float:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and self.holds(as_float(value))):
            raise ValueError(f"{name} must be a number in {self}; got {value!r:.60}")
        return as_float(value)

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"


@dataclass(frozen=True)
class Integer:
    """Whole numbers from `least` to `most`."""

    least: int = 1
    most: int = 2**63 - 1

    def check(self, name: str, value: Any) -> int:
        is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not is_whole or value < self.least:
            raise ValueError(f"{name} must be a whole number, {self.least} or more; got {value!r}")
        if value > self.most:
            raise ValueError(f"{name} is too large: it may be {self.most:,} at most")
        return int(value)


class Options(tuple[str, ...]):
    """One of these strings."""

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self:
            raise ValueError(f"{name} must be one of {', '.join(map(repr, self))}; got {value!r}")
        return value


ZEROS = Options(["keep", "drop", "auto"])  # In the order of the kernels' codes.
DEFAULT_ZEROS = "auto"
DEFAULT_FILTER = "robust"  # Of everything that forecasts: backtests and portfolios.
CRITERIA = Options(["aic", "bic", "loglik"])
SIDES = Options(["long", "short"])
COUNT = Integer(1)
COUNT_FROM_ZERO = Integer(0)


# Process-wide, and not a context variable, so that a command's worker threads see it too.
_is_command_line = False


@contextlib.contextmanager
def command_line_spelling(enabled: bool = True) -> Iterator[None]:
    """Within the block, `option` gives only the flag."""
    global _is_command_line
    before, _is_command_line = _is_command_line, enabled
    try:
        yield
    finally:
        _is_command_line = before


def is_command_line() -> bool:
    return _is_command_line


def option(keyword: str, value: object = None, flag: str = "") -> str:
    """An option as messages name it: `kind="prices" (--kind prices)`, or in a command the flag.

    Call it when the message is made, not at import. `flag` is for one not named after the keyword.
    """
    argument = "" if value is None or value is True else f" {value}"
    flag = flag or f"--{keyword.replace('_', '-')}{argument}"
    literal = f'"{value}"' if isinstance(value, str) else "" if value is None else value
    return flag if _is_command_line else f"{keyword}={literal} ({flag})"


class OptionField:
    """Calls `option` from a template's field: `{option:kind}` or `{option:kind=prices}`."""

    def __format__(self, spec: str) -> str:
        keyword, _, value = spec.partition("=")
        return option(keyword, value == "True" or value or None)
