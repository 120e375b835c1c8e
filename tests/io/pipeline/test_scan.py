"""Files that are too short to show their own layout."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


@pytest.mark.parametrize(("month", "first_day"), [(31, 31), (31, 25), (0, 0)])
def test_binances_days_beside_its_month_are_one_series(write, month, first_day):
    close = SHORT["A"].set_axis(pd.date_range("2024-12-01", periods=60))[:40]
    times = close.index.as_unit("ms").asi8 * np.where(close.index.year > 2024, 1000, 1)
    rest = dict.fromkeys(range(7, 12), 900.5)
    bars = {
        1: close * 1.001,
        2: close * 1.01,
        3: close * 0.99,
        4: close,
        5: 7.5,
        6: times + 86399999,
    }
    table = pd.DataFrame(bars | rest).set_axis(times)
    files = {f"{close.index[at]:%F}": table.iloc[[at]] for at in range(first_day, 40)}
    for name, part in (files | ({"2024-12": table[:month]} if month else {})).items():
        path = write(part.to_csv(header=False), f"BTC-1d-{name}.csv")
    expected = log_returns(close.to_frame("BTC-1d"))
    assert_same(ht.read_returns(path.parent), expected)
    assert_same(ht.read_returns(write(table.to_csv(header=False), "one/BTC-1d.csv")), expected)
