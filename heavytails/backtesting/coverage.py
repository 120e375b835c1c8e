"""Tests of value at risk: are breaches as rare as promised, and do they come alone?"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, chdtrc, xlogy

from ..core.arguments import check_levels
from ..errors import DataError

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999
_BASEL_DAYS = 250


def count_breaches(breaches: NDArray[np.bool_]) -> tuple[int, int, int, int, int]:
    """The days and breaches; then, of consecutive pairs, those with one first, second, and both."""
    first, second = breaches[:-1], breaches[1:]
    counts = map(np.count_nonzero, (breaches, first, second, first & second))
    return breaches.size, *counts  # type: ignore[return-value]


def worst_year(breaches: NDArray[np.bool_]) -> int:
    """The most breaches in any 250 days in a row; all of them, if there are fewer days."""
    days, so_far = min(breaches.size, _BASEL_DAYS), np.append(0, np.cumsum(breaches))
    return int((so_far[days:] - so_far[: so_far.size - days]).max())


def _zones(chances: Any, days: Any, hits: Any) -> Any:
    """The Basel zones; None where there is no day. A count of 0 is green at any level."""
    zone = np.searchsorted([_YELLOW_FROM, _RED_FROM], chances, side="right")
    return np.array(["green", "yellow", "red", None])[np.where(days > 0, zone * (hits > 0), 3)]


@functools.lru_cache(maxsize=4096)
def _scan_below(hits: int, days: int, tail: float) -> float:
    """The chance that `worst_year` of over 250 independent days is under `hits`.

    This is the distribution of the scan statistic, which is exact up to 500 days.
    """
    from scipy.stats import binom  # Slow to import.

    if days > 2 * _BASEL_DAYS:  # Each further day has the hazard of the 500th.
        last, before = (_scan_below(hits, 2 * _BASEL_DAYS - back, tail) for back in (0, 1))
        return last * min(last / before, 1.0) ** (days - 2 * _BASEL_DAYS) if before > 0.0 else 0.0
    # The middle days lie in every window. The others form two runs of `size` days, whose own scan
    # statistic must stay under `left`, and Naus (1982) gives the chance of that.
    size, left = days - _BASEL_DAYS, np.arange(1, hits + 1)
    fewer: Any = binom.cdf([left - 1, left - 2, left - 3], [[size], [size], [size - 1]], tail)
    crossings = (left - 1) * fewer[1] - size * tail * fewer[2]
    below = fewer[0] ** 2 - binom.pmf(left, size, tail) * crossings
    return max(float(binom.pmf(hits - left, _BASEL_DAYS - size, tail) @ below), 0.0)


def worst_traffic_lights(days: Any, worst: Any, levels: Any) -> Any:
    """The zones of `worst_year`, which right forecasts leave green at least 95% of the time.

    Up to 250 days there is one window, and it has Basel's own zone.
    """
    rows = zip(worst.tolist(), days.tolist(), (1.0 - levels).tolist(), strict=True)
    chances = [(_scan_below if row[1] > _BASEL_DAYS else bdtr)(*row) for row in rows]
    return _zones(chances, days, worst)


def _best_loglik(hits: Any, trials: Any) -> Any:
    """A binomial sample's log-likelihood at its own rate, with 0 log 0 = 0."""
    return xlogy(hits, hits) + xlogy(trials - hits, trials - hits) - xlogy(trials, trials)


def _binomial_pvalue(hits: Any, days: Any, tail: Any) -> Any:
    """The chance of a count that is no likelier than the one seen, as in `binomtest`."""
    from scipy.stats import binom  # Slow to import.

    # Bisect, on the other side of the mean, for the last count that is likelier.
    seen, upwards = binom.logpmf(hits, days, tail) + 1e-7, hits < days * tail
    likelier = np.where(upwards, np.ceil(days * tail) - 1, np.floor(days * tail) + 1)
    rarer = np.where(upwards, days + 1, -1)
    while (open_ := np.abs(rarer - likelier) > 1).any():
        middle = (likelier + rarer) // 2
        is_rare = binom.logpmf(middle, days, tail) <= seen
        rarer = np.where(open_ & is_rare, middle, rarer)
        likelier = np.where(open_ & ~is_rare, middle, likelier)
    low, high = np.minimum(hits, rarer), np.maximum(hits, rarer)
    return np.minimum(binom.cdf(low, days, tail) + binom.sf(high - 1, days, tail), 1.0)


def coverage_columns(counts: NDArray[np.int64], levels: NDArray[np.float64]) -> dict[str, Any]:
    """Every test, for rows from `count_breaches` and their levels; NaN where there is no day."""
    days, hits, first, second, both = counts.T
    tail, pairs, tested = 1.0 - levels, np.maximum(days - 1, 0), np.where(days > 0, 1.0, np.nan)
    promised = xlogy(hits, tail) + xlogy(days - hits, levels)
    kupiec = tested * np.maximum(2.0 * (_best_loglik(hits, days) - promised), 0.0)
    chain = _best_loglik(both, first) + _best_loglik(second - both, pairs - first)
    independence = tested * np.maximum(2.0 * (chain - _best_loglik(second, pairs)), 0.0)
    return {
        "days": days,
        "breaches": hits,
        "expected": np.round(days * tail, 9),
        "breach_rate": tested * hits / np.maximum(days, 1),
        "kupiec": kupiec,
        "kupiec_pvalue": chdtrc(1, kupiec),
        "binomial_pvalue": tested * _binomial_pvalue(hits, days, tail),
        "independence": independence,
        "independence_pvalue": chdtrc(1, independence),
        "joint": kupiec + independence,
        "joint_pvalue": chdtrc(2, kupiec + independence),
        "traffic_light": _zones(bdtr(hits, days, tail), days, hits),
    }


def coverage_tests(breaches: ArrayLike, level: float = 0.99) -> dict[str, Any]:
    """Kupiec's, Christoffersen's and the Basel tests, for forecasts made anywhere.

    Args:
        breaches: For each day in order, whether the loss exceeded the VaR. Missing days are
            dropped. A comparison with NaN is false, so mask the days that lack a return or a
            forecast: `(returns < -var).where((returns + var).notna())`.
        level: The VaR's confidence level.

    Returns:
        `days`, `breaches`, `expected` and `breach_rate`; the statistics `kupiec`, `independence`
        and `joint`, each with its `_pvalue`; the exact `binomial_pvalue`; and `traffic_light`.

    Raises:
        DataError: `breaches` is not one series of true and false.

    Examples:
        >>> import heavytails as ht
        >>> ht.coverage_tests([True] * 5 + [False] * 245, level=0.99)["traffic_light"]
        'yellow'
    """
    if np.ndim(level):
        raise TypeError(f"level must be one confidence level, such as 0.99; got {level!r}")
    marks = np.ma.filled(np.ma.asarray(breaches, np.float64), np.nan)  # NaN for a masked day.
    present = marks[~np.isnan(marks)]
    if marks.ndim != 1 or not present.size or not np.isin(present, (0.0, 1.0)).all():
        raise DataError(
            "breaches must be one series of true and false, such as returns < -value_at_risk "
            "on the days that have both."
        )
    columns = coverage_columns(np.array([count_breaches(present == 1.0)]), check_levels([level]))
    return {name: column.tolist()[0] for name, column in columns.items()}
