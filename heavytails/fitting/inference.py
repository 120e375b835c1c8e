"""The diagnostics of one fit, as pandas objects."""

from collections.abc import Sequence

import pandas as pd

from heavytails_kernels.jit.decorators import Matrix

from ..diagnostics.goodness import COLUMNS, TESTS
from ..diagnostics.holdout import SCORES
from ..diagnostics.uncertainty import Uncertainty


def goodness_frame(figures: Matrix) -> pd.DataFrame:
    return pd.DataFrame(figures, pd.Index(TESTS, name="test"), list(COLUMNS))


def error_series(found: Uncertainty) -> "pd.Series[float]":
    index = pd.Index(found.names, name="parameter")
    errors = pd.Series(found.stderr, index, name=f"stderr by {found.method}")
    errors.attrs["method"] = found.method
    return errors


def interval_frame(found: Uncertainty) -> pd.DataFrame:
    names = ("estimate", "lower", "upper", "method", "resamples")
    columns = {name: getattr(found, name) for name in names}
    frame = pd.DataFrame(columns, pd.Index(found.names, name="quantity"))
    frame.attrs["method"] = found.method
    return frame


def score_series(scores: Sequence[float], family: str) -> "pd.Series[float]":
    return pd.Series(scores, list(SCORES), dtype=float, name=family)
