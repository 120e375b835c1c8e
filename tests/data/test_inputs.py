"""Every form in which users hold their series gives the fit that plain float64 gives."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import heavytails as ht
from heavytails.data.panel import as_panel

# Whole numbers, which every type below holds exactly.
WHOLE = np.round(100 * np.random.default_rng(0).standard_t(4, (60, 2)))
WHOLE[[0, 17], 0] = np.nan
CELLS = {name: [None if x != x else int(x) for x in WHOLE[:, i]] for i, name in enumerate("AB")}
DAYS = pd.bdate_range("2024-01-01", periods=len(WHOLE))

SERIES = {
    "list": lambda cells: cells,
    "tuple": tuple,
    "objects": lambda cells: np.array(cells, dtype=object),
    "float32": lambda cells: np.array(cells, dtype=np.float32),
    "big-endian": lambda cells: np.array(cells, dtype=">f8"),
    "one-column": lambda cells: np.array(cells, dtype=float)[:, None],
    "decimals": lambda cells: [x and decimal.Decimal(x) for x in cells],
    "masked-integers": lambda cells: np.ma.masked_equal(
        [9999 if x is None else x for x in cells], 9999
    ),
    "masked-text": lambda cells: np.ma.array(
        ["?" if x is None else x for x in cells], object, mask=[x is None for x in cells]
    ),
    "pandas-NA": lambda cells: pd.Series([pd.NA if x is None else x for x in cells]),
    **{
        f"pandas-{dtype}": lambda cells, dtype=dtype: pd.Series(cells, dtype=dtype)
        for dtype in (
            "Int64",
            "Float32",
            "Float64",
            "int32[pyarrow]",
            "double[pyarrow]",
            "category",
        )
    },
    "pandas-sparse": lambda cells: pd.Series(cells, dtype=float).astype("Sparse[float]"),
    **{
        f"polars-{dtype}": lambda cells, dtype=dtype: pl.Series(cells).cast(dtype)
        for dtype in (pl.Int16, pl.Float32, pl.Float64, pl.Decimal(10, 2))
    },
    "arrow": pa.array,
    "arrow-chunked": lambda cells: pa.chunked_array([cells[:9], cells[9:]], pa.float32()),
}

TABLES = {
    "pandas-nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas-arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "arrow-batch": pa.record_batch,
    "dict": dict,
}

DATES = {
    "timestamps": DAYS.to_pydatetime().tolist(),
    "dates": [day.date() for day in DAYS],
    "text": DAYS.strftime("%Y-%m-%d").tolist(),
}


def assert_holds_whole(panel):
    assert panel.names == ["A", "B"]
    assert not panel.problems
    np.testing.assert_array_equal(panel.values, WHOLE.T.ravel())


@pytest.mark.parametrize("form", SERIES)
def test_a_series_in_any_form(form):
    expected = ht.fit(WHOLE[:, 0], "normal")
    data = SERIES[form](CELLS["A"])
    for fit in (ht.fit(data, "normal"), ht.fit_many(data, "normal")[0, "normal"]):
        assert (fit.dist, fit.nobs) == (expected.dist, 58)


@pytest.mark.parametrize("form", TABLES)
def test_a_table_in_any_form(form):
    assert_holds_whole(as_panel(TABLES[form](CELLS)))


@pytest.mark.parametrize("dates", DATES)
@pytest.mark.parametrize("form", TABLES)
def test_a_column_of_dates_labels_the_rows(form, dates):
    panel = as_panel(TABLES[form]({"A": CELLS["A"], "when": DATES[dates], "B": CELLS["B"]}))
    assert_holds_whole(panel)
    assert panel.index.tolist() == DAYS.tolist()


@pytest.mark.parametrize("form", ["pandas", "polars", "arrow"])
def test_dates_keep_their_zone(form):
    days = DAYS.tz_localize("Asia/Tokyo")
    panel = as_panel(TABLES[form]({"when": days.to_pydatetime().tolist(), **CELLS}))
    assert panel.index.strftime("%F %H%z").tolist() == days.strftime("%F %H%z").tolist()


@pytest.mark.parametrize("labels", [DAYS.to_period("D"), DAYS.strftime("%d/%m/%Y")])
def test_periods_and_ambiguous_text_label_the_rows_unparsed(labels):
    panel = as_panel(pd.DataFrame({"Date": labels, **CELLS}))
    assert_holds_whole(panel)
    assert panel.index.tolist() == labels.tolist()


@pytest.mark.parametrize("index", [DAYS, pd.Index(np.arange(len(DAYS)) ** 2)])
def test_an_arrow_table_made_from_pandas_keeps_its_index(index):
    panel = as_panel(pa.Table.from_pandas(pd.DataFrame(CELLS, index)))
    assert_holds_whole(panel)
    assert panel.index.tolist() == index.tolist()


def test_a_structured_array_is_a_table():
    assert_holds_whole(as_panel(pd.DataFrame(CELLS, DAYS).to_records()))


@pytest.mark.parametrize("dtype", [np.int16, np.float32, object])
def test_a_masked_matrix_hides_what_lies_under_its_mask(dtype):
    masked = np.ma.array(np.nan_to_num(WHOLE, nan=9999).astype(dtype), mask=np.isnan(WHOLE))
    np.testing.assert_array_equal(as_panel(masked).values, WHOLE.T.ravel())


@pytest.mark.parametrize("form", TABLES)
def test_a_column_of_text_fails_alone(form):
    table = ht.fit_many(TABLES[form]({**CELLS, "note": ["x"] * len(DAYS)}), "normal")
    assert [table[name, "normal"].status for name in table.series] == ["ok", "ok", "failed"]
    assert "text" in table["note", "normal"].message


@pytest.mark.parametrize("form", TABLES)
def test_a_long_table_is_not_pooled_into_one_series(form):
    long = {"date": DATES["dates"] * 2, "ticker": ["A"] * 60 + ["B"] * 60, "r": CELLS["B"] * 2}
    with pytest.raises(ht.DataError, match=r"looks long.*'ticker'.*Pivot"):
        ht.fit_many(TABLES[form](long), "normal")


def test_a_lazy_table_is_refused_with_a_remedy():
    with pytest.raises(ht.DataError, match="LazyFrame is lazy"):
        ht.fit_many(pl.LazyFrame(CELLS), "normal")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.zeros((500, 3)), "500 x 3 table.*fit_many"),
        (pl.DataFrame(CELLS), "60 x 2 table.*fit_many"),
        (pa.table(CELLS), "60 x 2 table.*fit_many"),
        ([[1.0, 2.0], [3.0]], "different lengths"),
        ([0.1, "0.2"], "text.*position 1"),
        (pd.array([True, None, False]), "bool"),
        (np.array([1j, 2]), "complex"),
        (DAYS, "dates"),
        ([datetime.date(2024, 1, 1)], "a date"),
        (np.array(1.0), "single value"),
        ("prices.csv", "read_returns"),
    ],
)
def test_what_is_not_one_series_is_refused(data, cause):
    with pytest.raises(ht.DataError, match=cause):
        ht.fit(data, "normal")


@pytest.mark.filterwarnings("ignore:.*gap_at_zero")
def test_the_callers_data_are_never_changed():
    data = np.asfortranarray(np.where(np.abs(WHOLE) < 20, 0.0, WHOLE))
    before = data.copy()
    ht.fit_many(data, "normal", zeros="drop")
    ht.fit(data[:, 1], "normal", zeros="drop")
    np.testing.assert_array_equal(data, before)


def test_a_generator_is_a_series():
    values = [0.01, -0.02, 0.005, 0.03]
    assert ht.fit((value for value in values), "normal").dist == ht.fit(values, "normal").dist


@pytest.mark.filterwarnings("error::heavytails.DataWarning")
def test_dated_prices_get_a_warning_and_other_positive_values_none():
    steps = pd.DataFrame(ht.example_returns().iloc[:300, :2].to_dict())
    with pytest.warns(ht.DataWarning, match="looks_like_prices.*'AUD'") as caught:
        ht.fit_many(100 * np.exp(steps.cumsum()), "normal")
    assert caught[0].filename == __file__
    for values in (steps, np.exp(steps), steps.abs()):
        ht.fit_many(values, "normal")


@pytest.mark.parametrize("keys", [["date"], ["date", "ticker"], ["ticker", "date"]])
def test_a_long_table_is_refused_also_with_its_keys_in_the_index(keys):
    long = pd.DataFrame({"date": [*DAYS] * 2, "ticker": ["A"] * 60 + ["B"] * 60, "r": 0.5})
    table = long.set_index(keys)
    for data in (table, table.squeeze()):
        with pytest.raises(ht.DataError, match=r"looks long.*'ticker'"):
            ht.fit_many(data, "normal")


@pytest.mark.parametrize("form", TABLES)
def test_dates_written_as_whole_numbers_are_no_series(form):
    days = [int(f"{day:%Y%m%d}") for day in pd.DatetimeIndex(DAYS)]
    panel = as_panel(TABLES[form]({"Date": days, **CELLS}))
    assert (panel.names, panel.index.tolist()) == (list(CELLS), pd.DatetimeIndex(DAYS).tolist())


def test_a_dated_series_without_values_fails_alone():
    data = pd.DataFrame({"dead": np.nan, "live": np.linspace(-1, 1, len(DAYS))}, DAYS)
    assert ht.fit_many(data, "normal").to_frame()["status"].tolist() == ["failed", "ok"]


def test_a_dict_of_dicts_loses_no_series_to_the_index():
    data = pd.DataFrame(CELLS, DAYS).to_dict()
    assert as_panel(data).names == list(CELLS)


@pytest.mark.parametrize("keys", [[], ["date"], ["date", "PERMNO"]])
def test_a_long_table_with_numbered_series_is_refused(keys):
    long = pd.DataFrame({"date": [*DAYS] * 2, "PERMNO": [10107] * 60 + [14593] * 60, "r": 0.5})
    with pytest.raises(ht.DataError, match=r"looks long.*'PERMNO'"):
        ht.fit_many(long.set_index(keys) if keys else long, "normal")
