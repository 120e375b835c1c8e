"""Awkward inputs for the default families, the filters, the general search and portfolios.

`make test-bounds` runs this with NUMBA_BOUNDSCHECK=1, where a wrong index raises `IndexError`.
"""

import numba
import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from heavytails.families.registry import DEFAULT_FAMILIES
from heavytails_kernels.jit.callback import FLOAT, VECTOR, Callback
from heavytails_kernels.jit.decorators import kernel, norefcount_sum

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.errors.DataWarning")

READ = Callback(FLOAT, VECTOR)
as_read = READ.converter()


@norefcount_sum
def past_the_end(values):
    return values[values.size]


@kernel
def call(address, values):
    return as_read(address)(values)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="bounds are checked in make test-bounds")
def test_a_wrong_index_in_a_callback_is_caught():
    with pytest.raises(IndexError):
        call(READ.address(past_the_end), np.zeros(3))


@pytest.fixture(scope="module")
def samples():
    """Lengths about those of the kernels' blocks, in shapes that drive a search to its edges."""
    rng, found = np.random.default_rng(0), {}
    for size in (*range(12), 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 513, 3000):
        x = rng.standard_t(3, size)
        shapes = {
            "t": x,
            "ticks": np.round(2 * x),
            "zeros": x * (rng.random(size) < 0.6),
            "gaps": np.where(rng.random(size) < 0.2, np.nan, x),
            "one-sided": x * x,
            "flat": rng.random(size),
            "two clumps": np.sign(x) + 1e-6 * rng.random(size),
            "outlier": np.append(x, 1e9),
        }
        found |= {f"{name} {size}": 0.01 * values for name, values in shapes.items()}
    return found | {name: x.to_numpy() for name, x in ht.example_returns().items()}


@pytest.mark.parametrize("zeros", ["keep", "auto"])
def test_the_default_families(samples, zeros):
    table = ht.fit_many(samples, zeros=zeros)
    assert table.to_frame()["loglik"].notna().mean() > 0.7
    assert table.risk((0.9, 0.999))["value_at_risk"].notna().mean() > 0.5


@pytest.mark.parametrize("family", DEFAULT_FAMILIES)
def test_their_distributions(samples, family):
    law = ht.fit(samples["t 513"], family).dist
    below = np.geomspace(1e-6, 0.999, 300)
    points = law.ppf(below)
    np.testing.assert_allclose(law.cdf(points), below, rtol=1e-5)
    assert np.isfinite(law.logpdf(points)).all()


@pytest.mark.parametrize("filter", ["ewma", "arch", "garch", "gjr", "robust"])
def test_the_filters(samples, filter):
    table = ht.fit_many(samples, "t", filter=filter)
    assert table.to_frame()["loglik"].notna().mean() > 0.4
    one = ht.fit_many([samples["t 513"]], "t", filter=filter)
    assert one.risk(0.99, horizon=3)["value_at_risk"].item() > 0


@pytest.mark.parametrize("filter", [None, "gjr", "robust"])
@pytest.mark.parametrize("how", [{}, {"refit_every": 7}, {"expanding": True}])
def test_backtests(samples, filter, how):
    run = ht.backtest(samples["t 129"], window=100, levels=0.95, filter=filter, **how)
    assert np.isfinite(run.value_at_risk("t", 0.95)).sum() == 29


# One family with a smooth likelihood and one with kinks, which the search treats differently.
SEARCHED = ["t", "dpu"]


def share_fitted(table):
    return table.to_frame()["loglik"].notna().mean()


@pytest.fixture(scope="module")
def fewer(samples):
    """The general search is slower, so it gets every shape at some of the lengths."""
    sizes = {"0", "1", "2", "5", "9", "33", "64", "129", "513"}
    return {name: x for name, x in samples.items() if name.split()[-1] in sizes}


def test_held_and_tied_parameters(fewer):
    options = {"t": {"fixed": {"df": 4}}, "dpu": {"symmetric": True}, "utp": {"symmetric": True}}
    assert share_fitted(ht.fit_many(fewer, list(options), options=options)) > 0.5


