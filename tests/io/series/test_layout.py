"""Which columns, or rows, hold series."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict, warns_of

pytestmark = strict


BY_MONTH = log_returns(random_prices(1, ["A"], rows=61))["A"].to_numpy().reshape(5, 12)


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.mark.parametrize("across", [True, False])
def test_a_grid_of_years_and_months_is_not_many_series(read, across):
    grid = pd.DataFrame(BY_MONTH, pd.Index(range(2015, 2020), name="Year"), MONTHS)
    text = (grid if across else grid.T.rename_axis("Month")).to_csv()
    with pytest.raises(ht.DataError, match=r"calendar.*--field none"):
        read(text)
    assert read(text, field="none").size == BY_MONTH.size


@pytest.mark.parametrize("months", [range(1, 7), [f"2020-0{month}" for month in range(1, 7)]])
def test_a_grid_of_numbered_days_is_not_many_series(read, months):
    values = random_prices(names=["A"], rows=186).to_numpy().reshape(6, 31)
    grid = pd.DataFrame(values, months, pd.Index(range(1, 32), name="Day"))
    for table in [grid.T] + [grid] * isinstance(months, list):
        with pytest.raises(ht.DataError, match="is a calendar"):
            read(table.to_csv())
        assert read(table.to_csv(), field="none", kind="values").size == values.size


def test_one_long_row_is_one_series(read):
    row = np.random.default_rng(0).normal(0, 0.01, (1, 500))
    for text in (",".join(map(str, row[0])), pd.DataFrame(row, ["ACME"]).to_csv()):
        assert read(text).to_numpy().tolist() == row.T.tolist()
    for data in (row, pd.DataFrame(row)):
        assert ht.fit_many(data, "normal").to_frame()["nobs"].tolist() == [500]


PRICES = random_prices(3, ["A", "B"], rows=120)


def test_one_numbered_column_can_be_chosen(read):
    assert read(PRICES.to_csv(header=False), columns=1).columns.tolist() == ["1"]


def test_row_numbers_and_parts_of_the_date_are_no_series(read):
    prices = random_prices()
    table = prices.assign(Year=prices.index.year, Month=prices.index.month).reset_index()
    table.index += 101
    assert_same(read(table.reset_index().reset_index().to_csv()), log_returns(prices))


def test_two_columns_of_one_name_are_both_kept(read):
    with warns_of("repeated_name", match="A.1"):
        assert read(dated([10, 11], [20, 21], header="date,A,A")).columns.tolist() == ["A", "A.1"]


CLOSES = {
    "symbol-and-series": (
        "SYMBOL,SERIES",
        {
            "ACME EQ": [100, 102, 101],
            "ACME N1": [1010, 1011],
            "BOLT EQ": [50, 51, 50],
            "CORE EQ": [20, 19, 20],
            "ACME BL": [97],
        },
    ),
    "renamed-stock": (
        "Symbol,Series",
        {"ACMEOLD EQ": [100, 102], "ACME EQ": [101, 104, 103], "ACME E1": [61, 63]},
    ),
}


@pytest.mark.parametrize("name", CLOSES)
def test_a_symbols_classes_of_shares_are_series_of_their_own(name, tmp_path):
    path, (columns, closes) = Path(__file__).parents[1] / "cases" / f"{name}.csv", CLOSES[name]
    pd.read_csv(path).to_parquet(stored := tmp_path / "prices.parquet")
    for options in ({}, {"duplicates": "last"}, {"series_column": "symbol"}):
        for reader, file in ((ht.read_returns, path), (ht.fit_parquet, stored)):
            with pytest.raises(ht.DataError, match=rf"--series-column {columns}\)"):
                reader(file, **options)
    found = ht.read_returns(path, series_column=columns)
    assert found.columns.tolist() == [*closes]
    for series, prices in closes.items():
        np.testing.assert_allclose(found[series].dropna(), np.diff(np.log(prices)), atol=1e-14)
    pieces = ht.fit_parquet(stored, "normal", series_column=columns, piece_size=1).to_frame()
    assert pieces.set_index("series")["nobs"].to_dict() == found.count().to_dict()


def test_a_ticker_on_two_markets_is_refused_unless_a_duplicate_is_chosen(read):
    long = PRICES.reset_index().melt("Date", var_name="Ticker", value_name="Close")
    second = long[:100].assign(Market="Y", Close=long["Close"] * 2)
    text = pd.concat([long.assign(Market="X"), second]).to_csv(index=False)
    with pytest.raises(ht.DataError, match="--series-column Ticker,Market"):
        read(text)
    counts = read(text, series_column="Ticker,Market").count().to_dict()
    assert counts == {"A X": 119, "B X": 119, "A Y": 99}
    assert_same(read(text, duplicates="first"), log_returns(PRICES))


def test_claims_are_one_series_unless_their_counties_are_asked_for(read):
    rng = np.random.default_rng(0)
    counties, dates = rng.choice(["Kent", "Cork", "Fife"], 400), rng.choice(PRICES.index, 400)
    claims = pd.DataFrame({"Date": dates, "County": counties, "Claim": rng.lognormal(8, 1, 400)})
    options = {"field": "Claim", "kind": "values"}
    found = read(claims.to_csv(index=False), **options)
    np.testing.assert_allclose(np.sort(found.iloc[:, 0]), np.sort(claims["Claim"]))
    assert ht.fit_many(found, "lognormal").to_frame()["nobs"].tolist() == [400]
    found = read(claims.to_csv(index=False), series_column="County", **options)
    counts = ht.fit_many(found, "lognormal").to_frame().set_index("series")["nobs"]
    assert counts.to_dict() == claims["County"].value_counts().to_dict()
