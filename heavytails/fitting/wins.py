"""How often each family wins, and how often its lead over the runner-up could be chance."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .ranking import UNRANKED, ranking
from .table_inference import comparisons

if TYPE_CHECKING:
    from .table import FitTable

SIGNIFICANCE = 0.05


class Tally(NamedTuple):
    family: str
    wins: int
    tied: int | None  # None where the samples, which the test needs, are not at hand.
    doubtful: int


class Wins(NamedTuple):
    by_family: list[Tally]  # The most wins first.
    unfitted: int
    tied: list[bool | None]  # For each series.


def ranked_fits(
    table: "FitTable", criterion: str, data: Any = None, most: int | None = None
) -> Iterator[dict[str, Any]]:
    """The rows of `comparisons`, in which `tied` is never missing.

    Between nested families Vuong's test does not apply, and the criterion's weights decide.
    """
    for row in comparisons(table, criterion, SIGNIFICANCE, data=data, most=most):
        if row["rank"] == 1:
            best_weight, row["tied"] = row["weight"], False
        elif row["tied"] is None:
            row["tied"] = bool(row["weight"] > SIGNIFICANCE * (row["weight"] + best_weight))
        yield row


def count_wins(
    table: "FitTable", criterion: str, compared: Iterable[dict[str, Any]] | None = None
) -> Wins:
    """`compared` is what `ranked_fits` gave, if at hand."""
    if compared is None and table._panel is not None:
        compared = ranked_fits(table, criterion, most=2)
    winners, is_tested = ranking(table._columns, criterion)[:, 0], compared is not None
    tied: list[bool | None] = [False if is_tested else None] * winners.size
    for row in compared or ():
        if row["rank"] == 2:
            tied[row["series"]] = row["tied"]
    tallies = []
    for index, results in enumerate(table._columns):
        won = winners == index
        ties = int(np.array(tied)[won].sum()) if is_tested else None
        tallies.append(
            Tally(results.model.name, int(won.sum()), ties, int(results.doubtful[won].sum()))
        )
    tallies.sort(key=lambda tally: -tally.wins)
    return Wins(tallies, int(np.count_nonzero(winners == UNRANKED)), tied)
