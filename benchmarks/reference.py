"""Record the library's results on real data, and check that another version gives the same.

    python benchmarks/reference.py record FOLDER [SECTION ...]
    python benchmarks/reference.py compare FOLDER [SECTION ...]

Only the public API is used, so this file runs against any release: PYTHONPATH chooses which.
Log-likelihoods must agree to 1e-7, AIC and BIC to 2e-7, and other floats to a relative 1e-8 plus
an absolute 1e-12. Everything else must be equal: statuses, flags and their order, columns, dtypes,
indexes, exception types and warning categories. Of a message, only its presence is compared.

The records are pickles, so compare only with a folder that you recorded.
"""

import argparse
import functools
import gzip
import itertools
import os
import pickle
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.stats

import heavytails as ht

ABSOLUTE = {"loglik": 1e-7, "aic": 2e-7, "bic": 2e-7}
RTOL, ATOL = 1e-8, 1e-12
MESSAGES = {"message", "reason", "warning"}

ZEROS = ("keep", "auto", "drop")
FILTERS = ("ewma", "arch", "garch", "gjr")
POSITIVE = ("lognormal", "gpd", "dpln", "log_gnl", "gb2", "gb")
SEEDED = {"resamples": 39, "random_state": 1}


# Results as plain data


def public_name(cls):
    """The name of the nearest class that a program can catch: private subclasses may change."""
    is_public = (one for one in cls.__mro__ if is_foreign(one) or one.__name__ in ht.__all__)
    return next(is_public).__name__


def is_foreign(cls):
    return not cls.__module__.startswith("heavytails")


def attributes(result):
    """The public attributes of a result that are not methods; or the error that one raises."""
    found = {}
    for name in dir(result):
        if not name.startswith("_") and name not in ("returns", "fits"):
            try:
                value = getattr(result, name)
            except Exception as error:
                value = f"raises {public_name(type(error))}"
            if not callable(value):
                found[name] = value
    return found


def flatten(value, path=()):
    """Yield (path, leaf) pairs. A leaf is a float array, or a list or scalar of built-in types."""
    if path and path[-1] in MESSAGES and not isinstance(value, pd.Series):
        yield path, [isinstance(text, str) and bool(text) for text in np.ravel(value)]
    elif path and path[-1] == "warnings":
        yield path, len(value)
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield from flatten_pandas(value, path)
    elif isinstance(value, dict):
        yield (*path, "<keys>"), list(map(str, value))
        for key, entry in value.items():
            yield from flatten(entry, (*path, str(key)))
    elif isinstance(value, ht.FitTable):
        yield from flatten(value.to_frame(), path)
    elif isinstance(value, ht.Distribution):
        yield from flatten({"class": type(value).__name__, **value.params}, path)
    elif not is_foreign(type(value)) and not isinstance(value, str):
        yield (*path, "<class>"), type(value).__name__
        for name, entry in attributes(value).items():
            yield from flatten(entry, (*path, name))
    elif isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
        yield path, np.array(value)
    elif isinstance(value, np.ndarray):
        yield path, list(map(text_of, value.ravel()))
    elif isinstance(value, tuple | list) and any(isinstance(one, float) for one in value):
        yield path, np.array(value, float)
    else:
        yield path, text_of(value)


def text_of(value):
    return repr(value.item() if isinstance(value, np.generic) else value)


def flatten_pandas(value, path):
    yield (*path, "<index>"), list(map(str, value.index))
    yield (*path, "<index type>"), f"{list(value.index.names)} {value.index.dtype}"
    yield from flatten(dict(value.attrs), (*path, "<attrs>"))
    if isinstance(value, pd.Series):
        yield (*path, "<series>"), f"{value.name} {value.dtype}"
        is_record = "loglik" in value.index  # Its entries have tolerances of their own.
        yield from flatten(value.to_dict() if is_record else value.to_numpy(), path)
        return
    yield (*path, "<columns>"), [f"{name}: {dtype}" for name, dtype in value.dtypes.items()]
    for name, column in value.items():
        yield from flatten(column.to_numpy(), (*path, str(name)))


