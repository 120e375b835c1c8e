"""What is known of a set of series before their numbers are loaded."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..options import ReadOptions


class Schema(NamedTuple):
    """The series of a whole input, or of one piece of it.

    Attributes:
        names: The series, in the order of the result's columns.
        label: What messages call the input.
        field: The column, such as "Close", that the series came from; or "".
        ordered: Whether the rows have dates, or step numbers that stand for them.
        percent: The share of the columns that were divided by 100.
        notes: The text above the files' headers, which may declare codes for missing values.
        by_day: Whether daily series lose their times of day, even if all have the same one.
        calendar: The sorted timestamps of the whole input, if it has series besides these. Gaps
            are counted against it, so that a series gets the same returns in any piece.
        options: The user's choices.
    """

    names: list[str]
    label: str
    field: str
    ordered: bool
    percent: float
    notes: str
    by_day: bool
    calendar: NDArray[Any] | None
    options: ReadOptions

    def describe(self, count: int, kind: str) -> str:
        """As in "3 series of prices from Close, as log returns"."""
        divided = "percent divided by 100" + (" where it is marked" if self.percent < 1 else "")
        as_given = divided if self.percent else "as given"
        result = f"as {self.options.returns} returns" if kind == "prices" else as_given
        field = f" from {self.field}" if self.field else ""
        return f"{count:,} series of {kind}{field}, {result}"
