"""What a series gives every result made from it: prices, a cap, and the reader's warnings."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from tests.shared_data import data_path

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

DAYS = pd.bdate_range("2015-01-01", periods=1201)
MOVES = 0.01 * np.random.default_rng(0).standard_t(5, (DAYS.size, 2))
PRICES = pd.DataFrame(100 * np.exp(MOVES.cumsum(axis=0)), DAYS, ["SPLIT", "CLEAN"])
UNADJUSTED = PRICES.assign(SPLIT=PRICES["SPLIT"] * np.where(np.arange(DAYS.size) < 1000, 4, 1))
SPLIT_DAY = str(DAYS[1000].date())


@pytest.fixture
def returns():
    return ht.read_returns(UNADJUSTED)


@pytest.mark.parametrize(
    "how", [{}, {"filter": "garch"}, {"resolution": 1e-6}, {"weights": np.arange(1.0, 1202)}]
)
@pytest.mark.parametrize(
    "prices",
    [
        PRICES["CLEAN"],
        PRICES["CLEAN"].to_numpy(),
        PRICES["CLEAN"].to_numpy() / 1e4,
        np.where(np.arange(DAYS.size) % 400 == 7, 0.0, PRICES["CLEAN"]),
        np.where(np.arange(DAYS.size) % 2, np.nan, PRICES["CLEAN"]),
    ],
    ids=["dated", "array", "small", "with zeros", "with gaps"],
)
def test_prices_give_no_risk_figure(prices, how):
    with pytest.warns(ht.DataWarning, match="read_returns"):
        fit = ht.fit(prices, "t", **how)
    assert (fit.flags[0], fit.doubtful) == ("looks_like_prices", True)
    assert fit.risk()[["value_at_risk", "expected_shortfall"]].isna().all(axis=None)
    with pytest.raises(ht.DataError, match="read_returns"):
        fit.simulate()


def test_prices_give_no_risk_figure_by_any_other_way(tmp_path):
    table = ht.fit_many(PRICES, ["normal", "t"])
    table.save(tmp_path / "fits")
    for risk in (table.risk(baselines=True), ht.load(tmp_path / "fits").risk()):
        assert risk["value_at_risk"].isna().all()
        assert risk["doubtful"].all()
    assert table.best()["doubtful"].all()
    assert (
        table["CLEAN", "t"]
        .confint(resamples=39)
        .filter(like="value_at", axis=0)["estimate"]
        .isna()
        .all()
    )
    assert "VaR" not in table["CLEAN", "t"].summary(39)
    assert ht.tail_index(PRICES["CLEAN"], "right").doubtful
    assert np.isnan(ht.peaks_over_threshold(PRICES["CLEAN"], "right").value_at_risk())
    with pytest.raises(ht.DataError, match="read_returns"):
        ht.tail_index(PRICES["CLEAN"], "left")
    for forecast in (ht.backtest, ht.portfolio):
        with pytest.raises(ht.DataError, match="read_returns"):
            forecast(PRICES / 1000)


def _share_taken_for_prices(data):
    flags = ht.fit_many(data, "normal").to_frame()["flags"]
    return np.mean(["looks_like_prices" in own for own in flags])


@pytest.mark.parametrize(("size", "undated"), [(12, 0.1), (30, 0.85), (60, 0.97), (250, 0.99)])
def test_short_series_of_prices_are_found(size, undated):
    walks = 50 * np.exp(0.01 * np.random.default_rng(size).standard_t(4, (size, 300)).cumsum(0))
    assert _share_taken_for_prices(pd.DataFrame(walks, DAYS[:size])) > 0.98
    assert _share_taken_for_prices(walks) > undated


def test_dated_prices_that_only_bounce_between_ticks_are_found():
    pegged = 7.46 + 0.001 * np.random.default_rng(0).integers(-5, 6, DAYS.size)
    assert _share_taken_for_prices(pd.Series(pegged, DAYS)) == 1


def test_values_in_groups_and_gross_returns_are_not_prices():
    rng = np.random.default_rng(1)
    by_region = np.exp(rng.normal(10, 0.5, (20, 1, 100)) + rng.normal(0, 0.25, (20, 30, 100)))
    by_sex = rng.normal([[[163]], [[185]]], 6, (2, 100, 100))
    sorted_in_groups = np.sort(rng.normal(170, 8, (25, 12, 100)), axis=1)
    for grouped in (by_region, by_sex, sorted_in_groups):
        assert _share_taken_for_prices(grouped.reshape(-1, 100)) == 0
    by_size = pd.Series(rng.lognormal(size=DAYS.size), DAYS).sort_values()
    assert _share_taken_for_prices(by_size) == 0
    assert _share_taken_for_prices(pd.DataFrame(1 + MOVES[:15], DAYS[:15])) == 0


def test_two_groups_that_lie_far_apart_are_not_prices():
    sizes = np.random.default_rng(0).normal(np.repeat([50.0, 150.0], 55)[:, None], 1.0, (110, 200))
    assert _share_taken_for_prices(sizes) < 0.02


def test_both_remedies_for_prices_work():
    assert not ht.fit(ht.read_returns(PRICES)["CLEAN"], "t").doubtful
    values = ht.read_returns(PRICES, kind="values")["CLEAN"]
    assert not any(ht.fit(unit * values, "lognormal").doubtful for unit in (1, 1000))
    rebuilt = np.exp(ht.read_returns(ht.read_returns(PRICES), kind="returns").cumsum())
    assert _share_taken_for_prices(rebuilt) == 1
    assert _share_taken_for_prices(ht.read_returns(PRICES, kind="returns")) == 1
    with_rate = pd.DataFrame({"market": 100 * MOVES[:, 0], "rate": PRICES["CLEAN"] / 30})
    assert _share_taken_for_prices(ht.read_returns(with_rate, kind="returns")) == 0


@pytest.mark.parametrize("size", [40, 100, 3000])
def test_sizes_are_not_prices_in_any_order(size):
    rng = np.random.default_rng(size)
    series = [*rng.lognormal(10, 0.8, (100, size)), *rng.normal(170, 8, (100, size)).round()]
    series += [np.sort(one)[::step] for one, step in zip(series, [1, -1] * 100, strict=True)]
    series += [np.append(np.sort(one[::2]), np.sort(one[1::2])) for one in series[:200]]
    flags = ht.fit_many(series, "normal").to_frame()["flags"]
    assert not any("looks_like_prices" in own for own in flags)


def test_capped_claims_are_doubtful_until_they_are_censored():
    claims = np.random.default_rng(0).lognormal(8, 1.5, 3000)
    limit = np.sort(claims)[-36]
    assert ht.fit(claims.round(-2) + 50, "lognormal", resolution=100).flags == ()
    assert ht.fit(claims.clip(max=limit), "lognormal").flags == ("capped",)
    rounded = claims.clip(max=limit).round(-2) + 50
    assert ht.fit(rounded, "lognormal", resolution=100).flags == ("capped",)
    censored = scipy.stats.CensoredData.right_censored(claims.clip(max=limit), claims >= limit)
    assert not ht.fit(censored, "lognormal").doubtful


@pytest.mark.parametrize(("family", "filter"), [("t", None), ("normal", None), ("t", "ewma")])
def test_a_fit_is_doubtful_if_a_split_moves_it(returns, family, filter):
    recent = returns["SPLIT"].iloc[: 1010 if filter else None]
    fit, without = (ht.fit(x, family, filter=filter) for x in (recent, recent.drop(DAYS[1000])))
    ratios = (fit.risk()["expected_shortfall"] / without.risk()["expected_shortfall"]).iloc[0]
    assert "split" in fit.flags
    assert SPLIT_DAY in fit.message
    assert ("moved_by_split" in fit.flags) == (ratios > 1.1)
    assert "split" not in without.flags
    assert (
        ht.fit(returns["CLEAN"], family, filter=filter).flags
        == ht.fit(returns["CLEAN"].to_numpy(), family, filter=filter).flags
    )


@pytest.mark.parametrize(
    "arrange",
    [
        lambda returns: 100 * returns.iloc[500:],
        lambda returns: {"SPLIT": returns["SPLIT"], "other": returns["CLEAN"]},
        lambda returns: [returns["SPLIT"]],
        lambda returns: returns.tz_localize("Asia/Tokyo"),
        lambda returns: ht.read_returns(UNADJUSTED.reset_index(drop=True), kind="prices"),
        lambda returns: ht.read_returns(UNADJUSTED, every="W"),
        lambda returns: returns.resample("W").sum(),
        lambda returns: returns.resample("MS").sum(),
        lambda returns: returns.reset_index(drop=True),
        lambda returns: returns.to_period("D"),
        lambda returns: returns.iloc[::-1],
    ],
)
def test_a_split_is_found_however_the_returns_are_held(returns, arrange):
    assert "moved_by_split" in ht.fit_many(arrange(returns), "normal")["SPLIT", "normal"].flags


def test_a_table_of_one_column_keeps_its_warnings(returns):
    assert "moved_by_split" in ht.fit(returns[["SPLIT"]], "normal").flags
    assert "moved_by_split" in ht.tail_index(returns[["SPLIT"]]).flags


def test_renamed_series_keep_their_warnings(returns):
    table = ht.fit_many(returns.rename(columns=str.lower), "normal")
    assert table.to_frame()["doubtful"].tolist() == [True, False]
    assert ht.fit(ht.read_returns(UNADJUSTED["SPLIT"])["SPLIT"].rename("x"), "normal").doubtful


def test_a_slice_has_only_the_warnings_about_its_own_days():
    prices = UNADJUSTED["SPLIT"].copy()
    prices.iloc[300] /= 2
    returns = ht.read_returns(prices)["SPLIT"]
    for part, kinds in ((returns[:900], {"bad_price"}), (returns[400:], {"split"})):
        assert {"bad_price", "split"} & {*ht.fit(part, "t").flags} == kinds
    assert "split" not in ht.fit(returns[:900].reset_index(drop=True), "t").flags


def test_warnings_about_a_file_reach_its_series(tmp_path):
    close = PRICES["CLEAN"].rename_axis("Date")
    for name, adjusted in (("BAD", close - close.median()), ("GOOD", close)):
        bars = pd.DataFrame({"Open": close, "Close": close, "Adj Close": adjusted})
        bars.to_parquet(tmp_path / f"{name}.parquet")
    for table in (ht.fit_many(ht.read_returns(tmp_path), "t"), ht.fit_parquet(tmp_path, "t")):
        assert [table[name, "t"].flags for name in ("BAD", "GOOD")] == [("negative_close",), ()]
    undated = ht.read_returns(PRICES.reset_index(drop=True))
    assert ht.fit(undated["CLEAN"], "t").flags == ("undated_prices",)


def test_a_split_reaches_every_result(returns, tmp_path):
    table = ht.fit_many(returns, "normal")
    table.save(tmp_path / "fits")
    UNADJUSTED.to_parquet(tmp_path / "prices.parquet")
    UNADJUSTED.to_csv(tmp_path / "prices.csv")
    command = ["fit", str(tmp_path / "prices.csv"), "--families", "normal", "-o", "-"]
    frames = [
        table.to_frame(),
        ht.load(tmp_path / "fits").to_frame(),
        ht.fit_parquet(tmp_path / "prices.parquet", "normal", piece_size=1).to_frame(),
        pd.read_csv(io.StringIO(CliRunner().invoke(main, command).stdout)),
        ht.tail_index_many(returns).xs("left", level="side").reset_index(),
    ]
    for frame in frames:
        assert frame.loc[frame["doubtful"], "series"].tolist() == ["SPLIT"]
        assert SPLIT_DAY in frame.loc[frame["doubtful"], "message"].item()
    for estimate in (ht.tail_index, ht.peaks_over_threshold):
        left, right = (estimate(returns["SPLIT"], side) for side in ("left", "right"))
        assert (left.doubtful, right.doubtful, SPLIT_DAY in right.message) == (True, False, True)
    assert (
        "moved_by_split"
        in table.risk(0.99, baselines=True).loc[("SPLIT", "historical", 0.99), "flags"]
    )
    pytest.importorskip("jinja2")
    ht.write_report(table, tmp_path / "held.html")
    ht.write_report(
        ht.load(tmp_path / "fits"),
        tmp_path / "loaded.html",
        data=dict(zip(returns, returns.to_numpy().T, strict=True)),
    )
    for name in ("held.html", "loaded.html"):
        page = (tmp_path / name).read_text()
        assert SPLIT_DAY in page
        assert "check data" in page


def test_forecasts_are_doubtful_only_while_a_split_moves_them(returns):
    result = ht.backtest(returns, "normal", window=100, refit_every=10, levels=0.975)
    doubtful = result.forecasts("SPLIT")["doubtful"]
    assert (doubtful.sum(), doubtful.idxmax()) == (100, DAYS[1001])
    assert [("split" in flags) for flags in result.summary()["flags"]] == [True, False]
    book = ht.portfolio(returns.iloc[:1005], {"SPLIT": 1, "CLEAN": 1})
    assert all("moved_by_split" in flags for flags in book.risk(paths=2000)["flags"])
    assert SPLIT_DAY in book.warnings[0]
    assert ht.portfolio(returns.iloc[:900], {"SPLIT": 1, "CLEAN": 1}).warnings == ()


def test_the_panels_unadjusted_splits_make_their_tail_indices_doubtful():
    path = data_path("panels/sp500_adjusted_close_2000_2012.csv.gz")
    tails = ht.tail_index_many(ht.read_returns(path, columns=["BF.B", "ITT", "JAVA", "IBM"]))
    moved = tails[["moved_by_split" in flags for flags in tails["flags"]]]
    assert set(moved.index) == {("BF.B", "left"), ("ITT", "left"), ("JAVA", "right")}
    assert "2011-11-01" in moved.loc[("ITT", "left"), "message"]
