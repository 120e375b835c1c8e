"""Which columns, or rows, hold series."""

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
