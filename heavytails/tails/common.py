"""What the estimates from one tail share: their input, their sides and their notes."""

from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.zeros import AUTO
from heavytails_kernels.statistics import tails as kernels

from ..arguments import ZEROS, Options
from ..core.family import Estimator, Note, SortedBatch
from ..data.labels import check_time_order, labels_of
from ..data.panel import Panel
from ..data.series import as_series
from ..errors import DataError
from ..estimation.filtered import make_ordered_batch, shift_and_scale
from ..estimation.outcome import Outcomes
from ..estimation.rows import Reader
from ..families.gpd import UNIFORM_LIMIT
from ..volatility.filters import Filter, as_filter

SIGNS = {"left": -1.0, "right": 1.0}  # A loss is the sign times the value.
LEAST_SIZE = 50

FLAGS = {
    kernels.UNIFORM_LIMIT: UNIFORM_LIMIT,
    kernels.ONE_EXTREME: Note(
        "one_extreme",
        "Without the largest loss the estimate moves by more than its standard error. Check that "
        "value for a bad price.",
    ),
    kernels.NO_POWER_TAIL: Note(
        "no_power_tail", "xi is not positive, so the tail is lighter than any power."
    ),
    kernels.NO_LOSSES: Note(
        "no_losses",
        "No value is a loss on this side: the left tail is of the values below 0, and the right of "
        'those above. For sizes and losses that are given as positive, use side="right".',
    ),
    kernels.K_TOO_LARGE: Note(
        "k_too_large", "k must be under half of the {nobs} values. Give a smaller k."
    ),
    kernels.TIED_TAIL: Note(
        "tied_tail",
        "So many of the largest losses are equal that they show no shape, as under a price limit "
        "or a coarse tick. Use longer periods, or leave this series out.",
    ),
    kernels.FEW_PEAKS: Note(
        "too_few",
        f"Under {kernels.LEAST_COUNT} of the {{nobs}} values are losses over the threshold. Give a "
        "lower threshold or a larger share.",
    ),
    result.TOO_MANY_TIES: Note(
        "too_many_ties",
        "Half or more of the values are equal, as under a peg, so there is no tail to measure. "
        "Use longer periods, or leave this series out.",
    ),
}


def check_side(side: str) -> float:
    Options(SIGNS).check("side", side)
    return SIGNS[side]


def refuse_pegs(rows: Matrix, stats: Matrix, filtering: Matrix) -> None:
    """Fail the rows of series that mostly stand still, though their zeros have been spread."""
    own = filtering if filtering.shape[1] else stats
    is_auto, stale = own[:, stat.ZERO_POLICY] == AUTO, own[:, stat.STALE_ZEROS]
    equal = np.maximum(own[:, stat.TIES], is_auto * (own[:, stat.ROUNDED_ZEROS] + stale))
    given = own[:, stat.SIZE] + is_auto * stale
    pegged = (2 * equal >= given) & (given >= LEAST_SIZE)
    rows[pegged, result.STATUS], rows[pegged, result.FLAGS] = result.FAILED, result.TOO_MANY_TIES


class Prepared(NamedTuple):
    """One series as it is measured: under a filter, its residuals."""

    batch: SortedBatch
    filtering: Matrix
    series: Vector  # In time order.
    filter: Filter | None

    @classmethod
    def of(cls, x: Any, filter: str | Filter | None, zeros: str) -> "Prepared":
        ZEROS.check("zeros", zeros)
        series = as_series(x)
        if filter is not None:
            filter = as_filter(filter)._matched(Panel.of_one(series))[0]._of([0])
            check_time_order(labels_of(x))
        return cls(*make_ordered_batch(series, np.array([0, series.size]), zeros, filter), filter)

    def shift_and_scale(self) -> tuple[float, float]:
        """What turns a measured value into one of tomorrow, in the data's units."""
        state = self.filtering[0, stat.STATS :].tolist()
        return (0.0, 1.0) if self.filter is None else shift_and_scale(state)

    def read(self, name: str, estimator: Estimator, rows: Matrix) -> Outcomes:
        """The flags and words of its one row; a DataError if that holds no estimate."""
        refuse_pegs(rows, self.batch.stats, self.filtering)
        reader = Reader(name, estimator, filter=self.filter)
        found = reader.read(rows, self.batch.stats, self.filtering)
        if found.status[0] == "failed" or "degenerate" in found.flags[0]:
            raise DataError(found.message[0])
        return found
