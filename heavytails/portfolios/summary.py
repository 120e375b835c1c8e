"""The `Summary` of a portfolio, which the terminal and the page share, and a notebook's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..backtesting.summary import BacktestSummary
from ..core.summary import Summary, Table, number, percent
from ..data.periods import find_period
from ..io.log import counted, row_labels
from .flags import RISK_FLAGS

if TYPE_CHECKING:
    from .result import Portfolio

_LISTED_HOLDINGS, _HOLDINGS_IN_A_NOTEBOOK = 15, 10
_ROUNDING = 1e-12


class PortfolioSummary(Summary):
    """A portfolio's risk and contributions, and its backtest unless `refit_every` is None.

    Attributes:
        simulation: The keywords of `Portfolio.risk` that choose the scenarios.
        risk: What that method returned.
        holdings: A row for each series, the largest contribution first.
        level: That of the contributions.
        money: One format for all amounts, which shows four digits of the copula's VaR.
        notes: What the portfolio's own flags in `risk` mean.
    """

    def __init__(
        self, book: Portfolio, levels: Sequence[float], refit_every: int | None, **simulation: Any
    ) -> None:
        super().__init__(warnings=list(book.warnings))
        self.book, self.simulation, self.level = book, simulation, min(levels)
        self.period = find_period((book._book.labels, one) for one in book._book.returns)
        self.as_of = row_labels(pd.Index([book.as_of]), [0])[0]
        self.risk, fits = book.risk(levels, **simulation), book.fits
        parts = book.contributions(self.level, **simulation)
        holdings = pd.DataFrame({"position": book.positions, "contribution": parts})
        self.gross, self.net = holdings["position"].abs().sum(), holdings["position"].sum()
        has_risk = abs(parts.sum()) > _ROUNDING * self.gross
        holdings["share"] = parts / parts.sum() if has_risk else math.nan
        for column, of_cash in (("family", "cash"), ("volatility", 0.0), ("doubtful", False)):
            holdings[column] = [getattr(fits.get(name), column, of_cash) for name in parts.index]
        self.holdings = holdings.sort_values("contribution", ascending=False, kind="stable")
        size = abs(self.risk["value_at_risk"].iloc[0])
        decimals = 3 - math.floor(math.log10(size)) if 0.0 < size < math.inf else 2
        self.money = f",.{max(decimals, 0)}f"
        codes = {code for own in self.risk["flags"] for code in own}
        self.notes = [f"{code}: {one.text()}" for code, one in RISK_FLAGS.items() if code in codes]

        self.add(
            f"{counted(int((holdings['position'] != 0.0).sum()), 'position')} as of {self.as_of}: "
            f"gross {self.gross:{self.money}}, net {self.net:{self.money}}. The copula has "
            f"{book.df:.3g} degrees of freedom.",
            self._risk_table(),
            "Error: the shortfall's Monte Carlo standard error.",
            *self.notes,
            self._contributions_table(),
        )
        self.backtest = None
        if refit_every is not None:
            seed = simulation["random_state"]
            result = book.backtest(refit_every, levels=levels, random_state=seed)
            self.backtest = BacktestSummary(result, "fissler_ziegel")
            self.add(" ", *self.backtest.parts)
            self.warnings += self.backtest.warnings

    def largest_holdings(self, count: int) -> pd.DataFrame:
        """The holdings that add or hedge most, and one last row for all the others."""
        if len(holdings := self.holdings) <= count + 1:
            return holdings
        shown = holdings["contribution"].abs().rank(method="first", ascending=False) <= count
        rest = holdings.loc[~shown, ["position", "contribution", "share"]].sum().to_dict()
        rest |= {"family": "", "volatility": math.nan, "doubtful": False}
        return pd.concat([holdings[shown], pd.DataFrame([rest], [f"{(~shown).sum():,} others"])])

    def _risk_table(self) -> Table:
        by_level = self.risk.reset_index().sort_values("level", kind="stable")
        rows = [
            (
                *(percent(row["level"]), row["model"]),
                *(number(row[key], self.money) for key in ("value_at_risk", "expected_shortfall")),
                number(row["standard_error"], self.money) if row["standard_error"] else "",
                ", ".join(row["flags"]),
            )
            for row in by_level.to_dict("records")
        ]
        moves = [f"{name} {100 * gain:+g}%" for name, gain in self.simulation["given"].items()]
        title = f"Losses over {self.period.times(self.simulation['horizon'])}"
        when = "tomorrow" if self.period.noun == "day" else f"in the next {self.period.noun}"
        title += f", given {' and '.join(moves)} {when}" if moves else ""
        headings = "Level", "Model", "VaR", "Shortfall", "Error", "Flags"
        return Table(title, headings, rows, "<<>>><")

    def _contributions_table(self) -> Table:
        rows = [
            (
                name,
                *(number(row[key], self.money) for key in ("position", "contribution")),
                number(row["share"], ".1%"),
                row["family"] + (" (doubtful)" if row["doubtful"] else ""),
            )
            for name, row in self.largest_holdings(_LISTED_HOLDINGS).iterrows()
        ]
        title = f"Contributions to the copula's {percent(self.level)} shortfall"
        headings = "Series", "Position", "Contribution", "Share", "Family"
        return Table(title, headings, rows, "<>>><")


def summarise_holdings(book: Portfolio) -> Summary:
    """For a notebook. It draws no scenarios, so that a large portfolio shows at once."""
    names, amounts = book._book.names, book._book.amounts
    fits = {name: (fit.family, "; ".join(fit._causes)) for name, fit in book.fits.items()}
    holdings = sorted(zip(amounts, names, strict=True), key=lambda holding: -abs(holding[0]))
    rows = [
        (name, f"{amount:,.10g}", *fits.get(name, ("cash", "")))
        for amount, name in holdings[:_HOLDINGS_IN_A_NOTEBOOK]
    ]
    table = Table(repr(book), ["Series", "Position", "Family", "Doubtful"], rows)
    rest = f"{len(names) - len(rows):,} smaller holdings are not shown." * (len(names) > len(rows))
    see = "risk(), contributions() and backtest() give its figures."
    return Summary([table, rest, see], list(book.warnings))