@pytest.mark.parametrize("whole", [True, False])
def test_weights(fewer, whole):
    rng = np.random.default_rng(1)
    weights = {name: rng.uniform(0, 3, x.size) for name, x in fewer.items()}
    if whole:
        weights = {name: np.floor(values) for name, values in weights.items()}
    assert share_fitted(ht.fit_many(fewer, SEARCHED, weights=weights)) > 0.4


@pytest.mark.parametrize("resolution", [None, 0.005])
@pytest.mark.parametrize(("low", "high"), [(-0.01, None), (-0.02, 0.02)])
def test_truncation_and_rounding(fewer, low, high, resolution):
    seen = {name: x[(x > low) & (x < (high or np.inf))] for name, x in fewer.items()}
    table = ht.fit_many(seen, SEARCHED, truncate=(low, high), resolution=resolution)
    assert share_fitted(table) > 0.3


def test_censoring(fewer):
    censored = {}
    for name, x in fewer.items():
        exact, coarse = x[::2], x[1::2][np.abs(x[1::2]) < 0.01]
        censored[name] = scipy.stats.CensoredData(
            exact[np.abs(exact) < 0.01],
            left=np.full(np.sum(x <= -0.01), -0.01),
            right=np.full(np.sum(x >= 0.01), 0.01),
            interval=np.column_stack([coarse - 0.001, coarse + 0.001]),
        )
    assert share_fitted(ht.fit_many(censored, SEARCHED)) > 0.4


@pytest.mark.parametrize("family", [*SEARCHED, "gnl"])
@pytest.mark.parametrize("bins", [7, 8, 9, 33, 65, 257])
@pytest.mark.parametrize("is_open", [False, True])
def test_grouped_data(samples, family, bins, is_open):
    """With many bins, most of those in the tails are empty."""
    edges = np.linspace(-0.05, 0.05, bins + 1)
    counts = np.histogram(samples["t 3000"], edges)[0]
    if is_open:
        edges[[0, -1]] = -np.inf, np.inf
    fit = ht.fit_grouped(edges, counts, family)
    assert fit.status in ("ok", "boundary")
    assert 0.9 < fit.to_frame()["expected"].sum() / counts.sum() < 1 + 1e-9


def test_resamples_of_observed_data(samples):
    x = samples["t 129"]
    fit = ht.fit(x.round(3), "t", resolution=0.001, weights=np.arange(x.size) % 3, truncate=(-1, 1))
    assert fit.gof(9, 0)["pvalue"].between(0.1, 1).all()


def market(days, count):
    """Correlated returns. One series is often stale, and one has gaps."""
    rng = np.random.default_rng(count)
    returns = 0.01 * (rng.standard_t(4, (days, count)) + rng.standard_t(4, (days, 1)))
    returns[rng.random(days) < 0.2, 0] = 0.0
    returns[:-1][rng.random(days - 1) < 0.05, -1] = np.nan
    return returns


@pytest.mark.parametrize(
    ("count", "how"),
    [
        (1, {}),
        (2, {"filter": None}),
        (3, {"filter": "arch", "df": 5}),
        (8, {"filter": "ewma"}),
        (9, {"factors": 1}),
        (33, {"factors": 8}),
    ],
)
def test_portfolios(count, how):
    """The counts of series and of paths lie about the widths of SIMD registers and blocks."""
    book = ht.portfolio(market(290, count), np.resize([2.0, -1.0], count), window=257, **how)
    stress = {"given": {0: -0.05}}
    for paths, request in [(255, {}), (1024, {"horizon": 3}), (1025, stress), (4099, {})]:
        assert np.isfinite(book.risk(0.9, paths=paths, **request)["value_at_risk"]).all()
        assert np.isfinite(book.contributions(0.9, paths=paths, **request)).all()
    for model in ("copula", "historical"):
        assert book.scenarios(1, horizon=2, model=model).shape == (1, count)
    assert (book.backtest(7, levels=0.9, paths=257).summary(resamples=9)["days"] > 0).all()
