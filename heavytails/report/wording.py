"""The pages' words for how the data were observed and filtered."""

import math
from collections.abc import Iterator

import numpy as np

from ..estimation.spec import FitSpec
from ..volatility.filters import Filter
from ..volatility.given import Volatility
from .formats import number

_OF_WHAT_WAS_SEEN = (
    "The moments and plots are of what was seen; the parameters, and any risk figures, are of the "
    "whole distribution."
)


def describe_observation(observation: FitSpec) -> Iterator[str]:
    if observation.weights is not None:
        yield "The values are weighted, in the fits, the moments and the plots."
    ends = observation.truncate or ()
    if isinstance(ends, list) or any(map(np.ndim, ends)):
        yield f"Each value has its own truncation. {_OF_WHAT_WAS_SEEN}"
    elif unseen := [
        f"{side} {number(end, 'g')}"
        for side, end in zip(("below", "above"), ends, strict=False)
        if math.isfinite(end)
    ]:
        yield f"No value {' or '.join(unseen)} could be seen. {_OF_WHAT_WAS_SEEN}"
    if observation.resolution is not None:
        yield "The values are rounded. Within a step, the plots place them as the best fit would."
    if observation.censored is not None:
        yield (
            "Series with censored values have no moments. The plots place those values as the best "
            "fit would, and so say nothing of the fit beyond a limit."
        )


def describe_filter(filter: Filter) -> str:
    is_given = isinstance(filter, Volatility)
    name = "robust" if filter.name == "robust" else filter.name.upper()
    return "the given volatilities" if is_given else f"the {name} filter"
