"""Tables and pickles that release 0.2.0 wrote still open, and say what they said then.

Never rewrite the files. To add those of a later release, run this file against that release.
"""

import functools
import gzip
import json
import math
import pickle
import warnings
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
import scipy.stats

import heavytails as ht

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

SAVED = Path(__file__).with_name("saved")
RELEASES = ["0.2.0"]
DAYS = 300
STORED = (
    *("nobs", "nparams", "loglik", "aic", "bic", "status", "flags", "message", "doubtful"),
    *("rounded_zeros", "stale_zeros"),
)


@functools.cache
def returns():
    """Rounded, so that they are the same to the last bit on every processor."""
    data = ht.example_returns()[["USD", "CHF"]].dropna().iloc[-DAYS:].round(6)
    x, day = data["USD"], np.arange(DAYS)
    return data.assign(
        stale=x.where(day % 5 > 1, 0.0),
        ticks=x.round(3),
        ended=x.where(day < 200),
        short=x.where(day < 3),
        constant=0.01,
        infinite=x.where(day != 9, math.inf),
        text="no number",
    )


def censored():
    x = returns()["USD"].to_numpy()
    return {"capped": scipy.stats.CensoredData.right_censored(x.clip(max=0.005), x > 0.005)}


# For each table, its data and the keywords of `fit_many`.
TABLES = {
    "plain": (returns, {"families": ["t", "tsp", "utp", "lognormal"]}),
    "held": (returns, {"zeros": "auto", "options": {"t": {"fixed": {"df": 4}}}}),
    "filtered": (returns, {"zeros": "auto", "filter": "gjr"}),
    "given": (returns, {"filter": ht.Volatility(np.full(DAYS + 1, 0.005))}),
    "weighted": (returns, {"weights": np.arange(1, DAYS + 1) / 256}),
    "counted": (returns, {"weights": np.arange(DAYS) % 3, "zeros": "auto"}),
    "truncated": (returns, {"truncate": (None, 0.015)}),
    "rounded": (returns, {"resolution": 0.001}),
    "censored": (censored, {}),
}


def has_dist(fit):
    return not math.isnan(fit.loglik)


def stored(fit):
    """What a fit holds, which must come back exactly."""
    found = {name: getattr(fit, name) for name in STORED} | {"flags": list(fit.flags)}
    if has_dist(fit):
        found |= {"class": type(fit.dist).__name__, **fit.params}
    if has_dist(fit) and fit.filter is not None:
        found |= {f"filter {name}": value for name, value in fit.filter_params.items()}
    return found


def computed(table, data):
    """What is worked out anew. The test statistics show that the data are observed as they were."""
    risk = table.risk(0.99)
    tests = table.gof(9, 0, families="t", data=data, n_jobs=1)
    return {
        "risk flags": [",".join(flags) for flags in risk["flags"]],
        "doubtful": risk["doubtful"].tolist(),
        "as_of": list(map(str, risk["as_of"])),
        "value_at_risk": risk["value_at_risk"].tolist(),
        "expected_shortfall": risk["expected_shortfall"].tolist(),
        "statistic": tests["statistic"].tolist(),
        "winner": table.best()["family"].fillna("").tolist(),
    }


def figure_of(one):
    """A number that depends on all the fields of a distribution or a filter."""
    if isinstance(one, ht.Distribution):
        return one.ppf(0.3)
    return ht.fit(returns()["USD"], "normal", filter=one).volatility


@functools.cache
def reported(release):
    return json.loads(gzip.decompress((SAVED / release / "reported.json.gz").read_bytes()))


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("release", RELEASES)
def test_a_table_holds_the_same_fits(release, name, tmp_path):
    table = ht.load(SAVED / release / f"{name}.json.gz")
    table.save(tmp_path / "again.json.gz")
    for one in (table, ht.load(tmp_path / "again.json.gz")):
        expected = reported(release)[name]["fits"]
        np.testing.assert_equal({" ".join(key): stored(one[key]) for key in one}, expected)
        assert one.to_frame()["message"].tolist() == [fit["message"] for fit in expected.values()]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("release", RELEASES)
def test_a_table_gives_the_same_risk_and_tests(release, name):
    found = computed(ht.load(SAVED / release / f"{name}.json.gz"), TABLES[name][0]())
    for key, expected in reported(release)[name]["computed"].items():
        if isinstance(expected[0], float):
            expected = pytest.approx(expected, rel=1e-8, nan_ok=True)
        elif key == "winner":  # The release let `utp` win, which now ranks after unbounded fits.
            expected = [ANY if family == "utp" else family for family in expected]
        assert found[key] == expected, key


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_distributions_and_filters_open(release):
    found = pickle.loads((SAVED / f"{release}.pickle").read_bytes())
    names, figures = zip(*reported(release)["pickled"], strict=True)
    assert tuple(type(one).__name__ for one in found) == names
    for one, figure in zip(found, figures, strict=True):
        tolerance = 1e-9 if isinstance(one, ht.Distribution) else 1e-4  # A filter is fitted anew.
        assert figure_of(one) == pytest.approx(figure, rel=tolerance), one


def objects_to_pickle():
    """A distribution of every family's own class, one of SciPy's, and every kind of filter."""
    shapes = scipy.stats.nct(2.6, -0.4, 0.003, 0.01), scipy.stats.beta(9, 7, -0.05, 0.1)
    samples = [shape.rvs(400, random_state=11) for shape in shapes]
    samples += [np.exp(20 * x) for x in samples]
    table = ht.fit_many(samples, [*ht.list_families(), scipy.stats.logistic])
    dists = [table[key].dist for key in table if has_dist(table[key])]
    by_class = {type(dist): dist for dist in reversed(dists)}
    public = [getattr(ht, name) for name in ht.__all__ if name != "Distribution"]
    classes = {one for one in public if isinstance(one, type) and issubclass(one, ht.Distribution)}
    assert classes <= set(by_class)
    sigma = np.linspace(0.004, 0.006, DAYS + 1)
    return [
        *by_class.values(),
        *(ht.EWMA(0.97), ht.ARCH(3, non_negative=True), ht.GARCH(mu=0), ht.GJR(beta=0.9)),
        *(ht.Volatility(sigma, mu=1e-4), ht.Volatility({0: sigma})),
    ]


def write_files(release):
    (SAVED / release).mkdir()
    report = {}
    for name, (data, keywords) in TABLES.items():
        table = ht.fit_many(data(), **{"families": ["normal", "t"], **keywords})
        table.save(SAVED / release / f"{name}.json.gz")
        fits = {" ".join(key): stored(table[key]) for key in table}
        report[name] = {"fits": fits, "computed": computed(table, data())}
    objects = objects_to_pickle()
    (SAVED / f"{release}.pickle").write_bytes(pickle.dumps(objects))
    report["pickled"] = [(type(one).__name__, figure_of(one)) for one in objects]
    (SAVED / release / "reported.json.gz").write_bytes(gzip.compress(json.dumps(report).encode()))


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        write_files(ht.__version__)