class Cases:
    """Makes calls, and keeps what each returned or raised and the categories of its warnings."""

    def __init__(self):
        self.leaves = {}

    def __call__(self, name, function, /, *args, **keywords):
        """Returns the call's result, or None if it raised."""
        if (name, "<raises>") in self.leaves:
            raise ValueError(f"two cases are named {name!r}")
        result = raised = None
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = function(*args, **keywords)
            except Exception as error:
                raised = public_name(type(error))
        self.leaves[name, "<raises>"] = raised
        self.leaves[name, "<warns>"] = sorted(public_name(one.category) for one in caught)
        self.leaves.update(flatten(result, (name,)))
        return result

    def methods(self, name, result, calls):
        """Call methods of a result. `calls` has pairs of a method's name and its keywords."""
        if result is not None:
            for method, keywords in calls:
                shown = {
                    key: "..." if isinstance(one, np.ndarray | pd.DataFrame | pd.Series) else one
                    for key, one in keywords.items()
                }
                self(f"{name}.{method}({shown})", getattr(result, method), **keywords)


# Data


def data_path(name):
    if not os.environ.get("HEAVYTAILS_DATA"):
        sys.exit("Set HEAVYTAILS_DATA to the folder of real data; see docs/development.md.")
    return Path(os.environ["HEAVYTAILS_DATA"]) / name


@functools.cache
def panel():
    """Daily log returns of the 589 stocks, by date."""
    path = data_path("panels/sp500_adjusted_close_2000_2012.csv.gz")
    return np.log(pd.read_csv(path, index_col=0, parse_dates=True)).diff().iloc[1:]


@functools.cache
def liquid():
    """The last 1,000 days of six stocks that traded on all of them."""
    return panel()[["IBM", "XOM", "GE", "AAPL", "KO", "C"]].iloc[-1000:]


@functools.cache
def awkward():
    """A table whose columns each have a fault, but for the first."""
    x, rng = liquid()["IBM"].iloc[-600:], np.random.default_rng(0)
    day = np.arange(len(x))
    columns = {
        "plain": x,
        "empty": x * np.nan,
        "too short": x.where(day >= 597),
        "short": x.where(day >= 575),
        "constant": 0 * x + 0.01,
        "two values": 0.01 * np.sign(x + 1e-9),
        "ties": x.round(2),
        "infinite": x.where(day != 50, np.inf),
        "text": pd.Series("n/a?", x.index),
        "ends early": x.where(day < 400),
        "gaps": x.where(rng.random(len(x)) > 0.2),
        "pegged": x.where(rng.random(len(x)) < 0.03, 0.0),
        "broken peg": (1e-3 * x).where(day != 300, -0.15),
        "stale": x.where(rng.random(len(x)) < 0.6, 0.0),
        "stale at the end": x.where(day < 540, 0.0),
        "penny": np.log((0.8 * np.exp(x.cumsum())).round(2)).diff(),
        "percent": 100 * x,
        "prices": 100 * np.exp(x.cumsum()),
        "outlier": x.where(day != 200, -3.0),
        "uniform": pd.Series(rng.uniform(-0.02, 0.02, len(x)), x.index),
    }
    return pd.DataFrame(columns)


def numeric_awkward():
    return awkward().drop(columns=["text", "infinite"])


def fit_for(family, returns):
    """Returns as they are, or their nonzero sizes for a family of positive values."""
    return returns.abs().where(returns != 0) if family in POSITIVE else returns


def shown(keywords):
    return ", ".join(f"{key}={value}" for key, value in keywords.items())


# Sections


def families(case):
    """Every family on the S&P panel."""
    for family in ht.list_families():
        table = case(family, ht.fit_many, fit_for(family, panel()), family)
        case.methods(family, table, [("risk", {})])


