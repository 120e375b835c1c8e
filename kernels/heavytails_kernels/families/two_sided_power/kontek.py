"""The scan of Kontek (2010): the join on each rank in turn, among fits that have a peak."""

import math

import numpy as np

from ...contract.batch import as_fit
from ...contract.result import LOGLIK, OWN_FLAG, PARAMS, add_flag, refuse
from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel
from ...numerics.sums import sum_of
from ..bounds import LOWER, UPPER, fit_bounded
from .law import logpdf
from .profile import FAMILY, UTP, Join, best_shape, find_joins, join_at, loglik, report_join

RANKS_ONLY = OWN_FLAG << 1
SPLIT_TIES = OWN_FLAG << 2
NO_PEAK = OWN_FLAG << 3


@kernel
def _scan(sample: Sample, settings: Vector, row: Vector) -> None:
    size, family = float(sample.values.size), settings[FAMILY]
    joins = find_joins(sample.values, settings[LOWER], settings[UPPER])
    best, highest, splits_ties, place = join_at(joins, 0), -math.inf, False, 0
    for rank in range(1, sample.values.size + 1):
        place += int(rank > joins.rank[place])
        join = Join(joins.lam[place], float(rank), joins.left[place], joins.right[place])
        gamma, delta, _ = best_shape(join, size, family)
        if 1.0 < gamma < math.inf and 1.0 < delta < math.inf:
            claimed = loglik(join, size, family)
            if claimed > highest:
                best, highest, splits_ties = join, claimed, rank < joins.rank[place]
    if highest == -math.inf:
        refuse(row, NO_PEAK)
        return
    report_join(best, size, highest, 0, settings, row)
    add_flag(row, RANKS_ONLY)
    # No distribution puts equal values on both sides of its join.
    if splits_ties and family == UTP:
        densities = np.empty(sample.values.size)
        logpdf(sample.values, row[PARAMS : PARAMS + UTP + 2], densities)
        row[LOGLIK] = sum_of(densities)
        add_flag(row, SPLIT_TIES)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_scan), sample, settings, row)
