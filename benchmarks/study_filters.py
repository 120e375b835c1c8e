"""The robust filter against the textbook ones and arch's models, for docs/risk.md.

python -m benchmarks.study_filters [panel] [others] [arch] [outliers]
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import heavytails as ht
from heavytails.diagnostics.serial import long_run_variance
from tests.shared_data import data_path

from .harness import PANEL

WINDOW, REFIT, LEVEL, ARCH_STOCKS = 500, 100, 0.975, 55
ARCH_MODELS = {"GARCH": {}, "GJR": {"o": 1}, "EGARCH": {"vol": "EGARCH", "o": 1}}


def log_returns(prices):
    """Each column's, between its consecutive prices."""
    return np.log(prices).apply(lambda column: column.dropna().diff()).iloc[1:]


def stock_prices():
    return pd.read_csv(data_path(PANEL), index_col=0, parse_dates=True)


def backtest(returns, filter, window=WINDOW, refit_every=REFIT):
    settings = {"window": window, "refit_every": refit_every, "n_jobs": 1, "progress": False}
    return ht.backtest(returns, "t", filter=filter, **settings)


def fz_losses(returns, var, shortfall):
    """Each day's Fissler-Ziegel loss; NaN without a finite forecast of a loss."""
    shortfall = shortfall.where(np.isfinite(shortfall) & (shortfall > 0.0))
    beyond = (-returns - var).clip(lower=0.0)
    return (beyond / (1.0 - LEVEL) + var) / shortfall + np.log(shortfall) - 1.0


def own_losses(result):
    measures = result.value_at_risk, result.expected_shortfall
    return fz_losses(result.returns, *(measure(level=LEVEL) for measure in measures))


def compare(ours, theirs):
    """On the days that both forecast. A date's differences are one observation of the test."""
    gaps = ours - theirs
    by_date, by_series = gaps.sum(axis=1, min_count=1).dropna().to_numpy(), gaps.mean().dropna()
    statistic = by_date.mean() / np.sqrt(long_run_variance(by_date) / by_date.size)
    return {
        "days": gaps.count().sum(),
        "their FZ": np.nanmean(theirs.where(gaps.notna())),
        "ours less theirs": np.nanmean(gaps),
        "median series": by_series.median(),
        "better in": (by_series < 0.0).mean(),
        "DM": statistic,
        "p": 2.0 * stats.norm.sf(abs(statistic)),
    }


def show(heading, rows):
    print(
        f"\n{heading}\n{pd.DataFrame(rows).T.to_string(float_format='{:.4f}'.format)}", flush=True
    )


def steadiness(result):
    """The 99% VaR's breach rate, and its rises from one return to the next."""
    var = result.value_at_risk(level=0.99).where(result.returns.notna())
    rises = var / var.where(var > 0.0).ffill().shift()
    return {
        "breached, %": 100.0 * result.overview().loc[(0.99, "t"), "breach_rate"],
        "days without a forecast": result.overview().loc[(0.99, "t"), "failed"],
        "fourfold rises": (rises >= 4.0).sum().sum(),
        "largest rise": rises.max().max(),
    }


def panel():
    returns = log_returns(stock_prices())
    for every in (REFIT, 1):
        results = {name: backtest(returns, name, WINDOW, every) for name in ("robust", "gjr")}
        ours, theirs = map(own_losses, results.values())
        halves = {"all": slice(None), "even": slice(0, None, 2), "odd": slice(1, None, 2)}
        rows = {name: compare(ours.iloc[:, at], theirs.iloc[:, at]) for name, at in halves.items()}
        show(f"Stocks against gjr, refitted every {every}", rows)
        show("99% VaR", {name: steadiness(result) for name, result in results.items()})


