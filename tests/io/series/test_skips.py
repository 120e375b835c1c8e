"""Columns that are left out, but may matter."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


def spell(day, spelling):
    return str(int(day.timestamp())) if spelling == "%s" else day.strftime(spelling)


@pytest.mark.parametrize("name", ["Date", "", "d2"])
@pytest.mark.parametrize("spelling", ["%F", "%Y%m%d", "%s", "serial"])
def test_a_second_column_of_dates_must_agree_with_the_first(read, name, spelling):
    def text(days):
        serials = (days - pd.Timestamp("1899-12-30")).days
        cells = serials if spelling == "serial" else [spell(day, spelling) for day in days]
        return PRICES.assign(x=cells)[["A", "x", "B"]].to_csv(header=["A", name, "B"])

    assert_same(read(text(PRICES.index)), log_returns(PRICES))
    with pytest.raises(ht.DataError, match="columns 1 and 3"):
        read(text(PRICES.index.shift(1)))


def test_series_side_by_side_of_different_lengths_are_refused_for_that(read):
    text = "d,A,d,B\n2024-01-01,10,2024-01-01,20\n2024-01-02,11,2024-01-02,21\n,,2024-01-03,22\n"
    with pytest.raises(ht.DataError, match="different dates"):
        read(text)


def test_other_dates_beside_the_series_give_a_warning_until_one_is_named(read):
    text = PRICES.assign(Settled=PRICES.index.shift(2)).to_csv()
    with warns_of("other_dates", match="--date-column"):
        assert_same(read(text), log_returns(PRICES))
    assert_same(read(text, date_column="Date"), log_returns(PRICES))


def test_a_column_of_mostly_malformed_numbers_gives_a_warning(read):
    text = PRICES.assign(B=PRICES["B"].map("{} pts".format)).to_csv()
    with warns_of("unread_column", match="B: text"):
        assert read(text).columns.tolist() == ["A"]
    with pytest.raises(ht.DataError, match="pts' is not a number"):
        read(text, columns="B")


A, B = PRICES["A"], PRICES["B"]


def test_series_that_share_no_date_are_not_joined_silently(read):
    text = pd.DataFrame({"fund": ["A"] * 60 + ["B"] * 60, "nav": A}, A.index)
    with warns_of("unread_labels", match="--series-column fund"):
        read(text.to_csv())
    assert read(text.to_csv(), series_column="fund").count().to_dict() == {"A": 59, "B": 59}


OPEN, HIGH, LOW = (A * 1.002).round(2), (A * 1.01).round(2), (A * 0.99).round(2)


def test_numbers_that_are_left_out_beside_a_close_are_named(read):
    text = pd.DataFrame({"Open": OPEN, "Close": A, "SP500": 3 * B, "Mid": A * 1.001}).to_csv()
    with warns_of("unread_column", match=r": data.csv \(SP500: [^;]*\)\."):
        assert "2 number columns (SP500, Mid)" in read(text).attrs["description"]
    assert_same(read(text, columns="SP500"), log_returns(B.to_frame("SP500")))


def test_blocks_of_prices_at_different_levels_are_refused(read):
    table = pd.DataFrame({"fund": ["A"] * 60 + ["B"] * 60, "nav": A * np.repeat([1, 1.3], 60)})
    with pytest.raises(ht.DataError, match=r"--series-column fund.*--series-column none"):
        read(table.to_csv())
    assert read(table.to_csv(), series_column="fund").count().tolist() == [59, 59]
    assert read(table.to_csv(), series_column="none").count().tolist() == [119]
