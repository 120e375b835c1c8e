"""Each series has its own calendar, whatever the layout, the hour, the zone or its neighbours."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from tests.io.tables import assert_same, log_returns, random_prices, strict, walk, warns_of

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


@pytest.mark.parametrize("table", [PRICES, log_returns(PRICES)], ids=["prices", "returns"])
def test_a_date_in_1970_gives_a_warning_and_makes_no_return(read, table):
    text = table.to_csv().replace(f"{table.index[50]:%F}", "1970-01-01")
    with warns_of("no_rows", match="1970-01-01 to"):
        assert read(text).count().max() == len(PRICES) - 1 - (table is PRICES)


DAYS = pd.date_range("2021-01-01", "2023-06-30")


WEEKDAYS = DAYS[DAYS.day_of_week < 5]


CALENDARS = {
    "STOCK": WEEKDAYS[(WEEKDAYS.day != 4) | (WEEKDAYS.month % 3 > 0)],
    "COIN": DAYS,
    "SUNDAYS": DAYS[~DAYS.day_of_week.isin([4, 5])],
    "GOLDEN": WEEKDAYS[(WEEKDAYS.month != 10) | (WEEKDAYS.day > 8)],
    "WEEKLY": DAYS[DAYS.day_of_week == 2],
    "MONTHLY": pd.date_range(DAYS[0], DAYS[-1], freq="BME"),
    "YOUNG": WEEKDAYS[400:],
}


ZONES = [None, "UTC", "Asia/Tokyo", "America/New_York", "Pacific/Auckland"]


def stamped(series, rng):
    """The series as rows of text, at its own time of day, which may vary, and in its own zone."""
    hour, jitter, zone = rng.choice([0, 9, 16, 23]), rng.choice([0, 900]), rng.choice(ZONES)
    seconds = [3600 * hour + rng.randint(0, jitter) for _ in series]
    stamps = (series.index + pd.to_timedelta(seconds, "s")).tz_localize(zone)
    return pd.DataFrame({"date": stamps.astype(str), "close": series.to_numpy()})


def forms(panel, rng, write):
    """Inputs that hold the same prices."""
    wide = pd.DataFrame(panel).sort_index()
    yield write(wide.to_csv(), "wide.csv")
    yield write(wide.reindex(DAYS).to_csv(na_rep="."), "padded.csv")
    yield wide
    parts = {name: stamped(series, rng) for name, series in panel.items()}
    long = pd.concat(parts, names=["ticker"]).reset_index(0)
    yield write(long.sample(frac=1, random_state=0).to_csv(index=False), "long.csv")
    yield write(long.pivot(index="date", columns="ticker", values="close").to_csv(), "steps.csv")
    paths = [write(part.to_csv(index=False), f"folder/{name}.csv") for name, part in parts.items()]
    yield paths[0].parent


@pytest.mark.parametrize("seed", range(12))
def test_the_same_prices_give_the_same_returns_in_every_form(write, seed):
    rng = random.Random(seed)
    names = ["STOCK", *rng.sample([*CALENDARS][1:], rng.randint(1, 3))]
    panel = {name: walk(CALENDARS[name], seed + at) for at, name in enumerate(names)}
    expected = {name: np.log(series).diff().iloc[1:] for name, series in panel.items()}
    # A stretch is lost from one series: short enough to bridge, or longer than any holiday.
    name, size = rng.choice(names), rng.choice([0, 2, 3, 12])
    start = rng.randrange(9, 12)
    panel[name] = panel[name].drop(panel[name].index[start : start + size])
    expected[name] = np.log(panel[name]).diff().iloc[1:]
    if size > 3:
        expected[name] = expected[name].drop(panel[name].index[start])
    for form in forms(panel, rng, write):
        with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
            found = ht.read_returns(form)
        assert [case.series for case in found.attrs["doubts"]] == [name] * (size > 3)
        for own, returns in expected.items():
            assert found[own].dropna().index.tolist() == returns.index.tolist()
            np.testing.assert_allclose(found[own].dropna(), returns, rtol=0, atol=1e-14)


def test_a_halt_is_a_gap_and_a_closed_market_is_none():
    days = WEEKDAYS[:100]
    prices = pd.DataFrame({"A": walk(days), "B": walk(days, 1)})
    prices.loc[days[20:25], "A"] = np.nan
    prices.loc[days[60] : days[64]] = np.nan
    for columns in ("A,B", "A"):
        with warns_of("gap", match=rf"A {days[20]:%F} to {days[24]:%F} \(5 "):
            found = ht.read_returns(prices[["A", "B"]].dropna(how="all"), columns=columns)
        assert found["A"][[days[25], days[65]]].isna().tolist() == [True, False]
    for neighbours, gaps in [({}, 1), ({"COIN": walk(DAYS[:140], 2)}, 2)]:
        with pytest.warns(ht.DataWarning, match=r"A [^;]*\(5 missing"):
            found = ht.read_returns(pd.DataFrame({**prices, **neighbours}))
        assert [case.series for case in found.attrs["doubts"]].count("A") == gaps
    assert_same(ht.read_returns(prices, max_gap=5), log_returns(prices))


def test_raising_max_gap_bridges_a_stretch_without_rows():
    prices = walk(WEEKDAYS[:30].union(WEEKDAYS[50:90])).to_frame("A")
    with warns_of("no_rows", match=r"\(20 missing\)"):
        assert ht.read_returns(prices)["A"].isna().sum() == 1
    assert_same(ht.read_returns(prices, max_gap=20), log_returns(prices))


def test_nights_are_no_gaps_beside_a_market_that_never_closes():
    hours = pd.date_range("2024-02-20", "2024-04-10", freq="30min", tz="UTC")
    local = hours.tz_convert("America/New_York")
    session = hours[(local.day_of_week < 5) & (local.hour >= 10) & (local.hour < 16)]
    prices = pd.DataFrame({"STOCK": walk(session), "COIN": walk(hours, 1)}).tz_localize(None)
    assert_same(ht.read_returns(prices), log_returns(prices))
    prices.loc[session[26:31].tz_localize(None), "STOCK"] = np.nan
    with warns_of("gap", match=r"STOCK [^;]*\(5 missing\)\."):
        ht.read_returns(prices)


@pytest.mark.parametrize(("every", "period"), [("W", "%G-%V"), ("M", "%Y-%m")])
def test_weeks_and_months_take_each_series_last_price(write, every, period):
    prices = pd.DataFrame({name: walk(CALENDARS[name]) for name in ("STOCK", "COIN", "YOUNG")})
    found = ht.read_returns(prices, every=every)
    for name, series in prices.items():
        last = {f"{day:{period}}": price for day, price in series.dropna().items()}
        if (name, every) == ("COIN", "W"):  # It ends on a Friday.
            last.popitem()
        assert found[name].dropna().index.strftime(period).tolist() == [*last][1:]
        np.testing.assert_allclose(
            found[name].dropna(), np.diff(np.log([*last.values()])), atol=1e-14
        )
    path = write(prices.to_parquet(), "prices.parquet")
    pieces = ht.fit_parquet(path, "normal", every=every, piece_size=1).to_frame()
    assert pieces["nobs"].tolist() == found.count().tolist()
    result = CliRunner().invoke(
        main, ["fit", str(path), "--every", every.lower(), "--families=normal"]
    )
    assert f"{len(found)} rows" in result.stderr


def test_weeks_need_dates():
    prices = pd.DataFrame({"A": np.arange(10.0, 21.0)})
    with pytest.raises(ht.DataError, match=r"no dates.*--every 5"):
        ht.read_returns(prices, kind="prices", every="W")
    assert (
        ht.read_returns(prices, kind="prices", every=5)["A"].tolist()
        == np.log([1.5, 4 / 3]).tolist()
    )