def others():
    prices, generator = stock_prices(), np.random.default_rng(0)
    rates = pd.read_csv(data_path("panels/eurofxref-hist.zip"), index_col=0, parse_dates=True)
    cases = {
        "ECB currencies": (log_returns(rates.iloc[::-1, :-1]), WINDOW, REFIT),
        "example currencies": (ht.example_returns(), WINDOW, REFIT),
        "weekly": (log_returns(prices.resample("W").last()), 250, 20),
        "monthly": (log_returns(prices.resample("ME").last()), 60, 6),
        "daily, window of 100": (log_returns(prices).iloc[:, ::5], 100, 20),
        "independent t(4)": (pd.DataFrame(generator.standard_t(4, (2500, 200))), WINDOW, REFIT),
        "independent normal": (pd.DataFrame(generator.normal(size=(2500, 200))), WINDOW, REFIT),
    }
    rows = {}
    for name, (returns, *how) in cases.items():
        ours = own_losses(backtest(returns, "robust", *how))
        for rival in ("gjr", None):
            rows[name, str(rival)] = compare(ours, own_losses(backtest(returns, rival, *how)))
    show("Other data", rows)


def arch_losses(returns, **specification):
    """As a careful user would: a fit that fails, or whose variance explodes, is not taken up."""
    returns, forecasts, params = returns.dropna(), [], None
    for end in range(WINDOW, returns.size, REFIT):
        x = 100.0 * returns.to_numpy()[end - WINDOW : end + REFIT]
        model = arch_model(x, rescale=False, **specification)
        fit = model.fit(last_obs=WINDOW, disp="off", show_warning=False)
        is_sound = fit.convergence_flag == 0 and 0.5 < np.nanstd(fit.std_resid) < 2.0
        params = fit.params if is_sound or params is None else params
        variances = model.forecast(params, start=WINDOW - 1).variance.to_numpy()[:-1, 0]
        shape = params.to_numpy()[-model.distribution.num_params :]
        quantile = model.distribution.ppf(1.0 - LEVEL, shape)
        tail_mean = model.distribution.partial_moment(1, quantile, shape) / (1.0 - LEVEL)
        forecasts.append(-(params["mu"] + np.outer(np.sqrt(variances), [quantile, tail_mean])))
    var, shortfall = (pd.Series(one, returns.index[WINDOW:]) for one in np.vstack(forecasts).T)
    return fz_losses(returns, var / 100.0, shortfall / 100.0)


def arch():
    returns = log_returns(stock_prices())
    # arch has no treatment of stale prices, so stocks with many are left out.
    liquid = returns.loc[:, (returns.count() > 2000) & ((returns == 0.0).mean() < 0.05)]
    returns = liquid.iloc[:, :: liquid.shape[1] // ARCH_STOCKS].iloc[:, :ARCH_STOCKS]
    ours, rows = own_losses(backtest(returns, "robust")), {}
    for (name, model), dist in itertools.product(ARCH_MODELS.items(), ("t", "skewt")):
        rows[name, dist] = compare(ours, returns.apply(arch_losses, dist=dist, **model))
    show(f"{ARCH_STOCKS} stocks against arch", rows)


def outliers():
    """Do the days flagged `not_robust` have the VaR that is far above the robust filter's?"""
    returns, rows = log_returns(stock_prices()).iloc[:, 1::20], {}
    for every in (1, REFIT):
        robust = backtest(returns, "robust", WINDOW, every).value_at_risk(level=0.99).stack()
        for name in ("gjr", "garch", "ewma", "arch"):
            result = backtest(returns, name, WINDOW, every)
            days = pd.concat({one: result.forecasts(one, level=0.99) for one in returns})
            fits = result.params()["flags"].reindex(days.index).ffill()
            # Doubtful for this cause: in the fit's flags, or between refits with a sound fit.
            sound = ~result.params()["doubtful"].reindex(days.index).ffill().astype(bool)
            flagged = fits.map(lambda own: "not_robust" in own) | (days["doubtful"] & sound)
            ratio = days["value_at_risk"] / robust.swaplevel().reindex(days.index)
            rows[name, every] = {
                "days": len(days),
                "flagged, %": 100.0 * flagged.mean(),
                "of those, under 1.5 times robust": (ratio[flagged] < 1.5).mean(),
                "days over 3 times robust": (ratio > 3.0).sum(),
                "of those, doubtful": days["doubtful"][ratio > 3.0].mean(),
            }
    show("Outliers", rows)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        for part in sys.argv[1:] or ("panel", "others", "arch", "outliers"):
            globals()[part]()
