"""What values a parameter may take, and how it follows a change of the data's unit."""

import math
from dataclasses import dataclass
from enum import Enum

from ..arguments import Interval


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


@dataclass(frozen=True)
class Domain(Interval):
    """The interval in which a parameter lies, and its unit."""

    unit: Unit = Unit.NONE


REAL = Domain(-math.inf, math.inf)
POSITIVE = Domain(0.0, math.inf)
POSITIVE_OR_INF = Domain(0.0, math.inf, "(]")
NON_NEGATIVE = Domain(0.0, math.inf, "[)")
FRACTION = Domain(0.0, 1.0, "[]")
LOCATION = Domain(-math.inf, math.inf, unit=Unit.LOCATION)
SCALE = Domain(0.0, math.inf, unit=Unit.SCALE)
RATE = Domain(0.0, math.inf, unit=Unit.RATE)
