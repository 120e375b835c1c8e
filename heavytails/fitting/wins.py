"""How often each family wins, and how often its lead over the runner-up could be chance."""

from typing import NamedTuple

import numpy as np

from ..diagnostics.comparison import criterion_weights, standings
from .fits import UNRANKED, Fits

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
    """Vuong's verdict; between nested families, where it has none, the criterion's own."""
    return runner_up_weight > SIGNIFICANCE if tested is None else tested


def _is_tied(fits: Fits, position: int, places: list[int], lead: float) -> bool:
    if len(places) < 2 or UNRANKED in places:
        return False
    winner, leads = fits.record(position, places[0])._fitted_sample(), np.array([0.0, lead])
    rival = fits.record(position, places[1])
    outcome = rival._outcome.filtered.residuals if rival._outcome.filtered else rival._outcome
    second = winner._replace(dist=rival.residual_dist, model=rival._model, outcome=outcome)
    tested = standings([winner, second], leads, SIGNIFICANCE, None)[1].tied
    return is_tied(tested, criterion_weights(leads)[1])


def count_wins(fits: Fits, criterion: str) -> Wins:
    first_two = fits.ranking(criterion)[:, :2]
    winners = first_two[:, 0]
    tied: list[bool | None] = [None] * winners.size
    if fits.panel is not None:
        scores = np.take_along_axis(fits.scores(criterion), first_two, 1)
        with np.errstate(invalid="ignore"):
            leads = (scores[:, -1] - scores[:, 0]) * (1.0 if criterion == "loglik" else 0.5)
        pairs = enumerate(zip(first_two.tolist(), leads.tolist(), strict=True))
        tied = [_is_tied(fits, position, *pair) for position, pair in pairs]
    tallies = []
    for place, (family, outcomes) in enumerate(zip(fits.families, fits.outcomes, strict=True)):
        won = winners == place
        ties = None if fits.panel is None else int(np.array(tied)[won].sum())
        tallies.append(Tally(family, int(won.sum()), ties, int(outcomes.doubtful[won].sum())))
    tallies.sort(key=lambda tally: -tally.wins)
    return Wins(tallies, int(np.count_nonzero(winners == UNRANKED)), tied)
