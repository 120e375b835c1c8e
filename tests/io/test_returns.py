"""Invented files in layouts that real ones have. NAME.expected.csv holds the right returns."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import dated, log_returns

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.errors.DataWarning")


CASES = Path(__file__).parent / "cases"


def kinds(frame):
    return {case.kind for case in frame.attrs["doubts"]}


def assert_returns(found, name):
    expected = pd.read_csv(CASES / f"{name}.expected.csv", index_col=0, parse_dates=True)
    found = found.dropna(how="all")
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("two-date-styles", {}, set()),
        ("two-date-styles", {"date_column": "unix"}, set()),
        ("closing-hours", {}, set()),
        ("dividend-rows", {}, {"split"}),
        ("calendar-days", {"max_gap": 0}, set()),
        ("missing-codes", {}, {"missing_code"}),
        ("filled-holidays", {"max_gap": 0}, {"untraded"}),
        ("headerless-volume", {}, {"unread_column"}),
        ("gbk", {}, set()),
        ("danish-months", {}, set()),
    ],
)
def test_a_file_gives_its_returns(name, options, expected):
    found = ht.read_returns(CASES / f"{name}.csv", **options)
    assert_returns(found, name)
    assert kinds(found) == expected


def test_a_series_is_not_named_after_a_time_stamp(read):
    text = (CASES / "calendar-days.csv").read_text("utf-8")
    assert read(text).columns.tolist() == ["XYZ1.D.AAA.EUR"]
    two_columns = "\n".join(line.rpartition(";")[0] for line in text.splitlines())
    assert read(two_columns).columns[0].endswith(("AAA", "EUR"))


def test_series_with_their_own_dates_are_read_once_each_has_a_file(write):
    with pytest.raises(ht.DataError, match=r"columns 1 and 3.*--date-column"):
        ht.read_returns(CASES / "two-date-columns.csv")
    table = pd.read_csv(CASES / "two-date-columns.csv", header=None)
    parts = [table[[at, at + 1]].to_csv(header=False, index=False) for at in (0, 2)]
    found = ht.read_returns([write(part, f"{at}.csv") for at, part in enumerate(parts)])
    assert_returns(found, "two-date-columns")


def test_a_calendar_grid_is_refused():
    with pytest.raises(ht.DataError, match=r"calendar.*--field none"):
        ht.read_returns(CASES / "day-by-month.csv")


def test_a_change_of_frequency_keeps_the_latest_unless_weeks_are_asked_for():
    path = CASES / "weekly-then-daily.csv"
    prices = pd.read_csv(path, index_col=0, parse_dates=True)["Close"]
    daily = ht.read_returns(path)
    assert kinds(daily) == {"frequency"}
    np.testing.assert_allclose(daily.iloc[:, 0], np.diff(np.log(prices[249:])), atol=1e-14)
    with warnings.catch_warnings(action="error"):
        weekly = ht.read_returns(path, every="W")
    last = prices.groupby(prices.index.strftime("%G-%V")).last()[:-1]  # It ends mid-week.
    np.testing.assert_allclose(weekly.iloc[:, 0], np.diff(np.log(last)), atol=1e-14)


def test_days_in_pounds_among_pence_are_missing_or_listed_as_jumps():
    path = CASES / "pence-and-pounds.csv"
    assert ht.read_returns(path).abs().max(axis=None) < 0.1
    found = ht.read_returns(path, clean=False)
    jumps = found.index[found.iloc[:, 0].abs() > 4].strftime("%F")
    assert len(jumps) == 18
    assert sorted(case.first for case in found.attrs["doubts"]) == jumps.tolist()


def test_an_adjusted_close_below_zero_gives_way_to_the_close(read):
    table = pd.read_csv(CASES / "negative-adjusted-close.csv", index_col=0, parse_dates=True)
    found = read(table.to_csv())
    assert kinds(found) == {"negative_close"}
    np.testing.assert_allclose(found, log_returns(table[["Close"]]), atol=1e-14)
    for alone in (
        read(table.drop(columns="Close").to_csv()),
        read(table.to_csv(), field="adj close"),
    ):
        assert (alone.attrs["kind"], kinds(alone)) == ("prices", {"not_positive"})


def test_the_attrs_of_a_frame_that_release_0_2_0_pickled_still_open(read):
    """The file holds only the `attrs`, as pandas' own pickles depend on its version."""
    attrs = pickle.loads((CASES.with_name("saved") / "0.2.0-attrs.pickle").read_bytes())
    case = ["not_positive", "A", "2024-01-02", "2024-01-02", "0"]
    expected = dict(zip(["kind", "series", "first", "last", "detail"], case, strict=True))
    for doubts in (attrs["doubts"], read(dated([10, 0, 11, 12]), kind="prices").attrs["doubts"]):
        assert pd.DataFrame(doubts).to_dict("records") == [expected]


def test_spaces_around_a_listed_name_are_ignored(read):
    text = dated([10, 20], [5, 6], header="date,A,B")
    found = read(text, columns=[" A "], kind="prices", returns="simple")
    assert found.to_dict("list") == {"A": [1.0]}