def filtered(case):
    """Each filter, under each treatment of zeros."""
    stocks = panel().iloc[:, ::20]
    for filter, zeros in itertools.product((None, *FILTERS), ZEROS):
        for label, data in (("stocks", stocks), ("awkward", awkward())):
            name = f"{label} {filter} {zeros}"
            table = case(name, ht.fit_many, data, ["normal", "t"], filter=filter, zeros=zeros)
            case.methods(name, table, [("filter_params", {}), ("risk", {}), ("best", {})])

    data = awkward()[["plain", "stale", "ties"]]
    sigma = np.sqrt((data**2).ewm(alpha=0.06).mean()) + 1e-3
    sigma = pd.concat([sigma.iloc[:1], sigma], ignore_index=True)  # One more row, for tomorrow.
    filters = {name: name for name in FILTERS} | {
        "given": ht.Volatility(sigma["plain"].to_numpy(), mu=1e-4),
        "given, too few": ht.Volatility(sigma["plain"].to_numpy()[5:]),
        "ewma object": ht.EWMA(0.97),
        "arch object": ht.ARCH(3, non_negative=True),
        "garch, mu held": ht.GARCH(mu=0),
        "garch, all held": ht.GARCH(2e-6, 0.08, 0.9, 0.0),
        "gjr, beta held": ht.GJR(beta=0.9),
    }
    later = liquid()["XOM"].to_numpy()[:100]
    calls = [
        ("risk", {}),
        ("risk", {"horizon": 5, "paths": 2000}),
        ("residuals", {"dated": True}),
        ("simulate", {"horizon": 3, "paths": 20}),
        ("score", {"x": later}),
    ]
    for (label, filter), zeros, series in itertools.product(filters.items(), ZEROS, data):
        name = f"{series} {label} {zeros}"
        fit = case(name, ht.fit, data[series], "skew_t", filter=filter, zeros=zeros)
        case.methods(name, fit, calls)
    for label in ("ewma", "garch", "given"):
        fit = case(f"{label} t", ht.fit, data["plain"], "t", filter=filters[label])
        case.methods(f"{label} t", fit, [("stderr", SEEDED), ("confint", SEEDED), ("gof", SEEDED)])
    for zeros in ZEROS:
        name, given = f"given by series {zeros}", ht.Volatility(sigma)
        table = case(name, ht.fit_many, data, ["t", "dpu"], filter=given, zeros=zeros)
        case.methods(name, table, [("filter_params", {}), ("risk", {"baselines": True})])


def single(case):
    """`fit`: every family, held and tied parameters, other estimators, and awkward series."""
    x = awkward()["plain"]
    for family in ht.list_families():
        fit = case(family, ht.fit, fit_for(family, x), family)
        case.methods(family, fit, [("risk", {}), ("risk", {"side": "short", "losses": "simple"})])
        case(f"{family} symmetric", ht.fit, fit_for(family, x), family, symmetric=True)
    for family, options in [
        ("t", {"fixed": {"df": 4}}),
        ("t", {"fixed": {"df": 4, "loc": 0, "scale": 0.01}}),
        ("t", {"fixed": {"df": -1}}),
        ("t", {"fixed": {"unknown": 1}}),
        ("t", {"unknown": 1}),
        ("t", {"zeros": "unknown"}),
        ("unknown", {}),
        ("normal", {"fixed": {"mu": 0}}),
        ("dpu", {"fixed": {"n": 3}, "symmetric": True}),
        ("dpu", {"method": "ascent"}),
        ("dpu", {"min_tail": 4.0}),
        ("nig", {"fixed": {"beta": 0}}),
        ("gnl", {"method": "moments"}),
        ("nl", {"method": "em"}),
        ("utp", {"bounds": (-0.2, 0.2)}),
        ("utp", {"bounds": (-0.001, 0.001)}),
        ("tp", {"method": "kontek"}),
        ("laplace_weibull", {"method": "em"}),
        ("laplace_weibull", {"fixed": {"gamma": 2}}),
        ("geometric_stable", {"method": "regression"}),
        ("lognormal", {}),
    ]:
        case(f"{family} with {options}", ht.fit, x, family, **options)
    for family in (scipy.stats.logistic, scipy.stats.hypsecant):
        fit = case(family.name, ht.fit, x, family)
        case.methods(family.name, fit, [("risk", {}), ("stderr", SEEDED)])
    case("scipy gamma", ht.fit, fit_for("gpd", x), scipy.stats.gamma, fixed={"loc": 0})
    some = awkward()[["plain", "too short", "constant"]]
    case("scipy in a table", ht.fit_many, some, ["t", scipy.stats.logistic])

    chosen = ["normal", "t", "dpu", "utp", "tsp", "laplace_weibull"]
    for series, family, zeros in itertools.product(awkward(), chosen, ("keep", "auto")):
        name = f"{series} {family} {zeros}"
        fit = case(name, ht.fit, awkward()[series], family, zeros=zeros)
        case.methods(name, fit, [("risk", {}), ("risk", {"losses": "simple"})])
    for series in awkward():
        case(f"{series} held", ht.fit, awkward()[series], "t", fixed={"df": 4})
        fit = case(f"{series} garch", ht.fit, awkward()[series], "t", filter="garch", zeros="auto")
        case.methods(f"{series} garch", fit, [("risk", {})])

    calls = [
        *itertools.product(("stderr", "confint", "gof"), [SEEDED]),
        ("stderr", {"method": "information"}),
        ("confint", {"method": "block", **SEEDED}),
        ("gof", {"bins": 8, "binning": "count", **SEEDED}),
        ("score", {"x": liquid()["XOM"]}),
        ("residuals", {"dated": True}),
    ]
    for series, family, options in [
        ("plain", "t", {}),
        ("plain", "t", {"fixed": {"df": 4}}),
        ("plain", "dpu", {}),
        ("uniform", "t", {}),
        ("stale", "t", {"zeros": "auto"}),
        ("penny", "t", {"zeros": "auto"}),
    ]:
        name = f"inference {series} {family} {options}"
        case.methods(name, case(name, ht.fit, awkward()[series], family, **options), calls)


