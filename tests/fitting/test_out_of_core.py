"""Parquet fitted in pieces: equal results, resuming, and refusing to resume."""

import json
import os
import re
import signal
import time
import warnings
import weakref

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from heavytails.fitting import out_of_core
from heavytails.io.pipeline import parquet
from tests.fitting.panels import FAMILIES, LAYOUTS, assert_equal_tables, ragged_prices, write_panel
from tests.io.tables import random_prices

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.errors.DataWarning")

PRICES = ragged_prices()


@pytest.fixture
def panel(tmp_path):
    return write_panel(tmp_path / "panel", PRICES)


@pytest.fixture
def run(panel, tmp_path):
    """Fits the panel in five pieces, with a checkpoint."""
    usual = {"families": FAMILIES, "checkpoint": tmp_path / "run", "piece_size": 3}
    return lambda **changes: ht.fit_parquet(panel, **usual | changes)


@pytest.fixture
def fitted(monkeypatch):
    """The series that get fitted. `on_piece` is called before each piece."""

    class Fitted(list):
        def on_piece(self):
            pass

    def spy(panel, *options, **keywords):
        names.on_piece()
        names.extend(panel.names)
        return fit_table(panel, *options, **keywords)

    names, fit_table = Fitted(), out_of_core.fit_table
    monkeypatch.setattr(out_of_core, "fit_table", spy)
    return names


