"""How often each family wins, and how often its lead over the runner-up could be chance."""

from typing import TYPE_CHECKING, NamedTuple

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


def is_tied(tested: bool | None, runner_up_weight: float) -> bool:
    """By Vuong's test; between nested families, where it does not apply, by the criterion."""
    return runner_up_weight > SIGNIFICANCE if tested is None else tested


def count_wins(table: "FitTable", criterion: str) -> Wins:
    winners, is_tested = ranking(table._columns, criterion)[:, 0], table._panel is not None
    tied: list[bool | None] = [False if is_tested else None] * winners.size
    for row in comparisons(table, criterion, SIGNIFICANCE, most=2) if is_tested else ():
        if row["rank"] == 2:
            tied[row["series"]] = is_tied(row["tied"], row["weight"])
    tallies = []
    for index, results in enumerate(table._columns):
        won = winners == index
        ties = int(np.array(tied)[won].sum()) if is_tested else None
        tallies.append(
            Tally(results.model.name, int(won.sum()), ties, int(results.doubtful[won].sum()))
        )
    tallies.sort(key=lambda tally: -tally.wins)
    return Wins(tallies, int(np.count_nonzero(winners == UNRANKED)), tied)
