"""Wu (2008): the generalized normal-Laplace (GNL) on returns, incomes and simulated samples.

The simulations need no data. The other two parts run if their file is given:
- Daily adjusted closes for 2005 and 2006, as Yahoo Finance gives them, in columns IBM and C.
  Later dividends change adjusted prices, so no download equals the thesis's.
- Income brackets, as a CSV file with a header and the columns lower edge, upper edge and count;
  an open edge is empty. The thesis's percentiles from the Luxembourg Income Study could not be
  obtained, so we use table HINC-06 for 2016 of the US Census Bureau's Current Population Survey.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from published import Row, Tables, daily_returns, new_parser, panels, run, unpublished

import heavytails as ht

# The GNL by the method of moments: mu, sigma squared, alpha, beta and rho.
BY_MOMENTS = {
    "IBM": (0.0098, 0.0008, 77.4011, 45.0120, 0.0716),
    "C": (0.0110, 0.0010, 90.1476, 73.0707, 0.0527),
}
GH_LOGLIK = {"IBM": 1632.486, "C": 1711.712}  # Printed with the opposite sign.
MOMENT_SHARE = 0.03  # How far the slightly different prices may move an estimate by moments.

# The distributions to simulate are our choice, so these parts have no published numbers.
LOG_INCOME = ht.GNL(10.0, 0.5, 3.0, 1.5, 0.8)
SOURCES = {"gnl": ht.GNL(0.0, 0.008, 110.0, 100.0, 0.4), "gh": ht.GH(-1.5, 50.0, -5.0, 0.012, 0.0)}
SAMPLES, HOUSEHOLDS, DAYS = 20, 100_000, 2500


def stock(x: Any, name: str, ax: Any) -> list[Row]:
    moments = ht.fit(x, "gnl", method="moments", zeros="keep")
    fits = {family: ht.fit(x, family, zeros="keep") for family in ("nl", "gnl", "gh")}
    laws = {"gnl by moments": moments.dist, "gnl": fits["gnl"].dist, "gh": fits["gh"].dist}
    ht.plots.density(x, laws, log=True, ax=ax).set(title=name, xlabel="Daily log return")
    mu, sigma, *rest = moments.params.values()
    labels = ("mu", "sigma squared", "alpha", "beta", "rho")
    estimates = zip(labels, BY_MOMENTS[name], (mu, sigma**2, *rest), strict=True)
    return [
        *(
            Row(f"gnl by moments, {label}", theirs, ours, MOMENT_SHARE * theirs)
            for label, theirs, ours in estimates
        ),
        *unpublished(fits["gnl"].params, "gnl by likelihood,"),
        Row("gnl by moments, log-likelihood", None, moments.loglik),
        Row("nl log-likelihood", None, fits["nl"].loglik),
        Row("gnl log-likelihood", None, fits["gnl"].loglik),
        Row("gh log-likelihood", GH_LOGLIK[name], fits["gh"].loglik, 0.05),
    ]


def read_brackets(path: Path) -> tuple[list[float], Any]:
    try:
        lower, upper, counts = pd.read_csv(path, usecols=range(3), dtype=float).to_numpy().T
    except ValueError as error:
        raise ht.DataError(f"{path} must start with three columns of numbers ({error}).") from error
    if not np.array_equal(lower[1:], upper[:-1]):
        raise ht.DataError(f"Each bracket in {path} must start where the one before it ends.")
    return [np.nan_to_num(lower[0]), *upper[:-1], np.nan_to_num(upper[-1], nan=np.inf)], counts


def income_study(path: Path, ax: Iterator[Any]) -> list[Row]:
    edges, counts = read_brackets(path)
    fits = [ht.fit_grouped(edges, counts, family) for family in ("dpln", "log_gnl", "gb2", "gb")]
    fits[1].plot(ax=next(ax)).set(title="Household incomes", xlabel="Income")
    misses, found = next(ax), []
    for fit in fits:
        figures = {"log-likelihood": fit.loglik, "SSE": fit.sse, "SAE": fit.sae}
        found += unpublished(figures | {"chi-square": fit.chi2}, fit.family)
        table = fit.to_frame()
        misses.plot(
            table["lower"], 100 * (table["count"] / table["expected"] - 1), label=fit.family
        )
    misses.set(title="Counts over those expected", xlabel="Bracket's lower edge", ylabel="Percent")
    misses.legend(frameon=False)
    return found


def recovery(ax: Any) -> list[Row]:
    """Fit the GNL to nothing but the 5%, 10%, ..., 95% points of samples from it."""
    percents = np.arange(5, 100, 5)
    samples = LOG_INCOME.rvs((SAMPLES, HOUSEHOLDS), random_state=2008)
    fits = [
        ht.fit_percentiles(percents, np.percentile(sample, percents), "gnl", nobs=HOUSEHOLDS)
        for sample in samples
    ]
    exact = ht.fit_percentiles(percents, LOG_INCOME.ppf(percents / 100), "gnl", nobs=HOUSEHOLDS)
    ht.plots.density(samples[0], {"true": LOG_INCOME, "fitted": fits[0].dist}, log=True, ax=ax)
    ax.set(title="A GNL recovered from 19 percentiles", xlabel="Log income")
    found = []
    for name, true in LOG_INCOME.params.items():
        low, middle, high = np.percentile([fit.params[name] for fit in fits], [25, 50, 75])
        note = f"true {true:g}; half the fits lie from {low:.3g} to {high:.3g}"
        found += [
            Row(f"{name}, from exact percentiles", None, exact.params[name], note=f"true {true:g}"),
            Row(f"{name}, median of {SAMPLES} samples", None, middle, note=note),
        ]
    return found


def cross_fits(ax: Any) -> list[Row]:
    """Fit the GNL and the GH to samples from each, to see whether the data tell them apart."""
    leads, found = {}, []
    for seed, (source, law) in enumerate(SOURCES.items()):
        table = ht.fit_many(law.rvs((DAYS, SAMPLES), seed), list(SOURCES), progress=False)
        logliks = table.to_frame().pivot(index="series", columns="family", values="loglik")
        leads[f"{source} samples"] = lead = logliks["gnl"] - logliks["gh"]
        figures = {"gnl's mean lead": lead.mean(), "share that gnl wins": (lead > 0.0).mean()}
        found += unpublished(figures, f"{source} samples,")
    ax.axhline(0.0, color="grey", linewidth=0.8)
    ax.boxplot(list(leads.values()), tick_labels=list(leads), widths=0.5)
    ax.set(title=f"GNL against GH on {DAYS:,} values", ylabel="GNL's lead in log-likelihood")
    return found


def study(prices: Path | None, incomes: Path | None) -> Tables:
    tables, ax = {}, panels(2 + 2 * bool(prices) + 2 * bool(incomes))
    if prices:
        returns = daily_returns(prices, list(BY_MOMENTS), "2005-01-04", "2006-12-29")
        tables |= {name: stock(returns[name], name, next(ax)) for name in BY_MOMENTS}
    if incomes:
        tables["Incomes"] = income_study(incomes, ax)
    tables["The GNL from grouped data"] = recovery(next(ax))
    tables["GNL and GH on each other's samples"] = cross_fits(next(ax))
    return tables


if __name__ == "__main__":
    parser = new_parser(__doc__)
    parser.add_argument("--prices", type=Path, help="the file of daily prices")
    parser.add_argument("--incomes", type=Path, help="the file of income brackets")
    tables = run(parser, study)
