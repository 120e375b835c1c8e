"""Making a portfolio from returns and positions."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..arguments import COUNT, DEFAULT_FILTER, DEFAULT_ZEROS, ZEROS, Integer, Interval
from ..backtesting.labels import align_dates
from ..core.flags import FLAGS, literal, warn
from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel
from ..data.periods import find_period
from ..errors import DataError
from ..estimation.series_flags import applicable_records, flag_fits, refuse_prices
from ..estimation.spec import FitSpec
from ..families.registry import as_list
from ..io.log import describe_records, row_labels
from ..volatility.filters import Filter, as_filter
from .book import NAMES_SHOWN, Book, check_positions, common_days, listed, refuse_unknown
from .cash import is_cash
from .dependence import LEAST_DAYS, has_enough_days
from .flags import ASSUMED_CORRELATION, DOUBTFUL_HOLDING, LONGER_PERIOD
from .joint import Joint
from .marginals import Marginal, fit_marginals
from .result import Portfolio
from .trackers import Trackers

_DEFAULT_FAMILY = "t"
_DF = Interval(2.0, math.inf, "[]")
_REASONS_SHOWN = 3
# Limits on the median absolute log return. The daily one is higher for n values, at 1.4 / sqrt(n),
# as a crisis can fill a short window. No S&P stock came within a tenth of it, even in bankruptcy.
_LARGE_DAILY, _LARGE_IN_A_CRISIS, _LARGE = 0.08, 1.4, 0.25
_NOT_FRACTIONS = FLAGS["not_fractions"].worded(
    "The moves are too large for log returns, and look like percentages.",
    "Divide them by 100, or read them with {option:percent=True}.",
)
_MOST_ROWS_PER_DAY = 2.0  # On average. Beyond it, a warning says that the period is longer.


def _candidates(families: Any) -> tuple[Any, ...] | None:
    return None if families is None else tuple(as_list(families))


def _families_by_series(families: Any, series: Sequence[Hashable]) -> dict[Hashable, Any]:
    if not hasattr(families, "items"):
        return dict.fromkeys(series, _candidates(families))
    chosen = dict(families.items())
    refuse_unknown(chosen, series, "families names series that the returns lack: {}.")
    return {name: _candidates(chosen.get(name, _DEFAULT_FAMILY)) for name in series}


def _explain(unfitted: Mapping[Hashable, str]) -> str:
    """The first few distinct reasons, each with its series."""
    by_reason: dict[str, list[Hashable]] = {}
    for name, reason in unfitted.items():
        by_reason.setdefault(reason, []).append(name)
    told = [f"{listed(names)}: {reason}" for reason, names in by_reason.items()]
    others = [name for names in list(by_reason.values())[_REASONS_SHOWN:] for name in names]
    return " ".join(told[:_REASONS_SHOWN]) + (f" Also {listed(others)}." if others else "")


def _flag_holdings(
    book: Book, marginals: Sequence[Marginal], records: Mapping[Hashable, Any]
) -> tuple[list[Any], list[str]]:
    """Give each fit the flags of its window. Returns their records, and the splits that matter."""
    noted, moved = [], []
    for name, one in zip(book.names, marginals, strict=True):
        if name in records and one.fit:
            dated = one.dated_fit(book.labels)
            window = Panel.of_one(np.asarray(dated._series), dated._labels)
            window = replace(window, records={0: records[name]})
            flag_fits([dated._results], window, book.spec)
            own, splits = applicable_records(window, 0)
            noted += own
            if "moved_by_split" in dated.flags:
                moved.append(f"{name} ({', '.join(row_labels(dated._labels, splits))})")
    return noted, moved


def _refuse_percentages(book: Book) -> None:
    large = []
    for name, series in zip(book.names, book.returns, strict=True):
        sizes = np.abs(series[np.isfinite(series)][-book.window :])
        usual = np.median(sizes) if sizes.size else 0.0
        if usual > max(_LARGE_DAILY, _LARGE_IN_A_CRISIS / math.sqrt(sizes.size or 1)):
            unit = find_period([(book.labels, series)]).unit
            if usual > _LARGE or unit not in ("week", "month", "quarter", "year"):
                large.append(name)
    if large:
        raise DataError(f"{listed(large)}: {_NOT_FRACTIONS.text()}")


def _warn_of_holdings(
    book: Book, marginals: Sequence[Marginal], joint: Joint, flagged: dict[Any, Any]
) -> dict[str, str]:
    """Warn of `flagged`, and of the holdings that have each other flag."""
    names, end = book.names, len(book.labels)
    last, risky = book.last_days(end), np.array([not one.is_cash for one in marginals])
    behind = (book.has_ended(end) | (last < last[risky].max(initial=0))) & risky
    lasts = row_labels(book.labels, last[behind].tolist())
    causes = [
        (name, one.fit._causes) for name, one in zip(names, marginals, strict=True) if one.fit
    ]
    apart = np.zeros(len(names), bool)
    if np.count_nonzero(risky) > 1:
        apart[risky] = ~has_enough_days(joint.scores[risky])
    flagged |= {
        "series_ended": map("{} ({})".format, compress(names, behind), lasts),
        DOUBTFUL_HOLDING: (f"{name} ({', '.join(own)})" for name, own in causes if own),
        ASSUMED_CORRELATION: compress(names, apart),
    }
    rows = book.spans[-book.window :].mean()
    if rows > _MOST_ROWS_PER_DAY:
        flagged[LONGER_PERIOD] = [f"about {rows:.0f} rows each"]
    return warn(flagged, 3, NAMES_SHOWN, days=LEAST_DAYS)


def portfolio(
    returns: Any,
    positions: Any = None,
    *,
    families: Any = _DEFAULT_FAMILY,
    filter: str | Filter | None = DEFAULT_FILTER,
    window: int = 500,
    zeros: str = DEFAULT_ZEROS,
    df: float | None = None,
    factors: int | str | None = "auto",
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Portfolio:
    """Fit a joint model to the series that a book holds, for its risk, scenarios and backtests.

    Each series gets its own filter and distribution, and a t copula with moving correlation joins
    them. The series may start and end on different days, have gaps, and outnumber the days. Where
    their calendars differ, returns are summed between the shared trading days.

    Args:
        returns: Daily log returns, oldest first: a table with a column for each series and NaN
            where one is missing, or a dict of pandas Series with dates.
        positions: Signed money or weights, as a dict or pandas Series by name, or a list with one
            for each series. They are never normalised, and results are in their unit. None takes
            every series that can be fitted, for scenarios only.
        families: A family's name; a list, of which each series takes the best by BIC; or a
            mapping from series to either, in which those left out get "t".
        filter: A volatility filter, as for `fit`, or None. All three models use it.
        window: How many of the last days are fitted.
        zeros: What is done with exact zeros, as for `fit`.
        df: The copula's degrees of freedom, 2 or more; inf is Gaussian. None estimates them.
        factors: How many principal components of the window's correlation are kept. None keeps
            all; "auto" keeps all for up to 50 series, and ten for more. Close pairs keep theirs.
        n_jobs: The number of threads, which changes no result; -1 is one for each core.
        progress: Whether to show bars, as for `fit_many`.

    Returns:
        A `Portfolio`, with the methods `risk`, `contributions`, `scenarios` and `backtest`.

    Raises:
        DataError: A position is unknown, repeated, not a number or cannot be fitted (the message
            names it), returns are in percent, or the dates are out of order.

    Warns:
        DataWarning: For holdings whose fit is doubtful, or that have no return on the last day.

    Examples:
        >>> import heavytails as ht
        >>> book = ht.portfolio(ht.example_returns(), {"USD": 2e6, "GBP": -1e6})
        >>> book.risk(0.99).index.get_level_values("model").tolist()
        ['copula', 'historical', 'book']
    """
    window = Integer(2).check("window", window)
    df = None if df is None else _DF.check("df, if not None,", df)
    if not (factors is None or (isinstance(factors, str) and factors == "auto")):
        factors = COUNT.check('factors, if not "auto" or None,', factors)
    filter = None if filter is None else as_filter(filter, "A portfolio")
    spec = FitSpec(ZEROS.check("zeros", zeros), filter)
    panel = as_panel(align_dates(returns))
    check_time_order(panel.index)
    held = check_positions(positions, panel.names)
    names, amounts = list(held), np.array(list(held.values()))
    days = common_days(panel, names, amounts, spec.zeros)
    candidates = _families_by_series(families, panel.names)
    book = Book(names, amounts, *days, candidates, spec, window, df, factors, n_jobs, progress)
    refuse_prices(panel, list(compress(names, (not is_cash(own) for own in book.returns))))
    _refuse_percentages(book)

    marginals, unfitted = fit_marginals(book, end := len(book.labels))
    problems = {panel.names[at]: problem for at, problem in panel.problems.items()}
    reasons = _explain({name: problems.get(name, reason) for name, reason in unfitted.items()})
    if unfitted and (positions is not None or not marginals):
        raise DataError(f"Some series cannot be fitted. {reasons}")
    book = book.only(np.array([name not in unfitted for name in names])) if unfitted else book
    joint = Joint(Trackers(book, end, end), marginals, end)
    by_name = {panel.names[row]: own for row, own in panel.records.items()}
    noted, moved = _flag_holdings(book, marginals, by_name)
    flagged = {literal(f"No fit. {reasons}", "left_out"): unfitted, "moved_by_split": moved}
    messages = _warn_of_holdings(book, marginals, joint, flagged)
    return Portfolio(book, marginals, joint, messages | describe_records(noted))
