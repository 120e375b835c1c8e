"""Ranking the families on each series by an information criterion."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices

from ..arguments import CRITERIA
from ..core.interface import law_losses, support, unchecked
from ..estimation.results import Bools, Results

UNRANKED = -1

_LEAST_CHANCE_OF_LOSS = np.array([0.05])


def as_criterion(criterion: str) -> str:
    return CRITERIA.check("criterion", str(criterion).lower())


def stacked(columns: Sequence[Results], name: str) -> Any:
    """One column of each family's results, as (series, families)."""
    return np.array([getattr(results, name) for results in columns]).T


def _given_bounds(options: Mapping[str, Any]) -> list[Any]:
    """The numbers among a model's options that may be an end of its support."""
    bounds = options.get("bounds", ())
    return [*(() if isinstance(bounds, str) else bounds), *options.get("fixed", {}).values()]


def bounded_by_sample(columns: Sequence[Results], short: bool) -> Bools:
    """Which fits rule out any loss much beyond the sample's worst, as (series, families).

    They understate risk, and win short samples by chance. Values that are seldom losses are exempt.
    """
    found = np.zeros((len(columns[0]), len(columns)), bool)
    for family, results in enumerate(columns):
        for law, rows, params in results.own.by_law():
            bounds = np.broadcast_to(support(unchecked(law, params.T))[short], rows.shape)
            if (bounded := np.isfinite(bounds)).any():
                bounded &= ~np.isin(bounds, _given_bounds(results.model.options))
                losses = law_losses(law, params[bounded], _LEAST_CHANCE_OF_LOSS, short)
                found[rows[bounded], family] = losses[:, 0] > 0.0
    return found


def ranking(columns: Sequence[Results], criterion: str, short: bool = False) -> Indices:
    """Each series' family indices, best first, then UNRANKED. Of equals, fewer parameters win.

    Fits that are bounded by the sample on the side of the loss follow the others.
    """
    figures = stacked(columns, criterion) * (-1.0 if criterion == "loglik" else 1.0)
    is_ranked = stacked(columns, "is_ranked")
    is_bounded = bounded_by_sample(columns, short)
    order = np.lexsort((stacked(columns, "nparams"), figures, is_bounded, ~is_ranked), axis=1)
    return np.where(np.take_along_axis(is_ranked, order, 1), order, UNRANKED)
