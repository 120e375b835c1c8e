"""Ceilings on the size of a job, checked before its memory is taken."""

import os
from typing import Literal, overload

from .errors import DataError

Quantity = Literal["bytes", "series_length", "series", "resamples"]


class _Limit:
    """An assigned value, else the environment's, else the default."""

    def __init__(self, default: int, unit: str) -> None:
        self.default, self.unit = default, unit

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.variable = name, f"HEAVYTAILS_MAX_{name.upper()}"

    @overload
    def __get__(self, limits: None, owner: type) -> "_Limit": ...
    @overload
    def __get__(self, limits: "Limits", owner: type) -> int: ...
    def __get__(self, limits: "Limits | None", owner: type) -> "int | _Limit":
        if limits is None:
            return self
        if self.name in limits._assigned:
            return limits._assigned[self.name]
        text = os.environ.get(self.variable)
        return _whole_number(text, self.variable) if text else self.default

    def __set__(self, limits: "Limits", value: float) -> None:
        limits._assigned[self.name] = _whole_number(value, f"limits.{self.name}")

    def __delete__(self, limits: "Limits") -> None:
        limits._assigned.pop(self.name, None)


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

    __slots__ = ("_assigned",)  # So that a misspelt limit is an error.

    bytes = _Limit(4_000_000_000, "bytes once unpacked")
    series_length = _Limit(50_000_000, "values in one series")
    series = _Limit(1_000_000, "series")
    resamples = _Limit(1_000_000, "resamples")

    def __init__(self) -> None:
        self._assigned: dict[str, int] = {}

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
            limit = getattr(Limits, quantity)
            raise DataError(
                f"{subject} has at least {amount:,} {limit.unit}, over the limit of {ceiling:,}. "
                f"To allow it, raise heavytails.limits.{quantity} or set the environment "
                f"variable {limit.variable}."
            )

    def __repr__(self) -> str:
        names = [name for name, value in vars(Limits).items() if isinstance(value, _Limit)]
        return f"Limits({', '.join(f'{name}={getattr(self, name):_}' for name in names)})"


limits = Limits()
