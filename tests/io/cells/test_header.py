"""Headers of several rows, and names that hold a ticker and a field."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


A, B = PRICES["A"], PRICES["B"]


def test_tickers_over_their_own_dates(read):
    def blocks(second_dates):
        rows = zip(A.index.date, A, second_dates.date, B, strict=True)
        return "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n" + "".join(
            "{},{},,{},{}\n".format(*row) for row in rows
        )

    assert_same(read(blocks(A.index)), log_returns(PRICES))
    with pytest.raises(ht.DataError, match="columns 1 and 4"):
        read(blocks(A.index.shift(1)))


VOLUME = np.random.default_rng(0).integers(10**5, 10**7, len(A))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["Close (A)", "Volume (A)", "Close (B)", "Volume (B)"], ["A", "B"]),
        (["A_Price", "A_Vol.", "B_Price", "B_Vol."], ["A", "B"]),
        (["Close", "Volume", "Close.1", "Volume.1"], ["0", "1"]),
        (["Close", "Volume", "Close", "Volume"], ["0", "1"]),
    ],
)
def test_two_series_beside_their_volumes_stay_two(read, header, names):
    text = pd.DataFrame({0: A, 1: VOLUME, 2: B, 3: VOLUME}).to_csv(header=header)
    assert_same(read(text), log_returns(PRICES).set_axis(names, axis=1))


def test_a_row_of_units_does_not_name_the_series(read):
    assert read("height\ncm\n170.5\n165.5\n", kind="values").columns.tolist() == ["height"]
