"""Kontek (2010): two-sided power distributions on the Dow Jones index and six stocks.

Data: daily adjusted closes from 2008-03-31 to 2010-03-31, as Yahoo Finance gives them, in one file
with the columns DJI, XOM, MSFT, WMT, GE, PG and BAC. Later dividends change adjusted prices, so no
download equals the paper's. The paper gives its likelihoods in figures only; the numbers that can
be compared are the moments.
"""

import math
from pathlib import Path
from typing import Any

from published import Row, Tables, daily_returns, new_parser, panels, run, unpublished
from scipy import stats

import heavytails as ht

SKEWNESS_AND_KURTOSIS = {
    "DJI": (0.093, 8.12),
    "XOM": (0.246, 12.92),
    "MSFT": (0.307, 8.72),
    "WMT": (0.214, 9.25),
    "GE": (0.095, 6.49),
    "PG": (-0.111, 7.41),
    "BAC": (-0.126, 8.08),
}
BOUNDED = ("gbt", "tp", "gtp", "utp")


def one_series(x: Any, skewness: float, kurtosis: float) -> tuple[list[Row], dict[str, ht.Fit]]:
    fits = {family: ht.fit(x, family, bounds="kontek", zeros="keep") for family in BOUNDED}
    others = {
        "utp by the paper's scan": ht.fit(x, "utp", bounds="kontek", method="kontek", zeros="keep"),
        "dpu": ht.fit(x, "dpu", zeros="keep"),
        "t": ht.fit(x, "t", zeros="keep"),
    }
    lower, upper = fits["utp"].dist.support()
    to_unit_scale = x.size * math.log(upper - lower)  # The paper maps the returns to [0, 1].
    logliks = {name: fit.loglik + to_unit_scale for name, fit in (fits | others).items()}
    found = [
        Row("skewness", skewness, stats.skew(x), 0.01),
        Row("kurtosis", kurtosis, stats.kurtosis(x, fisher=False), 0.05),
        *unpublished(logliks, "log-likelihood on [0, 1],"),
    ]
    return found, fits


def study(prices: Path) -> Tables:
    returns = daily_returns(prices, list(SKEWNESS_AND_KURTOSIS), "2008-04-01", "2010-03-31")
    tables, ax = {}, panels(8)
    for name, moments in SKEWNESS_AND_KURTOSIS.items():
        x = returns[name].dropna().to_numpy()
        tables[name], fits = one_series(x, *moments)
        laws = {family: fit.dist for family, fit in fits.items()}
        ht.plots.density(x, laws, ax=next(ax)).set(title=name, xlabel="Daily log return")
        if name == "DJI":
            fits["utp"].plot("join_profile", ax=next(ax)).set_title("DJI: the UTP's join")
    return tables


if __name__ == "__main__":
    parser = new_parser(__doc__)
    parser.add_argument("prices", type=Path, help="the file of daily prices")
    tables = run(parser, study)
