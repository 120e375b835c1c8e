"""All that the command and the report show of a book, worked out once."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..backtesting.result import Backtest
from ..io.log import row_labels
from .result import Portfolio

# What the flags of a book's own mean; those of its holdings are in its warnings.
FLAG_NOTES = {
    "gain_capped": "In some scenarios a short position's loss was held to four times its size.",
    "remote_stress": "The fitted model gives a stress this large under one chance in 1,000.",
    "too_few_days": "Fewer than five days of the window lie beyond this VaR.",
    "incomplete_history": "Over 5% of the book has no past returns, which were counted as 0.",
    "no_fit": "The book's own history is too short or too flat to be fitted.",
    "doubtful_fit": "The fit to the book's own history is doubtful.",
}


class Review(NamedTuple):
    book: Portfolio
    risk: pd.DataFrame
    holdings: pd.DataFrame  # By series, the largest contribution first.
    level: float  # That of the contributions.
    drawing: Mapping[str, Any]  # The keywords of `risk` that chose the scenarios.
    backtest: Backtest | None

    @property
    def as_of(self) -> str:
        return row_labels(pd.Index([self.book.as_of]), [0])[0]

    @property
    def given(self) -> Mapping[Hashable, float]:
        return self.drawing["given"]  # type: ignore[no-any-return]

    @property
    def notes(self) -> list[str]:
        flags = dict.fromkeys(flag for own in self.risk["flags"] for flag in own)
        return [f"{flag}: {FLAG_NOTES[flag]}" for flag in flags if flag in FLAG_NOTES]

    @property
    def money_format(self) -> str:
        """One format for all amounts, which shows four digits of the copula's VaR."""
        size = abs(self.risk["value_at_risk"].iloc[0])
        decimals = 3 - math.floor(math.log10(size)) if 0.0 < size < math.inf else 2
        return f",.{max(decimals, 0)}f"


def review_book(
    book: Portfolio, levels: Sequence[float], refit_every: int | None, **drawing: Any
) -> Review:
    """With a backtest, unless `refit_every` is None."""
    risk, level, fits = book.risk(levels, **drawing), min(levels), book.fits.values()
    parts = book.contributions(level, **drawing)
    columns = {
        "position": book.positions,
        "contribution": parts,
        "share": parts / parts.sum(),
        "family": [fit.family for fit in fits],
        "volatility": [fit.volatility for fit in fits],
        "doubtful": [fit.doubtful for fit in fits],
    }
    holdings = pd.DataFrame(columns).sort_values("contribution", ascending=False, kind="stable")
    tested = None
    if refit_every is not None:
        tested = book.backtest(refit_every, levels=levels, random_state=drawing["random_state"])
    return Review(book, risk, holdings, level, drawing, tested)


def largest(holdings: pd.DataFrame, count: int) -> pd.DataFrame:
    """The holdings that add or hedge most, and one last row for all the others."""
    if len(holdings) <= count + 1:
        return holdings
    shown = holdings["contribution"].abs().rank(method="first", ascending=False) <= count
    rest = holdings.loc[~shown, ["position", "contribution", "share"]].sum().to_dict()
    rest |= {"family": "", "volatility": math.nan, "doubtful": False}
    return pd.concat([holdings[shown], pd.DataFrame([rest], [f"{(~shown).sum():,} others"])])
