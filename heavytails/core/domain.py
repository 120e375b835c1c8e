"""What values a parameter may take, and how it follows a change of the data's unit."""

import math
from enum import Enum
from typing import NamedTuple


class Unit(Enum):
    """How a parameter of X becomes the parameter of shift + scale * X."""

    NONE = "unchanged"
    LOCATION = "shifted and scaled"
    SCALE = "scaled"
    RATE = "divided by the scale"

    def transform(self, value: float, shift: float, scale: float) -> float:
        if self is Unit.LOCATION:
            return shift + scale * value
        if self is Unit.SCALE:
            return scale * value
        return value / scale if self is Unit.RATE else value


class Domain(NamedTuple):
    """An interval; `ends` tells, in the usual brackets, which ends belong to it."""

    low: float
    high: float
    ends: str = "()"
    unit: Unit = Unit.NONE

    def holds(self, value: float) -> bool:
        return (
            self.low < value < self.high
            or (value == self.low and self.ends[0] == "[")
            or (value == self.high and self.ends[1] == "]")
        )

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"


REAL = Domain(-math.inf, math.inf)
POSITIVE = Domain(0.0, math.inf)
POSITIVE_OR_INF = Domain(0.0, math.inf, "(]")
LOCATION = Domain(-math.inf, math.inf, unit=Unit.LOCATION)
SCALE = Domain(0.0, math.inf, unit=Unit.SCALE)
RATE = Domain(0.0, math.inf, unit=Unit.RATE)
