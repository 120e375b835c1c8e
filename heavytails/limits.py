"""Ceilings on the size of a job, checked before its memory is taken."""

import os
from typing import Literal

from .errors import DataError

Quantity = Literal["bytes", "series_length", "series", "resamples"]

# Each limit's default, and what it counts.
_LIMITS = {
    "bytes": (4_000_000_000, "bytes once unpacked"),
    "series_length": (50_000_000, "values in one series"),
    "series": (1_000_000, "series"),
    "resamples": (1_000_000, "resamples"),
}
_VARIABLES = {name: f"HEAVYTAILS_MAX_{name.upper()}" for name in _LIMITS}


def _whole_number(value: float | str, name: str) -> int:
    try:
        number = int(float(value))
    except (TypeError, ValueError, OverflowError):
        number = 0
    if number < 1:
        raise DataError(f"{name} must be a positive number, such as 5000 or 8e9, not {value!r}.")
    return number


class Limits:
    """The largest job that is accepted. One past a limit is refused before its memory is taken.

    Raise a limit by assignment, as in `ht.limits.bytes = 8e9`, or through the environment, as in
    `HEAVYTAILS_MAX_BYTES=8e9`. An assignment wins, and `del ht.limits.bytes` undoes it.

    Attributes:
        bytes: Of an input once unpacked, or of a simulated array.
        series_length: The values in one series.
        series: The series in one panel.
        resamples: The resamples of one test or interval.
    """

    __slots__ = tuple(_LIMITS)  # So that a misspelt limit is an error.

    def __getattr__(self, name: str) -> int:
        """A limit that was not assigned: the environment's, or else the default."""
        if name not in _LIMITS:
            raise AttributeError(f"there is no limit {name!r}; there are {', '.join(_LIMITS)}")
        text = os.environ.get(_VARIABLES[name])
        return _whole_number(text, _VARIABLES[name]) if text else _LIMITS[name][0]

    def __setattr__(self, name: str, value: float) -> None:
        super().__setattr__(name, _whole_number(value, f"limits.{name}"))

    def __delattr__(self, name: str) -> None:
        setattr(self, name, getattr(self, name))  # An unassigned slot could not be deleted.
        super().__delattr__(name)

    def check(self, quantity: Quantity, amount: int, subject: str = "The job") -> None:
        """Refuse a job that is over a limit.

        Args:
            quantity: The limit's name.
            amount: What the job needs.
            subject: What the message calls the job.

        Raises:
            DataError: `amount` is over the limit. The message says how to raise it.
        """
        ceiling = getattr(self, quantity)
        if amount > ceiling:
            raise DataError(
                f"{subject} has at least {amount:,} {_LIMITS[quantity][1]}, over the limit of "
                f"{ceiling:,}. To allow it, raise heavytails.limits.{quantity} or set the "
                f"environment variable {_VARIABLES[quantity]}."
            )

    def __repr__(self) -> str:
        return f"Limits({', '.join(f'{name}={getattr(self, name):_}' for name in _LIMITS)})"


limits = Limits()
