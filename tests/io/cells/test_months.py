"""The names of months in many languages."""

import pandas as pd
import pytest
from babel.dates import format_date

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


MONTHLY = SHORT.set_axis(pd.date_range("2010-01-01", periods=60, freq="MS", name="Date"))


LANGUAGES = "da sv fi pl hr cs tr ru uk el hu fr pt es de nl hi"


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_month_names_in_many_languages(read, language):
    for pattern in ("d MMM y", "MMMM d, y", "LLLL y"):
        dates = [format_date(day, pattern, locale=language) for day in MONTHLY.index]
        assert_same(read(MONTHLY.set_axis(dates).to_csv()), log_returns(MONTHLY))


def test_a_month_that_two_languages_number_differently_is_refused(read):
    with pytest.raises(ht.DataError, match="languages"):
        read("date,A\n1 listopad 2020,10\n2 listopad 2020,11\n")