def observed(case):
    """Weights, truncation, rounding and censoring, in `fit` and in `fit_many`."""
    data = awkward().iloc[-300:]
    x, rng = data["plain"], np.random.default_rng(1)
    decay, counts = 0.995 ** np.arange(len(x))[::-1], rng.integers(0, 4, len(x))
    losses = ht.LogNormal(0, 1).rvs(600, random_state=0)
    reported = losses[losses > 1]
    capped = scipy.stats.CensoredData.right_censored(reported.clip(max=6), reported > 6)
    mixed = scipy.stats.CensoredData(
        x[x.abs() < 0.02], left=[-0.02] * 9, right=[0.02] * 12, interval=[[0.0, 0.01]] * 5
    )
    returns, sizes = ("normal", "t", "dpu", "nig"), ("lognormal", "gpd")
    samples = {
        "fractional weights": (x, returns, {"weights": decay}),
        "whole weights": (x, returns, {"weights": counts}),
        "weights as shares": (x, ["t"], {"weights": decay / decay.sum()}),
        "negative weights": (x, ["t"], {"weights": -decay}),
        "weights, held": (x, ["t"], {"weights": counts, "fixed": {"df": 4}}),
        "weights, stale": (data["stale"], ["t"], {"weights": counts, "zeros": "auto"}),
        "weights, dropped": (data["stale"], ["t"], {"weights": decay, "zeros": "drop"}),
        "weights, filter": (x, ["t"], {"weights": decay, "filter": "ewma"}),
        "truncated": (x[x.abs() < 0.03], returns, {"truncate": (-0.03, 0.03)}),
        "truncated below": (reported, sizes, {"truncate": (1, None)}),
        "outside the truncation": (x, ["t"], {"truncate": (0, None)}),
        "rounded": (x.round(3), returns, {"resolution": 0.001}),
        "rounded by value": (x.round(3), ["t"], {"resolution": 0.001 * (1 + counts)}),
        "rounded, stale": (data["stale"].round(3), ["t", "dpu"], {"resolution": 0.001}),
        "rounded, auto": (data["stale"].round(3), ["t"], {"resolution": 0.001, "zeros": "auto"}),
        "all three": (
            x.round(3),
            ["t"],
            {"resolution": 1e-3, "weights": counts, "truncate": (-1, 1)},
        ),
        "censored": (mixed, returns, {}),
        "censored, truncated": (capped, sizes, {"truncate": (1, None)}),
    }
    for label, (values, chosen, options) in samples.items():
        later = reported[:50] if chosen is sizes else x.to_numpy()[:50].round(3).clip(-0.02, 0.02)
        cheap = [("risk", {}), ("score", {"x": later}), ("residuals", {})]
        inference = list(itertools.product(("stderr", "confint", "gof"), [SEEDED]))
        for family in chosen:
            fit = case(f"{label} {family}", ht.fit, values, family, **options)
            is_quick = family in ("t", "lognormal")
            case.methods(f"{label} {family}", fit, cheap + inference * is_quick)

    some = data[["plain", "too short", "constant", "ties", "infinite", "text", "gaps", "stale"]]
    numeric = some.drop(columns="text")
    tables = {
        "fractional weights": (some, {"weights": decay}),
        "whole weights": (some, {"weights": counts, "zeros": "auto"}),
        "a table of weights": (numeric, {"weights": numeric.notna() * 2.0}),
        "truncated": (some, {"truncate": (-0.04, 0.06)}),
        "rounded": (some.round(3), {"resolution": 0.001}),
        "censored": ({"mixed": mixed, "capped": capped}, {}),
    }
    for label, (values, options) in tables.items():
        name = f"table {label}"
        table = case(name, ht.fit_many, values, ["normal", "t"], **options)
        calls = [("best", {}), ("compare", {}), ("risk", {}), ("risk", {"baselines": True})]
        resampled = [(method, {"families": "normal", **SEEDED}) for method in ("gof", "confint")]
        case.methods(name, table, calls + resampled)
        case(f"{name}.score", table.score, values)
        loaded = case(f"{name} loaded", saved_and_loaded, table)
        case(f"{name} loaded.compare", loaded.compare, data=values)