def with_warnings(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return work(), sorted(str(warning.message) for warning in caught)


@pytest.mark.parametrize("piece_size", [1, 4, None])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_pieces_give_what_the_whole_gives(tmp_path, monkeypatch, layout, piece_size):
    monkeypatch.setattr(parquet, "_HEAD_ROWS", 100)  # So that the layout is judged from a part.
    folder = write_panel(tmp_path, PRICES, layout)
    whole, expected = with_warnings(lambda: ht.fit_many(ht.read_returns(folder), FAMILIES))
    table, found = with_warnings(lambda: ht.fit_parquet(folder, FAMILIES, piece_size=piece_size))
    assert_equal_tables(table, whole)
    assert [text.partition(":")[0] for text in found] == [t.partition(":")[0] for t in expected]
    assert (whole.best()["status"] != "failed").sum() == PRICES.shape[1] - 1


def test_a_panel_wider_than_the_columns_that_are_looked_at(tmp_path):
    folder = write_panel(tmp_path, ragged_prices(60))
    whole = ht.fit_many(ht.read_returns(folder), "normal")
    assert_equal_tables(ht.fit_parquet(folder, "normal", piece_size=7), whole)


@pytest.mark.parametrize("layout", ["wide", "long", "a file a series"])
def test_options_reach_every_piece(tmp_path, layout):
    reading = {"columns": ["S09", "na", "S03"], "every": 2, "returns": "simple", "max_gap": 0}
    fitting = {"filter": "ewma", "zeros": "drop", "options": {"normal": {}}}
    folder = write_panel(tmp_path, PRICES, layout)
    whole = ht.fit_many(ht.read_returns(folder, **reading), FAMILIES, **fitting)
    assert_equal_tables(ht.fit_parquet(folder, FAMILIES, piece_size=2, **reading, **fitting), whole)


@pytest.mark.parametrize("piece_size", [1, None])
@pytest.mark.parametrize(
    ("columns", "counts"),
    [
        (None, {"MSFT": 29, "abc": 29, "XYZ": 29, "ABC": 9}),
        ("msft", {"MSFT": 29}),
        ("ABC", {"ABC": 9}),
        ("ABC,MSFT,abc", {"ABC": 9, "MSFT": 29, "abc": 29}),
    ],
)
def test_tickers_in_two_letter_cases(tmp_path, columns, counts, piece_size):
    """Two spellings are one series, unless they share a date."""
    prices = random_prices(0, ["msft", "MSFT", "abc", "XYZ", "ABC"], rows=30)
    prices["msft"] = prices["MSFT"][:10]
    prices.iloc[:10, 1] = prices.iloc[10:, 4] = np.nan
    folder = write_panel(tmp_path, prices, "long")
    table = ht.fit_parquet(folder, "normal", columns=columns, piece_size=piece_size)
    assert list(zip(table.series, table.to_frame()["nobs"], strict=True)) == list(counts.items())
    assert_equal_tables(table, ht.fit_many(ht.read_returns(folder, columns=columns), "normal"))


@pytest.mark.parametrize("reading", [{"percent": True}, {"kind": "values"}, {"columns": ["A (%)"]}])
def test_series_that_are_read_as_values_are_not_taken_for_prices(tmp_path, reading):
    rates = random_prices(0, ["A (%)", "B"], rows=120)
    folder = write_panel(tmp_path, rates)
    table, warned = with_warnings(lambda: ht.fit_parquet(folder, "normal", piece_size=1, **reading))
    assert warned == []
    assert table["A (%)", "normal"].params["mu"] == pytest.approx(rates["A (%)"].mean() / 100)
    assert_equal_tables(table, ht.fit_many(ht.read_returns(folder, **reading), "normal"))


def test_rates_that_are_stored_as_text_with_percent_signs(tmp_path):
    rates = random_prices(0, [f"R{at}" for at in range(30)], rows=60)
    folder = write_panel(tmp_path, rates.map("{}%".format))
    table = ht.fit_parquet(folder, "normal", piece_size=7)
    assert table["R22", "normal"].params["mu"] == pytest.approx(rates["R22"].mean() / 100)
    assert_equal_tables(table, ht.fit_many(ht.read_returns(folder), "normal"))


def test_prices_hidden_among_returns_are_refused(tmp_path):
    returns = np.log(ragged_prices(120)).diff()
    returns.iloc[:, 61] = PRICES["NA"]
    with pytest.raises(ht.DataError, match=r"look like prices \(S59\)"):
        ht.fit_parquet(write_panel(tmp_path, returns), "normal", piece_size=1)


def test_an_interrupted_run_resumes_with_its_warnings(run, fitted):
    expected, warned = with_warnings(lambda: run(checkpoint=None))
    fitted.clear()
    fitted.on_piece = lambda: len(fitted) == 6 and signal.raise_signal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        run()
    del fitted.on_piece
    table, repeated = with_warnings(lambda: run(n_jobs=1))
    assert sorted(fitted) == sorted(PRICES)  # Each once.
    assert_equal_tables(table, expected)
    assert repeated == warned != []


def test_a_damaged_piece_is_fitted_again(run, fitted, tmp_path):
    expected = run()
    first, second, *_ = sorted((tmp_path / "run").glob("piece-*"))
    first.write_bytes(first.read_bytes()[:-9])
    second.write_bytes(b"")
    fitted.clear()
    assert_equal_tables(run(), expected)
    assert sorted(fitted) == sorted(PRICES.columns[:6])


@pytest.mark.parametrize(
    "change",
    [{"families": "t"}, {"zeros": "drop"}, {"filter": "ewma"}, {"max_gap": 9}, {"piece_size": 4}],
    ids=str,
)
def test_a_run_with_other_options_is_refused(run, tmp_path, change):
    run()
    before = {path: path.read_bytes() for path in (tmp_path / "run").iterdir()}
    with pytest.raises(ht.DataError, match=f"other options: {next(iter(change))} was"):
        run(**change)
    assert {path: path.read_bytes() for path in (tmp_path / "run").iterdir()} == before


def test_the_inputs_content_decides_and_not_its_time(run, fitted, panel):
    path = panel / "all.parquet"
    PRICES.to_parquet(path, compression=None)
    run()
    os.utime(path, (0, 0))
    run(families=["Normal", "T"])
    assert len(fitted) == PRICES.shape[1]

    price = PRICES.iloc[50, 8]
    path.write_bytes(path.read_bytes().replace(price.tobytes(), (price + 0.001).tobytes()))
    os.utime(path, (0, 0))
    with pytest.raises(ht.DataError, match="the input has changed"):
        run()


def test_an_input_that_changes_during_the_run_is_refused(run, fitted, panel):
    fitted.on_piece = lambda: os.utime(panel / "all.parquet", (0, 0))
    with pytest.raises(ht.DataError, match="changed while it was being fitted"):
        run()


def test_a_folder_that_is_not_this_formats_is_left_alone(run, panel, tmp_path):
    with pytest.raises(ht.DataError, match="already holds other files"):
        run(checkpoint=panel)
    run()
    manifest = tmp_path / "run" / "run.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 2}))
    with pytest.raises(ht.DataError, match="newer version"):
        run()
    manifest.write_text("{")
    with pytest.raises(ht.DataError, match="is damaged"):
        run()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PRICES.to_csv().encode(), "not a Parquet file"),
        (PRICES.to_parquet()[:-100], "damaged or cut short"),
        (PRICES[:0].to_parquet(), "no rows"),
        (PRICES.T.rename(columns=str).to_parquet(), "one row a series"),
    ],
    ids=["text", "truncated", "empty", "transposed"],
)
def test_an_unusable_file_leaves_no_checkpoint(run, panel, tmp_path, content, cause):
    (panel / "all.parquet").write_bytes(content)
    with pytest.raises(ht.DataError, match=cause):
        run()
    assert not (tmp_path / "run").exists()


