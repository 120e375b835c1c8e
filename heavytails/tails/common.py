"""What the estimates from one tail share: their input, their sides and their flags."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.backtest.censoring import count_censored
from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.samples.zeros import AUTO
from heavytails_kernels.statistics import tails as kernels

from ..arguments import Options
from ..core.family import SortedBatch
from ..core.flags import FLAGS, Flag
from ..data.panel import Panel
from ..data.series import as_series
from ..data.sorting import sort_batch
from ..errors import DataError
from ..estimation.batch import make_batch
from ..estimation.results import Results
from ..estimation.series_flags import flag_moved, flag_series
from ..estimation.spec import fit_spec
from ..families.gpd import UNIFORM_LIMIT
from ..volatility.filters import Filter

SIGNS = {"left": -1.0, "right": 1.0}  # A loss is the sign times the value.
LEAST_SIZE = 50

TAIL_FLAGS = {
    kernels.UNIFORM_LIMIT: UNIFORM_LIMIT,
    kernels.ONE_EXTREME: FLAGS["one_extreme"],
    kernels.NO_POWER_TAIL: Flag(
        "no_power_tail", "xi is not positive, so the tail is lighter than any power."
    ),
    kernels.NO_LOSSES: Flag(
        "no_losses",
        "No value is a loss on this side: the left tail is of the values below 0, and the right of "
        'those above. For sizes and losses that are given as positive, use side="right".',
    ),
    kernels.K_TOO_LARGE: Flag(
        "k_too_large", "k must be under half of the {nobs} values. Give a smaller k."
    ),
    kernels.TIED_TAIL: Flag(
        "tied_tail",
        "So many of the largest losses are equal that the tail shows no shape, as under a coarse "
        "tick, or a policy or price limit that an eighth of the values reach. Use longer periods, "
        "or fit a whole family to scipy.stats.CensoredData.",
    ),
    kernels.FEW_UNDER_LIMIT: Flag(
        "too_few",
        f"All but under {kernels.LEAST_COUNT} of the chosen losses stop at a limit. Choose more "
        "of them, or leave the choice to the default.",
    ),
    kernels.FEW_PEAKS: Flag(
        "too_few",
        f"Under {kernels.LEAST_COUNT} of the {{nobs}} values are losses over the threshold. Give a "
        "lower threshold or a larger share.",
    ),
    result.TOO_MANY_TIES: Flag(
        "too_many_ties",
        "Half or more of the values are equal, as under a peg, so there is no tail to measure. "
        "Use longer periods, or leave this series out.",
    ),
}
# Its count is not among a sample's statistics, so `flag_censoring` fills it in.
_CENSORED = Flag(
    "censored",
    "The {count} largest losses stop at a limit, and were taken as censored: the estimate is of "
    "the losses as they would be without it.",
)
FILTERED_LIMIT = Flag(
    "censored",
    "The largest losses stop at a limit. A filter's residuals hide it, and would show too light a "
    "tail.",
    "Leave out {option:filter}.",
)


def count_at_limit(gains: SortedBatch) -> int:
    """How many of one sample's least values pile up at a limit."""
    size, centre = gains.stats[0, [stat.SIZE, stat.CENTRE]]
    return int(count_censored(gains.values[: int(size)], centre))


def flag_censoring(results: Results) -> None:
    """Flag the estimates that took losses as censored."""
    counts = np.where(results.has_fit, results.params[:, kernels.AT_LIMIT - result.PARAMS], 0.0)
    for count in set(counts.tolist()) - {0.0}:
        results.add(counts == count, _CENSORED.worded(_CENSORED.message.format(count=int(count))))


def sign_of(side: str) -> float:
    return SIGNS[Options(SIGNS).check("side", side)]


def refuse_pegs(rows: Matrix, batch: SortedBatch) -> Matrix:
    """Fail the result rows of series that mostly stand still, though their zeros were spread."""
    own = batch.stats if batch.filter is None else batch.filtering
    is_auto, stale = own[:, stat.ZERO_POLICY] == AUTO, own[:, stat.STALE_ZEROS]
    equal = np.maximum(own[:, stat.TIES], is_auto * (own[:, stat.ROUNDED_ZEROS] + stale))
    given = own[:, stat.SIZE] + is_auto * stale
    pegged = (2 * equal >= given) & (given >= LEAST_SIZE)
    rows[pegged, result.STATUS], rows[pegged, result.FLAGS] = result.FAILED, result.TOO_MANY_TIES
    return rows


def measure_one(
    x: Any,
    side: str,
    filter: str | Filter | None,
    zeros: str,
    estimate: Callable[[SortedBatch], Results],
    figures: Callable[[Results], Matrix],
) -> tuple[Results, SortedBatch]:
    """The `estimate` from one series or its residuals, with the series' own flags, and its batch.

    Raises DataError if there is no usable estimate. `figures` are those that a split may move.
    """
    panel = Panel.of_given(as_series(x), x)
    spec = fit_spec(zeros, filter).matched(panel).of(0, [0])
    if filter is not None and count_at_limit(
        sort_batch(-SIGNS[side] * panel.values, panel.starts, zeros)
    ):
        raise DataError(FILTERED_LIMIT.text())
    prepare = partial(
        make_batch, starts=panel.starts, zeros=zeros, filter=spec.filter, keep_order=True
    )
    results = estimate(batch := prepare(panel.values))
    if not results.is_usable[0]:
        raise DataError(results.message[0])
    if splits := flag_series([results], panel):
        without = estimate(prepare(panel.without(splits).values))
        flag_moved(results, panel, splits, figures(results), figures(without))
    return results, batch
