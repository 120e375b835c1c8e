import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import heavytails as ht
from tests.volatility.simulated import FILTERS, garch_returns

X = garch_returns(1000)
DATES = pd.bdate_range("2020-01-01", periods=X.size, tz="Asia/Tokyo")
STALE = np.where(np.random.default_rng(0).random(X.size) < 0.2, 0.0, X)
FIGURES = ["value_at_risk", "expected_shortfall"]


@pytest.mark.parametrize("filter", [None, "gjr"])
@pytest.mark.parametrize("request_", [{}, {"horizon": 3, "paths": 5000, "side": "short"}])
def test_a_fit_a_table_and_a_loaded_table_agree(filter, request_, tmp_path):
    frame = pd.DataFrame({"ended": np.append(X[:900], [np.nan] * 100), "stale": STALE}, DATES)
    table = ht.fit_many(frame, ["normal", "t"], filter=filter, zeros="auto")
    risk = table.risk(**request_)
    last = "status", "flags", "doubtful", "as_of", "standard_error", "basis"
    assert list(risk) == [*FIGURES, *last]
    assert set(risk["basis"]) == {"next period" if filter else "whole sample"}
    assert risk["as_of"].unique().tolist() == [DATES[899], DATES[-1]]
    assert risk["doubtful"].tolist() == [filter is not None] * 4 + [False] * 4
    alone = ht.fit(frame["stale"], "t", filter=filter, zeros="auto").risk(**request_)
    pd.testing.assert_frame_equal(alone, risk.loc["stale", "t"])
    table.save(tmp_path / "fits")
    loaded = ht.load(tmp_path / "fits")
    pd.testing.assert_frame_equal(loaded.risk(**request_), risk)
    pd.testing.assert_frame_equal(loaded["ended", "t"].risk(**request_), risk.loc["ended", "t"])


def test_simulate_gives_the_paths_behind_the_risk():
    fit = ht.fit(STALE, "t", filter="garch", zeros="auto")
    paths, risk = fit.simulate(5, paths=20_000), fit.risk(0.99, horizon=5, paths=20_000)
    worst = np.sort(paths.sum(axis=1))[:200]
    assert_allclose(risk[FIGURES].iloc[0], [-worst[-1], -worst.mean()], rtol=1e-12)
    assert_allclose(np.mean(paths == 0.0), fit.stale_zeros / X.size, rtol=0.03)
    assert risk["as_of"].isna().all()
    with pytest.raises(ht.DataError, match=r"limits\.bytes"):
        fit.simulate(10_000)
    with pytest.raises(ht.DataError, match="nothing to simulate"):
        ht.fit_many([np.zeros(9)], "t")[0, "t"].simulate()


def test_the_standard_error_is_the_spread_over_seeds():
    fit = ht.fit(X, "t", filter="garch")
    runs = pd.concat([fit.risk(0.975, horizon=2, paths=8000, random_state=at) for at in range(150)])
    assert_allclose(runs["standard_error"].mean(), runs["expected_shortfall"].std(), rtol=0.15)
    assert (fit.risk()["standard_error"] == 0.0).all()


def test_flags_are_those_of_the_level_and_side():
    risk = ht.fit(X[:60], "t").risk([0.9, 0.99])
    assert risk["doubtful"].tolist() == [False, True]
    assert ["too_few_for_level" in flags for flags in risk["flags"]] == [False, True]
    fit = ht.fit(X, "lpu")
    assert not fit.risk(0.99)["doubtful"].item()
    with pytest.warns(ht.DataWarning, match="Bounded"):
        assert fit.risk(0.99, side="short")["doubtful"].item()


@pytest.mark.parametrize("filter", [None, "garch"])
def test_simple_losses_need_fractions(filter):
    data = {"fraction": X, "monthly": 10 * X, "percent": 50 * X, "money": 1e6 * X, "level": X + 9}
    table = ht.fit_many(data, ["normal", "t"], filter=filter)
    with pytest.warns(ht.DataWarning, match=r"not_fractions\): percent, money, level\."):
        risk = table.risk(0.99, losses="simple")
    wrong = [False] * 4 + [True] * 6
    assert risk["value_at_risk"].isna().tolist() == risk["doubtful"].tolist() == wrong
    assert ["not_fractions" in flags for flags in risk["flags"]] == wrong
    assert table.risk()[FIGURES].notna().all(axis=None)


def test_daily_dates_show_even_a_calm_series_to_be_in_percent():
    assert ht.fit(25 * X, "t").risk(losses="simple")["value_at_risk"].notna().all()
    with pytest.warns(ht.DataWarning, match="percent"):
        risk = ht.fit(pd.Series(25 * X, DATES), "t").risk(losses="simple")
    assert risk["value_at_risk"].isna().all()


@pytest.mark.parametrize("family", ["normal", "t"])
@pytest.mark.parametrize(("filter", "fall"), [("ewma", -0.08), ("robust", -0.2)])
def test_a_bad_last_price_is_doubtful_and_a_crash_is_not(family, filter, fall):
    bad, crash = (ht.fit(np.append(X, last), family, filter=filter) for last in (-9.2, fall))
    assert "volatility_leap" in bad.flags
    assert bad.risk()["doubtful"].all()
    assert not crash.risk(0.99)["doubtful"].item()


def test_a_horizon_that_outruns_the_sample_is_doubtful():
    fit = ht.fit(0.001 * np.random.default_rng(0).standard_t(1.15, 3000), "t")
    assert not fit.risk(0.99)["doubtful"].item()
    assert "var_contradicted" in fit.risk(0.99, horizon=250, paths=5000)["flags"].item()
    for filter in (None, *FILTERS):
        risk = ht.fit_many([X, X + 0.01, X - 0.01], "t", filter=filter).risk(horizon=60, paths=5000)
        assert not risk["doubtful"].any()


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize("filter", [None, *FILTERS])
def test_no_series_stops_a_table_or_a_backtest(filter):
    odd = {
        "cash": np.diff(np.log(100 * 1.0001 ** np.arange(251))),
        "tiny": 1e-130 * X[:250],
        "huge": 1e130 * X[:250],
        "offset": 1e6 + 1e-7 * X[:250],
        "spike": np.append(X[:249], 1e90),
        "twofold": np.sign(X[:250]),
        "empty": np.full(250, np.nan),
    }
    frame = pd.DataFrame({"stock": X[:250], **odd})
    table, alone = (ht.fit_many(data, filter=filter) for data in (frame, frame["stock"]))
    for request in ({}, {"horizon": 2, "paths": 2000}, {"losses": "simple", "side": "short"}):
        risk = table.risk(**request)
        pd.testing.assert_frame_equal(risk.loc["stock"], alone.risk(**request).loc["stock"])
        assert risk.loc[["cash", "twofold", "empty"], "doubtful"].all()
    assert (risk.loc["cash", "status"] == "failed").all()
    result = ht.backtest(frame, window=240, filter=filter, zeros="auto")
    assert (result.summary().loc["stock", "days"] == 10).all()
    for family in result.families:
        assert len(result.params(family)) == 70
    assert len(result.ranking()) == 16