def test_the_size_limit_points_to_pieces_and_does_not_hold_for_them(run, panel, monkeypatch):
    pd.DataFrame(1.0, range(50_000), ["A", "B"]).to_parquet(panel / "all.parquet")
    monkeypatch.setenv("HEAVYTAILS_MAX_BYTES", "100000")
    with pytest.raises(ht.DataError, match="fit_parquet"):
        ht.read_returns(panel)
    assert run(kind="returns").series == ["A", "B"]


def test_a_worker_lets_go_of_a_wide_file_when_idle(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_IDLE_SECONDS", 0.01)
    path = write_panel(tmp_path, ragged_prices(60)) / "all.parquet"
    with parquet.last_file.open(pa, path) as reader:
        held = weakref.ref(reader)
    del reader
    deadline = time.monotonic() + 30
    while held() is not None and time.monotonic() < deadline:
        time.sleep(0.01)
    assert held() is None


def test_the_command_fits_in_pieces_and_resumes(panel, tmp_path, monkeypatch):
    def command(*flags):
        return CliRunner().invoke(main, ["fit", str(panel), "--families=normal,t", "-o-", *flags])

    whole, checkpoint = command(), f"--checkpoint={tmp_path / 'run'}"
    first, second = command(checkpoint), command(checkpoint)
    assert first.stdout == second.stdout == whole.stdout != ""
    assert "14 series of prices, as log returns; 1 piece, 1 already fitted" in second.stderr
    assert re.findall("Warning.*", second.stderr) == re.findall("Warning.*", whole.stderr) != []
    refused = command(checkpoint, "--max-gap=1")
    assert (refused.exit_code, "other options" in refused.stderr) == (1, True)

    monkeypatch.setattr("heavytails.cli.fit._LARGE_BYTES", 1000)
    assert "1 piece" in command().stderr
    PRICES.T.rename(columns=str).to_parquet(panel / "all.parquet")
    assert command().stdout == whole.stdout


@pytest.mark.parametrize("head_rows", [40, 60, 119])
def test_a_long_table_whose_first_series_fills_the_rows_that_are_looked_at(
    tmp_path, monkeypatch, head_rows
):
    monkeypatch.setattr(parquet, "_HEAD_ROWS", head_rows)
    long = PRICES.reset_index().melt("Date", var_name="fund", value_name="px")
    long.assign(currency="USD").to_parquet(tmp_path / "a.parquet")
    found = ht.fit_parquet(tmp_path, "normal")
    assert list(found.series) == list(PRICES)
    assert_equal_tables(found, ht.fit_many(ht.read_returns(tmp_path), "normal"))


@pytest.mark.parametrize(
    "options",
    [{"zeros": "keep"}, {"zeros": "keep", "resolution": 0.001}, {"zeros": "drop"}],
    ids=["keep", "resolution", "drop"],
)
def test_the_warning_about_zeros_has_the_remedy_that_fit_many_gives(tmp_path, options):
    values = 0.01 * np.random.default_rng(0).standard_t(4, 2000)
    values = values.round(2) if "drop" in options.values() else np.where(values > 0.01, 0.0, values)
    returns = pd.DataFrame({"A": values}, pd.bdate_range("2010", periods=values.size))
    returns.to_parquet(tmp_path / "returns.parquet")
    with pytest.warns(ht.DataWarning, match='zeros="auto"') as whole:
        ht.fit_many(returns, "normal", **options)
    with pytest.warns(ht.DataWarning) as in_pieces:
        ht.fit_parquet(tmp_path / "returns.parquet", "normal", kind="returns", **options)
    assert str(in_pieces[-1].message) == str(whole[-1].message)
