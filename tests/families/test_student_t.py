import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery
from tests.families.outcomes import may_be_stale
from tests.families.samples import SHAPES, simulated, windows
from tests.shared_data import quantile_sample


def many_starts(x):
    """The best of a grid over (loc, scale, df >= 0.5), after SciPy has polished its best cells."""

    def loglik(loc, log_scale, log_df):
        z, df = (x - np.expand_dims(loc, -1)) / np.exp(log_scale), np.exp(log_df)
        return scipy.stats.t.logpdf(z, df).sum(axis=-1) - x.size * log_scale

    locs, cells = np.quantile(x, np.linspace(0, 1, 41)), []
    for log_df in np.log([0.5, 1, 3, 30]):
        for log_scale in np.log(x.std() * np.geomspace(0.003, 1, 8)):
            values = loglik(locs, log_scale, log_df)
            cells.append((values.max(), locs[values.argmax()], log_scale, log_df))
    bounds = [(None, None), (None, None), (math.log(0.5), 12)]
    return max(
        -scipy.optimize.minimize(lambda p: -loglik(*p), start, bounds=bounds).fun
        for _, *start in sorted(cells)[-4:]
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_no_start_finds_a_higher_maximum(shape):
    table = ht.fit_many(samples := simulated(shape, (5, 8, 12, 35, 150)), "t", zeros="keep")
    for number, x in enumerate(samples):
        if table[number, "t"].status == "failed":
            assert 3 * np.unique(x, return_counts=True)[1].max() >= x.size
        else:
            assert table[number, "t"].loglik > many_starts(x) - 1e-6


@may_be_stale
def test_scipy_never_does_better_on_windows_of_stocks(stocks):
    for x in windows(stocks, 10, 500):
        theirs = scipy.stats.t.logpdf(x, *scipy.stats.t.fit(x)).sum()
        assert ht.fit(x, "t", zeros="keep").loglik > theirs - 1e-8


def t_sample(df, size):
    return quantile_sample(scipy.stats.t(df, 0, 0.01), size)


def test_the_unit_changes_only_the_scale():
    fit, percent = ht.fit(t_sample(3, 1000), "t"), ht.fit(100 * t_sample(3, 1000), "t")
    assert_allclose([fit.dist.df, percent.dist.df, fit.loglik], [3.023, 3.023, 2832.618], atol=5e-4)
    assert fit.dist.scale == pytest.approx(0.010019, abs=5e-7)


def test_a_missing_value_is_dropped():
    fit = ht.fit([math.nan, *t_sample(4, 500)], "t")
    assert (fit.nobs, round(fit.dist.df, 3), round(fit.dist.scale, 6)) == (500, 4.093, 0.010045)


def test_stale_zeros_are_refused_or_dropped():
    x = np.append(t_sample(4, 300), np.zeros(200))
    with pytest.raises(ht.DataError, match=r'40\.0%.*zeros="auto"'):
        ht.fit(x, "t", zeros="keep")
    law = ht.fit(x, "t", zeros="drop").dist
    assert (round(law.df, 4), round(law.value_at_risk(), 4)) == (4.1565, 0.0370)


def test_one_crash_does_not_hand_the_ranking_to_the_laplace():
    table = ht.fit_many([np.append(t_sample(4, 500), -0.5)], ["normal", "laplace", "t"])
    assert table.best("aic")["family"].tolist() == ["t"]
    assert_allclose([table[0, "t"].aic, table[0, "laplace"].aic], [-2896.2, -2823.9], atol=0.05)


def test_scale_is_not_the_standard_deviation():
    law = ht.StudentT(4, 0, 0.02 / math.sqrt(2))
    assert (law.std(), round(law.value_at_risk(0.99), 4)) == (pytest.approx(0.02), 0.0530)


def test_light_tails_end_on_the_normal_limit():
    x = np.linspace(0, 1, 200)
    fit = ht.fit(x, "t")
    assert (fit.status, fit.flags, fit.dist.df) == ("boundary", ("normal_limit",), math.inf)
    assert fit.loglik == ht.fit(x, "normal").loglik


@pytest.mark.parametrize("df", [0.6, 1.0, 2.0, 60.0, 1e7, math.inf])
def test_distribution(df):
    law, peer, x = ht.StudentT(df, 1, 2), scipy.stats.t(df, 1, 2), np.linspace(-40, 40, 17)
    assert_allclose([law.logpdf(x), law.sf(x)], [peer.logpdf(x), peer.sf(x)], rtol=1e-8)
    battery.run_all(law)


def test_a_df_under_one_at_the_largest_floats():
    law = ht.StudentT(0.25, 0, 1)
    assert law.cdf(1e308) == 1.0
    assert law.logsf(1e308) == pytest.approx(law.logsf(1e100) - 0.25 * np.log(1e208), rel=1e-12)
