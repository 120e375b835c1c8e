"""What the estimates from one tail share: their input, their sides and their flags."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Indices, Matrix
from heavytails_kernels.samples.zeros import AUTO
from heavytails_kernels.statistics import tails as kernels

from ..arguments import Options
from ..core.family import SortedBatch
from ..core.flags import FLAGS, Flag
from ..core.summary import Summary, Table
from ..data.panel import Panel
from ..data.series import as_series
from ..errors import DataError
from ..estimation.batch import fit_batch
from ..estimation.model import TailModel
from ..estimation.panel import batch_for
from ..estimation.results import Results
from ..estimation.series_flags import count_at_limit, flag_fits
from ..estimation.spec import FitSpec
from ..families.gpd import UNIFORM_LIMIT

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
# Its count is not among a sample's statistics, so `flag_limits` fills it in.
_CENSORED = Flag(
    "censored",
    "The {count} largest losses stop at a limit, and were taken as censored: the estimate is of "
    "the losses as they would be without it.",
)
_FILTERED_LIMIT = Flag(
    "censored",
    "The largest losses stop at a limit. A filter's residuals hide it, and would show too light a "
    "tail.",
    "Leave out {option:filter}.",
)


def censored_counts(results: Results) -> Indices:
    """How many losses each estimate took as censored."""
    counts = results.params[:, kernels.AT_LIMIT - result.PARAMS]
    return np.where(results.has_fit, counts, 0.0).astype(np.int64)


def flag_limits(results: Results, panel: Panel, side: str) -> None:
    """Flag the estimates that took losses as censored. Refuse those whose filter hid a limit."""
    if results.residuals is not None:
        losses = (SIGNS[side] * panel.series(row) for row in range(len(results)))
        results.refuse(np.flatnonzero(list(map(count_at_limit, losses))), _FILTERED_LIMIT)
    counts = censored_counts(results)
    for count in set(counts.tolist()) - {0}:
        results.add(counts == count, _CENSORED.worded(_CENSORED.message.format(count=count)))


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
    model: TailModel, x: Any, side: str, spec: FitSpec, figures: Callable[[Results], Matrix]
) -> tuple[Results, SortedBatch]:
    """The estimate from one series or its residuals, with the series' own flags, and its batch.

    Raises DataError if there is no usable estimate. `figures` are those that a split may move.
    """
    panel = Panel.of_given(as_series(x), x)
    spec = spec.matched(panel).of(0, [0])
    batch = batch_for([model], panel.values, panel.starts, spec)
    results = fit_batch(model, batch)
    flag_limits(results, panel, side)
    flag_fits([results], panel, spec, figures=figures)
    if not results.is_usable[0]:
        raise DataError(results.message[0])
    return results, batch


def summarise_tail(tail: Any, method: str, figures: dict[str, float], digits: int) -> Summary:
    """That of a `TailIndex` or of `Peaks`."""
    basis = f"the {tail.k:,} most extreme of {tail.nobs:,} values"
    title = f"{tail.side.capitalize()} tail, by {method} from {basis}"
    cells = [f"{figure:.{digits}g}" for figure in figures.values()]
    return Summary([tail.message, Table(title, list(figures), [cells])])
