"""Today's baselines, against the backtest's forecasts and plain formulas."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
from numpy.testing import assert_allclose

import heavytails as ht
from tests.volatility.simulated import garch_returns

X = garch_returns(1001)
FIGURES = ["value_at_risk", "expected_shortfall"]


def risk(x, *, filter=None, zeros="keep", **options):
    table = ht.fit_many({"x": x}, "normal", filter=filter, zeros=zeros)
    return table.risk(baselines=True, **options).loc["x"].sort_index()


@pytest.mark.parametrize("filter", [None, "gjr"])
def test_they_are_what_a_backtest_would_forecast(filter):
    stale = np.where(np.arange(X.size) % 100 < 10, 0.0, X)[:-1]
    for x in (X[:-1], stale):
        options = {"filter": filter, "zeros": "auto"}
        test = ht.backtest(np.append(x, 0.01), ["historical", "evt"], window=1000, **options)
        found = risk(x, **options)
        for name in ("historical", "evt"):
            forecasts = [np.ravel(getattr(test, one)(name, 0.99))[-1] for one in FIGURES]
            assert_allclose(found.loc[(name, 0.99), FIGURES].tolist(), forecasts, rtol=1e-6)


@pytest.mark.parametrize(("side", "tail", "sign"), [("long", "left", -1), ("short", "right", 1)])
def test_each_side_and_simple_losses(side, tail, sign):
    x = X[:1000]
    worst, peaks = np.sort(sign * x)[-10:], ht.peaks_over_threshold(x, tail)
    found = risk(x, levels=0.99, side=side)[FIGURES].to_numpy()
    assert_allclose(found[0], [peaks.value_at_risk(0.99), peaks.expected_shortfall(0.99)])
    assert_allclose(found[1], [worst[0], worst.mean()])

    def simple(loss):
        return sign * np.expm1(sign * loss)

    found = risk(x, levels=0.99, side=side, losses="simple")[FIGURES].to_numpy()
    assert_allclose(found[1], [simple(worst[0]), simple(worst).mean()])
    mean = 100 * scipy.integrate.quad(lambda p: simple(peaks.value_at_risk(p)), 0.99, 1 - 1e-13)[0]
    endless = side == "short" and peaks.xi > 0
    assert_allclose(
        found[0], [simple(peaks.value_at_risk(0.99)), math.inf if endless else mean], 1e-6
    )


def test_families_keep_their_rows_and_baselines_are_flagged():
    days = pd.bdate_range("2020-01-01", periods=X.size)
    data = pd.DataFrame({"a": X, "ended": X, "short": X, "flat": 0.0}, days)
    data.iloc[-100:, 1] = data.iloc[:-40, 2] = np.nan
    table = ht.fit_many(data, "t", filter="ewma")
    found = table.risk([0.8, 0.99], baselines=True)
    plain = found.query("family == 't'")
    pd.testing.assert_frame_equal(plain.reset_index(), table.risk([0.8, 0.99]).reset_index())
    found = found.sort_index()
    assert not found.loc[("a", "evt", 0.99), "doubtful"]
    assert found.loc[("a", "evt", 0.99), "as_of"] == days[-1]
    for key, flag, has_figures in (
        (("a", "evt", 0.8), "level_too_low", False),
        (("ended", "historical", 0.99), "series_ended", True),
        (("short", "historical", 0.99), "too_few_for_level", True),
        (("short", "evt", 0.99), "too_few", False),
        (("flat", "historical", 0.99), "constant", False),
    ):
        row = found.loc[key]
        assert flag in row["flags"]
        assert row["doubtful"]
        assert row[FIGURES].notna().all() == has_figures


def test_what_they_cannot_do_is_refused(tmp_path):
    table = ht.fit_many({"x": X}, "normal")
    with pytest.raises(ValueError, match="horizon"):
        table.risk(baselines=True, horizon=10)
    with pytest.raises(ValueError, match="weights"):
        ht.fit_many({"x": X}, "normal", weights=np.ones(X.size)).risk(baselines=True)
    table.save(tmp_path / "table.json.gz")
    with pytest.raises(ht.DataError, match="baselines"):
        ht.load(tmp_path / "table.json.gz").risk(baselines=True)


@pytest.mark.parametrize("name", ["evt", "Historical"])
def test_fit_points_to_them(name):
    with pytest.raises(ValueError, match=r"baselines=True.*peaks_over_threshold"):
        ht.fit(X, name)