def grouped(case):
    """Counts in bins, shares, and percentiles."""
    edges = [0, 15_000, 25_000, 35_000, 50_000, 75_000, 100_000, 150_000, 200_000, None]
    counts = np.array([112, 96, 94, 129, 170, 123, 141, 66, 70])
    cuts = [-0.2, -0.03, -0.02, -0.01, -0.005, 0.0, 0.005, 0.01, 0.02, 0.03, 0.2]
    days = np.histogram(liquid()["IBM"], cuts)[0]
    open_cuts = [None, *cuts[1:-1], None]
    percents, values = [10, 25, 50, 75, 90, 95], [13_600, 29_000, 59_000, 106_000, 170_500, 225_000]
    for family in ("normal", "t", "al", "dpu", "utp", "tsp", "nl", "nig", "laplace_weibull"):
        case(f"returns {family}", ht.fit_grouped, cuts, days, family)
    for family in POSITIVE:
        case(f"incomes {family}", ht.fit_grouped, edges, counts, family)
    calls = [
        *itertools.product(("stderr", "confint", "gof"), [SEEDED]),
        ("confint", {"value_at_risk": 0.99, "method": "bootstrap", **SEEDED}),
        ("to_frame", {}),
        ("risk", {}),
        ("residuals", {}),
        ("simulate", {"paths": 10}),
        ("score", {"x": np.array([0.01, 0.02, 0.03])}),
        ("gof", {"bins": 3}),
    ]
    for name, arguments, options in [
        ("counts", (edges, counts, "lognormal"), {}),
        ("open ends", (open_cuts, days, "t"), {}),
        ("kinked", (open_cuts, days, "laplace"), {}),
        ("held", (open_cuts, days, "t"), {"fixed": {"df": 4}}),
        ("symmetric", (open_cuts, days, "al"), {"symmetric": True}),
        ("sparse", (open_cuts, days // 25, "normal"), {}),
        ("shares", (edges, counts / counts.sum(), "lognormal"), {}),
        ("shares of a size", (edges, counts / counts.sum(), "lognormal"), {"nobs": 5000}),
        ("weighted", (edges, counts * 1.37, "lognormal"), {}),
        ("too few bins", ([0, 1, 2], [5, 5], "t"), {}),
        ("outside the support", (cuts, days, "lognormal"), {}),
        ("falling edges", (cuts[::-1], days, "t"), {}),
        ("open, bounded", (open_cuts, days, "utp"), {}),
    ]:
        case.methods(name, case(name, ht.fit_grouped, *arguments, **options), calls)
    case("scipy", ht.fit_grouped, open_cuts, days, scipy.stats.logistic)
    for nobs in (None, 5000):
        name = f"percentiles of {nobs}"
        fit = case(name, ht.fit_percentiles, percents, values, "lognormal", nobs=nobs)
        case.methods(name, fit, calls)
        case(f"{name} dpln", ht.fit_percentiles, percents, values, "dpln", nobs=nobs)


def saved_and_loaded(table):
    with tempfile.TemporaryDirectory() as folder:
        table.save(Path(folder) / "fits.json.gz")
        return ht.load(Path(folder) / "fits.json.gz")


def tables(case):
    """The methods of a `FitTable`, before and after saving it."""
    data = pd.concat([liquid().iloc[-600:, 1:4], awkward()], axis=1)
    later = data.iloc[:200].set_axis(pd.bdate_range("2013-01-01", periods=200))
    chosen = ["normal", "t", "dpu", "tsp"]
    parameters_only = {"value_at_risk": None, "expected_shortfall": None}
    calls = [
        *(("best", {"criterion": one}) for one in ("bic", "aic", "loglik", "unknown")),
        *(("params", {"family": one}) for one in (*chosen, "gnl")),
        ("compare", {}),
        ("compare", {"criterion": "aic", "lags": 0, "data": data}),
        ("filter_params", {}),
        ("score", {"data": later}),
        ("risk", {"levels": (0.6, 0.95, 0.9999), "baselines": True}),
        ("risk", {"side": "short", "losses": "simple", "baselines": True}),
        ("risk", {"losses": "simple"}),
        ("risk", {"horizon": 5, "paths": 2000}),
        ("risk", {"horizon": 2, "paths": 2000, "side": "short", "losses": "simple"}),
        ("gof", {"families": "t", "resamples": 9, "random_state": 1, "data": data}),
        ("confint", {"families": "t", "method": "information", "data": data}),
        ("confint", {"families": "normal", "data": data, **SEEDED}),
        ("confint", {"families": ["normal", "t"], "data": data, **SEEDED, **parameters_only}),
    ]
    for options in ({}, {"zeros": "auto"}, {"zeros": "auto", "filter": "gjr"}):
        name = f"table({shown(options)})"
        table = case(name, ht.fit_many, data, chosen, **options)
        loaded = case(f"{name} loaded", saved_and_loaded, table)
        for label, one in ((name, table), (f"{name} loaded", loaded)):
            case.methods(label, one, calls)
            for series in one.series:
                fit = case(f"{label}[{series}]", one.__getitem__, (series, "t"))
                case.methods(f"{label}[{series}]", fit, [("risk", {})])
    values = liquid().to_numpy()[:300, :2]
    for label, given in {
        "array": values,
        "list": [values[:, 0], values[:100, 1]],
        "dict": {("a", 1): values[:, 0], 7: liquid()["KO"], "none": []},
        "series": liquid()["KO"],
    }.items():
        table = case(label, ht.fit_many, given)
        case.methods(label, table, [("best", {}), ("compare", {}), ("risk", {})])
    options = {"t": {"fixed": {"df": 4}}, "dpu": {"symmetric": True}}
    table = case("options", ht.fit_many, values, ["t", "dpu"], options=options)
    case("options loaded", saved_and_loaded, table)


def backtest_methods(case, name, result):
    if result is None:
        return
    case(f"{name}.returns", getattr, result, "returns")
    first, level = result.series[0], result.levels[-1]
    calls = [
        ("summary", {"resamples": 99}),
        ("summary", {"resamples": 99, "last": 60, "random_state": 3}),
        ("overview", {}),
        ("ranking", {}),
        ("ranking", {"loss": "fissler_ziegel", "series": first, "last": 100}),
        ("comparisons", {}),
        ("comparisons", {"loss": "fissler_ziegel", "start": "2012-03", "end": "2012-07"}),
        ("forecasts", {}),
    ]
    for family in result.families:
        calls += [
            ("value_at_risk", {"family": family, "level": level}),
            ("expected_shortfall", {"family": family, "level": result.levels[0]}),
            ("params", {"family": family}),
            ("params", {"family": family, "series": first}),
        ]
        calls += [
            ("forecasts", {"series": series, "family": family, "level": level})
            for series in result.series
        ]
    case.methods(name, result, calls)


def backtests(case):
    """Rolling forecasts, and every method of their result."""
    hard = ["plain", "short", "ties", "ends early", "gaps", "pegged", "stale", "stale at the end"]
    data, two = awkward()[hard], liquid().iloc[-400:, :2]
    usual = ["normal", "t", "historical", "evt"]
    for label, returns, chosen, options in [
        ("daily", two, usual, {}),
        ("daily", two, usual, {"filter": "ewma"}),
        ("daily", two, ["t", "historical"], {"filter": "gjr", "warm_start": True}),
        ("one series", two["IBM"], ["dpu", "utp", "nl"], {"warm_start": True, "refit_every": 3}),
        ("defaults", two["IBM"], None, {"refit_every": 50}),
        ("array", two.to_numpy(), ["t", "tsp"], {"refit_every": 20, "levels": 0.95}),
        ("held", two, "t", {"refit_every": 30, "options": {"t": {"fixed": {"df": 4}}}}),
        ("scipy", two["IBM"], [scipy.stats.logistic], {"refit_every": 100}),
        ("awkward", data, usual, {"refit_every": 10}),
        ("awkward", data, usual, {"refit_every": 10, "zeros": "auto"}),
        ("awkward", data, usual, {"refit_every": 25, "zeros": "drop", "filter": "arch"}),
        ("awkward", data, usual, {"refit_every": 25, "zeros": "auto", "filter": "garch"}),
        ("awkward", data, usual, {"refit_every": 40, "expanding": True}),
        ("awkward", data, usual, {"refit_every": 40, "expanding": True, "filter": "gjr"}),
        ("unusable", awkward()[["plain", "text", "infinite"]], "t", {"refit_every": 50}),
        ("too short", two.iloc[:100], "t", {}),
        ("low level", two, "evt", {"levels": 0.5}),
    ]:
        name = f"{label}({shown(options)})"
        result = case(name, ht.backtest, returns, chosen, window=250, **options)
        backtest_methods(case, name, result)
    case("coverage", ht.coverage_tests, liquid()["IBM"] < -0.04)


def tails(case):
    """Tail indices, and peaks over a threshold."""
    stocks, x = panel().iloc[:, ::10], panel()["IBM"]
    for method in ("corrected_hill", "deep_corrected_hill", "hill", "gpd", "unknown"):
        case(f"stocks {method}", ht.tail_index_many, stocks, method)
        case(f"awkward {method}", ht.tail_index_many, awkward(), method, k=30)
        for side in ("left", "right"):
            found = case(f"{method} {side}", ht.tail_index, x, side, method)
            case.methods(f"{method} {side}", found, [("confint", {})])
    calls = [("value_at_risk", {"level": level}) for level in (0.5, 0.999)]
    calls += [("expected_shortfall", {})]
    for filter, zeros in [(None, "keep"), (None, "auto"), ("ewma", "drop"), ("garch", "auto")]:
        options = {"filter": filter, "zeros": zeros}
        case(f"awkward({shown(options)})", ht.tail_index_many, awkward(), **options)
        for series, values in awkward().items():
            name = f"{series}({shown(options)})"
            case(f"index {name}", ht.tail_index, values, **options)
            peaks = case(f"peaks {name}", ht.peaks_over_threshold, values, **options)
            case.methods(f"peaks {name}", peaks, calls)
    for options in ({"side": "right"}, {"share": 0.02}, {"threshold": 0.03}, {"threshold": -0.03}):
        name = f"peaks({shown(options)})"
        case.methods(name, case(name, ht.peaks_over_threshold, x, **options), calls)


def portfolios(case):
    """Risk, contributions, stresses, scenarios and backtests of several books."""
    data, few = liquid().iloc[-400:], {"paths": 2000}
    positions = {"IBM": 2e6, "XOM": 1e6, "GE": -5e5, "KO": 0.0}
    faulty = awkward()[["stale", "gaps", "ends early", "penny"]].iloc[-400:].join(data["XOM"])
    wide = panel().iloc[-300:].dropna(axis=1).iloc[:, ::12]
    for name, returns, held, options in [
        ("default", data, positions, {}),
        ("unfiltered", data, positions, {"filter": None, "df": 6, "zeros": "keep"}),
        ("best family", data, positions, {"families": ["normal", "t", "nig"], "filter": "ewma"}),
        ("faulty", faulty, [1, 2, 1, 1, -1], {}),
        ("percent", 100 * data, positions, {"filter": "ewma"}),
        ("factors", wide, np.ones(wide.shape[1]), {"factors": 3, "filter": "ewma"}),
        ("no positions", data.iloc[:, :2], None, {}),
        ("unknown position", data, {"ZZZ": 1}, {}),
        ("constant", awkward()[["plain", "constant"]], [1, 1], {}),
    ]:
        book = case(name, ht.portfolio, returns, held, window=250, **options)
        if book is None:
            continue
        case(f"{name}.fits", getattr, book, "fits")
        stress = {"given": {returns.columns[1]: -0.08}}
        calls = [
            ("risk", few),
            ("risk", {"horizon": 3, "levels": 0.95, **few}),
            ("risk", {"max_gain": None, **few}),
            ("risk", stress | few),
            ("contributions", few),
            ("contributions", {"model": "historical"}),
            ("contributions", {"horizon": 2} | stress | few),
            ("scenarios", {"paths": 20, "horizon": 2}),
            ("scenarios", {"model": "historical"}),
        ]
        case.methods(name, book, calls)
        result = case(f"{name}.backtest", book.backtest, 50, paths=1000)
        backtest_methods(case, f"{name}.backtest", result)


SECTIONS = {
    section.__name__: section
    for section in (
        *(families, filtered, single, observed, grouped),
        *(tables, backtests, tails, portfolios),
    )
}


# Comparison


def difference(path, recorded, found, rtol):
    """The worst difference as a multiple of its tolerance, and a description of it."""
    if not (isinstance(recorded, np.ndarray) and isinstance(found, np.ndarray)):
        if type(recorded) is type(found) and recorded == found:
            return 0.0, ""
        if isinstance(recorded, list) and isinstance(found, list):
            pairs = enumerate(itertools.zip_longest(recorded, found, fillvalue="nothing"))
            at, (old, new) = next((at, pair) for at, pair in pairs if pair[0] != pair[1])
            return np.inf, f"[{at}] was {old}, is {new}"
        return np.inf, f"was {recorded!s:.80}, is {found!s:.80}"
    if recorded.shape != found.shape:
        return np.inf, f"had the shape {recorded.shape}, has {found.shape}"
    old, new = recorded.ravel(), found.ravel()
    equal = (old == new) | (np.isnan(old) & np.isnan(new))
    if equal.all():
        return 0.0, ""
    with np.errstate(invalid="ignore", over="ignore"):
        ratios = np.abs(new - old) / ABSOLUTE.get(path[-1], ATOL + rtol * np.abs(old))
    ratios = np.where(equal, 0.0, np.where(np.isnan(ratios), np.inf, ratios))
    at = ratios.argmax()
    return ratios[at], f"[{at}] was {old[at]:.17g}, is {new[at]:.17g}"


def compare(recorded, found, rtol, most):
    """Print the worst differences of one section, and return how many are mismatches."""
    differences = []
    for path in recorded | found:
        old, new = recorded.get(path, "absent"), found.get(path, "absent")
        # A later release may give a result more attributes.
        is_added = path not in recorded and (*path[:-1], "<class>") in recorded
        ratio, text = (0.0, "") if is_added else difference(path, old, new, rtol)
        if ratio > 0.0:
            differences.append((ratio, f"{' / '.join(path)}: {text}"))
    differences.sort(key=lambda pair: -pair[0])
    mismatches = sum(ratio > 1.0 for ratio, _ in differences)
    for ratio, text in differences[: most if mismatches else 3]:
        print(f"  {'MISMATCH' if ratio > 1.0 else 'within'} ({ratio:.2g} x tolerance) {text}")
    return mismatches


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", help=f"by default, all: {', '.join(SECTIONS)}")
    parser.add_argument("--rtol", type=float, default=RTOL, help="for all but log-likelihoods")
    parser.add_argument("--show", type=int, default=15, help="differences to print per section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    files = {
        name: arguments.folder / f"{name}.pickle.gz" for name in arguments.sections or SECTIONS
    }
    missing = [str(file) for file in files.values() if not file.exists()]
    if arguments.action == "compare" and missing:
        parser.error(f"{missing[0]} does not exist; record it first")

    print(f"heavytails {ht.__version__} in {Path(ht.__file__).parent}")
    failed = False
    for name, file in files.items():
        cases, start = Cases(), time.process_time()
        SECTIONS[name](cases)
        count = sum(path[-1] == "<raises>" for path in cases.leaves)
        print(f"{name}: {count} calls in {time.process_time() - start:.1f} CPU seconds", flush=True)
        if arguments.action == "record":
            arguments.folder.mkdir(parents=True, exist_ok=True)
            file.write_bytes(gzip.compress(pickle.dumps(cases.leaves), 1))
            continue
        recorded = pickle.loads(gzip.decompress(file.read_bytes()))
        mismatches = compare(recorded, cases.leaves, arguments.rtol, arguments.show)
        print(f"  {mismatches} mismatches in {len(recorded)} items", flush=True)
        failed |= mismatches > 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
