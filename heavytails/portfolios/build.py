"""Making a portfolio from returns and positions."""

import numbers
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arguments import COUNT, ZEROS, Integer
from ..backtesting.layout import align_dates
from ..data.labels import check_time_order
from ..data.panel import as_panel
from ..engine.chunks import count_workers
from ..errors import DataError, DataWarning
from ..volatility.filters import Filter, as_filter
from .book import Book
from .doubts import Doubt, find_doubts
from .history import History
from .marginals import Marginal, Recipe
from .positions import check_positions, listed, refuse_unknown
from .result import Portfolio
from .simulation import Threads

_DEFAULT_FAMILY = "t"
_LEAST_DF = 2.0
_REASONS_SHOWN = 3


def _candidates(families: Any) -> tuple[Any, ...] | None:
    if isinstance(families, list | tuple | set | frozenset):
        return tuple(families)
    return None if families is None else (families,)


def _families_by_series(families: Any, series: Sequence[Hashable]) -> dict[Hashable, Any]:
    if not hasattr(families, "items"):
        return dict.fromkeys(series, _candidates(families))
    chosen = dict(families.items())
    refuse_unknown(chosen, series, "families names series that the returns lack: {}.")
    return {name: _candidates(chosen.get(name, _DEFAULT_FAMILY)) for name in series}


def _check_df(df: Any) -> float | None:
    if df is not None and not (isinstance(df, numbers.Real) and float(df) >= _LEAST_DF):
        raise ValueError(
            f"df must be {_LEAST_DF:g} or more, inf for a Gaussian copula, or None to have it "
            f"estimated; got {df!r}"
        )
    return None if df is None else float(df)


def _check_factors(factors: Any) -> int | str | None:
    if factors is None or (isinstance(factors, str) and factors == "auto"):
        return factors
    return COUNT.check('factors, if not "auto" or None,', factors)


def _explain(unfitted: Mapping[Hashable, str]) -> str:
    by_reason: dict[str, list[Hashable]] = {}
    for name, reason in unfitted.items():
        by_reason.setdefault(reason, []).append(name)
    told = [f"{listed(names)}: {reason}" for reason, names in by_reason.items()]
    others = [name for names in list(by_reason.values())[_REASONS_SHOWN:] for name in names]
    return " ".join(told[:_REASONS_SHOWN]) + (f" Also {listed(others)}." if others else "")


def portfolio(
    returns: Any,
    positions: Any = None,
    *,
    families: Any = _DEFAULT_FAMILY,
    filter: str | Filter | None = "gjr",
    window: int = 500,
    zeros: str = "auto",
    df: float | None = None,
    factors: int | str | None = "auto",
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Portfolio:
    """Fit a joint model to the series that a book holds, for its risk, scenarios and backtests.

    Each series gets its own filter and law, and a t copula with moving correlation joins them.
    The series may start and end on different days, have gaps, and outnumber the days.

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
    window, df, factors = Integer(2).check("window", window), _check_df(df), _check_factors(factors)
    filter = None if filter is None else as_filter(filter, "A portfolio")
    ZEROS.check("zeros", zeros)
    count_workers(n_jobs)
    panel, threads = as_panel(align_dates(returns)), Threads(n_jobs, progress)
    check_time_order(panel.index)
    amounts = None if positions is None else check_positions(positions, panel.names)
    history = History.of(panel, panel.names if amounts is None else list(amounts))
    recipe = Recipe(_families_by_series(families, panel.names), filter, zeros, window)

    fits = dict(
        zip(history.names, recipe.fit(history.names, history.returns, threads), strict=True)
    )
    problems = {panel.names[place]: problem for place, problem in panel.problems.items()}
    unfitted = {name: problems.get(name, fit) for name, fit in fits.items() if isinstance(fit, str)}
    if unfitted and (amounts is not None or len(unfitted) == len(fits)):
        raise DataError(f"Some series cannot be fitted. {_explain(unfitted)}")
    doubts = []
    if unfitted:
        history = history.only(np.array([name not in unfitted for name in fits]))
        doubts.append(Doubt("left_out", f"Left out, as they have no fit. {_explain(unfitted)}"))

    held = np.zeros(len(history.names)) if amounts is None else np.array(list(amounts.values()))
    book = Book(history, held, recipe, df, factors)
    marginals = [fit for fit in fits.values() if isinstance(fit, Marginal)]
    joint = book.join(history, marginals, len(history.index))
    doubts += find_doubts(book, joint)
    for doubt in doubts:
        warnings.warn(doubt.message, DataWarning, stacklevel=2)
    return Portfolio(book, joint, doubts, threads)
