"""Checks on the arguments that several diagnostics share."""

from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.flags import FLAGS, Fields
from ..data.series import as_series
from ..errors import DataError


def present_values(data: Any, least: int, purpose: str) -> Vector:
    """A copy of a series without its missing values, which must be finite and enough."""
    series = as_series(data)
    values = series[~np.isnan(series)]
    if np.isinf(values).any():
        raise DataError(FLAGS["infinite"].text())
    if values.size < least:
        fields = Fields(nobs=values.size, family=purpose, needed=least)
        raise DataError(FLAGS["too_few"].text(fields))
    return values


def varying_values(data: Any, least: int, purpose: str) -> Vector:
    """`present_values` that are not all equal."""
    values = present_values(data, least, purpose)
    if values.min() == values.max():
        raise DataError(
            f"All {values.size} values equal {values[0]:g}, and {purpose} needs some spread. "
            "Leave this series out."
        )
    return values
