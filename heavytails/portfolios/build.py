"""Making a portfolio from returns and positions."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..arguments import COUNT, DEFAULT_ZEROS, ZEROS, Integer, Interval
from ..backtesting.labels import align_dates
from ..core.flags import FLAGS, literal, warn
from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel
from ..errors import DataError
from ..estimation.series_flags import applicable_records, flag_fits, refuse_prices
from ..estimation.spec import FitSpec
from ..families.registry import as_list
from ..io.log import describe_records, row_labels
from ..volatility.filters import Filter, as_filter
from .book import NAMES_SHOWN, Book, check_positions, common_days, listed, refuse_unknown
from .dependence import LEAST_DAYS, has_enough_days
from .joint import Joint
from .marginals import Marginal, fit_marginals
from .result import Portfolio

_DEFAULT_FAMILY = "t"
_DF = Interval(2.0, math.inf, "[]")
_REASONS_SHOWN = 3
# Limits on the 80th percentile of absolute daily log returns: a holding over the first is flagged,
# and a book whose median holding is over the second is refused.
_LARGE, _ABSURD = 0.2, 0.5
_NOT_FRACTIONS = FLAGS["not_fractions"].worded(
    f"Moves are often over {_LARGE:.0%}.",
    "Give log returns: read percentages with {option:percent=True}, and turn prices into returns.",
)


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
        if name in records:
            dated = one.dated_fit(book.labels)
            window = Panel.of_one(np.asarray(dated._series), dated._labels)
            window = replace(window, records={0: records[name]})
            flag_fits([dated._results], window, book.spec)
            own, splits = applicable_records(window, 0)
            noted += own
            if "moved_by_split" in dated.flags:
                moved.append(f"{name} ({', '.join(row_labels(dated._labels, splits))})")
    return noted, moved


def _flagged(book: Book, joint: Joint) -> dict[Any, Any]:
    """The holdings that have each flag. Raises DataError if most cannot be log returns."""
    names, end, marginals = book.names, len(book.labels), joint.marginals
    sizes = [np.sort(np.abs(book.returns[i, one.days])) for i, one in enumerate(marginals)]
    moves = np.array([own[4 * own.size // 5] for own in sizes])
    large, ended = list(compress(names, moves > _LARGE)), book.has_ended(end)
    if np.median(moves) > _ABSURD:
        raise DataError(f"{listed(large)}: {_NOT_FRACTIONS.text()}")
    lasts = row_labels(book.labels, book.last_days(end)[ended].tolist())
    causes = zip(names, (", ".join(one.fit._causes) for one in marginals), strict=True)
    apart = ~has_enough_days(joint.scores) & (len(names) > 1)
    return {
        _NOT_FRACTIONS: large,
        "series_ended": map("{} ({})".format, compress(names, ended), lasts),
        "doubtful_holding": (f"{name} ({cause})" for name, cause in causes if cause),
        "assumed_correlation": compress(names, apart),
    }


def portfolio(
    returns: Any,
    positions: Any = None,
    *,
    families: Any = _DEFAULT_FAMILY,
    filter: str | Filter | None = "gjr",
    window: int = 500,
    zeros: str = DEFAULT_ZEROS,
    df: float | None = None,
    factors: int | str | None = "auto",
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Portfolio:
    """Fit a joint model to the series that a book holds, for its risk, scenarios and backtests.

    Each series gets its own filter and distribution, and a t copula with moving correlation joins
    them. The series may start and end on different days, have gaps, and outnumber the days.

    Args:
        returns: Daily log returns, oldest first: a table with a column for each series and NaN
            where one is missing, or a dict of pandas Series with dates.
        positions: Signed money or weights, as a dict or pandas Series by name, or a list with one
            for each series. They are never normalised, and results are in their unit. None takes
            every series that can be fitted, for scenarios only.
        families: A family's name; a list, of which each series takes the best by BIC; or a
            mapping from series to either, in which those left out get "t".
        filter: A volatility filter, as for `fit`, or None.
        window: How many of the last days are fitted.
        zeros: What is done with exact zeros, as for `fit`.
        df: The copula's degrees of freedom, 2 or more; inf is Gaussian. None estimates them.
        factors: How many principal components of the window's correlation are kept. None keeps
            all; "auto" keeps all for up to 50 series, and ten for more.
        n_jobs: The number of threads, which changes no result; -1 is one for each core.
        progress: Whether to show bars, as for `fit_many`.

    Returns:
        A `Portfolio`, with the methods `risk`, `contributions`, `scenarios` and `backtest`.

    Raises:
        DataError: A position is unknown, repeated, not a number or cannot be fitted (the message
            names it), or the dates are out of order.

    Warns:
        DataWarning: For holdings whose fit is doubtful or whose series has ended.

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
    refuse_prices(panel, names)
    days, candidates = common_days(panel, names), _families_by_series(families, panel.names)
    book = Book(names, amounts, *days, candidates, spec, window, df, factors, n_jobs, progress)

    marginals, unfitted = fit_marginals(book, len(book.labels))
    problems = {panel.names[at]: problem for at, problem in panel.problems.items()}
    reasons = _explain({name: problems.get(name, reason) for name, reason in unfitted.items()})
    if unfitted and (positions is not None or not marginals):
        raise DataError(f"Some series cannot be fitted. {reasons}")
    book = book.only(np.array([name not in unfitted for name in names])) if unfitted else book
    joint = Joint(book, marginals, len(book.labels))
    by_name = {panel.names[row]: own for row, own in panel.records.items()}
    noted, moved = _flag_holdings(book, marginals, by_name)
    flagged = {literal(f"No fit. {reasons}", "left_out"): unfitted, "moved_by_split": moved}
    messages = warn(flagged | _flagged(book, joint), 2, NAMES_SHOWN, days=LEAST_DAYS)
    return Portfolio(book, joint, messages | describe_records(noted))
