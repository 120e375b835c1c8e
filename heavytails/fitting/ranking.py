"""Ranking the families on each series by an information criterion."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices

from ..arguments import CRITERIA
from ..estimation.results import Results

UNRANKED = -1


def as_criterion(criterion: str) -> str:
    return CRITERIA.check("criterion", str(criterion).lower())


def stacked(columns: Sequence[Results], name: str) -> Any:
    """One column of each family's results, as (series, families)."""
    return np.array([getattr(results, name) for results in columns]).T


def ranking(columns: Sequence[Results], criterion: str) -> Indices:
    """Each series' family indices, best first, then UNRANKED. Of equals, fewer parameters win."""
    figures = stacked(columns, criterion) * (-1.0 if criterion == "loglik" else 1.0)
    figures[~stacked(columns, "is_ranked")] = np.inf
    order = np.lexsort((stacked(columns, "nparams"), figures), axis=1)
    return np.where(np.take_along_axis(figures, order, 1) < np.inf, order, UNRANKED)
