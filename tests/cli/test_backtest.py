import io
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


def run(prices, *arguments):
    given = ["backtest", prices, "--families", "T,evt", "--window", 100, *arguments]
    return CliRunner().invoke(main, list(map(str, given)), catch_exceptions=False)


@pytest.fixture
def prices(tmp_path):
    steps = 0.01 * np.random.default_rng(0).standard_t(4, (300, 3)) * [1, 1, 0]
    dates = pd.bdate_range("2020-01-01", periods=300, name="Date")
    table = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, ["AAA", "BBB", "DEAD"])
    table.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def test_the_tables_match_the_library(prices, tmp_path):
    tests, days, fits = (tmp_path / f"{name}.csv" for name in ("tests", "days", "fits"))
    files = "-o", tests, "--forecasts", days, "--params", fits
    called = run(prices, "--filter", "ewma", "--refit-every", 3, *files)
    settings = {"window": 100, "filter": "ewma", "refit_every": 3}
    result = ht.backtest(ht.read_returns(prices), ["t", "evt"], **settings)
    assert called.exit_code == 0
    assert "days: DEAD." in called.stderr
    assert "t 199, evt 199." in called.stderr
    assert f"{result.ranking()['loss'].iloc[0]:#.5g}" in called.stdout
    assert max(map(len, called.stdout.splitlines())) <= 80
    assert_allclose(pd.read_csv(tests)["kupiec"], result.summary()["kupiec"])
    written = pd.read_csv(days).query("series == 'BBB' and family == 'evt' and level == 0.99")
    assert_allclose(written["value_at_risk"], result.value_at_risk("evt", 0.99)["BBB"][100:])
    written = pd.read_csv(fits).query("series == 'AAA' and family == 't'")
    assert_allclose(written["t_df"], result.params("t", "AAA")["df"])


@pytest.mark.parametrize(
    ("flags", "settings"), [([], {}), (["--filter", "none"], {"filter": None})]
)
def test_the_default_filter_is_the_librarys(prices, tmp_path, flags, settings):
    flags = "--columns", "AAA", "--refit-every", 50, *flags
    returns = ht.read_returns(prices, columns="AAA")
    result = ht.backtest(returns, ["t", "evt"], window=100, refit_every=50, **settings)
    written = pd.read_csv(io.StringIO(run(prices, *flags, "-o", "-").stdout))
    assert_allclose(written["quantile_loss"], result.summary()["quantile_loss"])
    page = tmp_path / "report.html"
    report = "report", prices, "--backtest", "--families", "t", "--window", 100, *flags, "-o", page
    CliRunner().invoke(main, list(map(str, report)), catch_exceptions=False)
    assert ("with no volatility filter" in page.read_text()) == bool(settings)


def test_stale_prices_are_treated_by_default_and_doubtful_if_kept(prices, tmp_path):
    table = pd.read_csv(prices, index_col=0)[["AAA"]]
    table.iloc[4::4] = np.nan
    table.ffill().to_csv(prices)
    treated = run(prices, "--warm-start", "--params", tmp_path / "fits.csv")
    assert re.search("Zeros.*stale.* 1 series", treated.stderr)
    assert "stale prices (AAA)" not in treated.stdout
    fits = pd.read_csv(tmp_path / "fits.csv")
    assert list(fits)[-3:] == ["doubtful", "rounded_zeros", "stale_zeros"]
    assert (fits["nobs"] + fits["stale_zeros"] == 100).all()
    kept = run(prices, "--zeros", "keep")
    assert "Zeros:" not in kept.stderr
    assert "--zeros auto" in kept.stderr
    assert "stale prices (AAA)" in " ".join(kept.stdout.split())


def test_one_series_shows_pvalues_and_a_pipe_gets_only_csv(prices):
    shown, piped = run(prices, "--columns", "AAA"), run(prices, "--columns", "AAA", "-q", "-o", "-")
    table = pd.read_csv(io.StringIO(piped.stdout))
    assert (len(table), piped.stderr) == (4, "")
    assert f"{table['kupiec_pvalue'][0]:.3f}" in shown.stdout


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--window", 400], 1, "longest has 299"),
        (["--columns", "DEAD"], 1, "Every fit failed (constant"),
        (["--kind", "values"], 1, "needs prices or returns"),
        (["--window", 30], 2, "evt needs at least 50"),
        (["--families", "historic"], 2, "Did you mean 'historical'"),
        (["--option", "t.shape=1"], 2, "no option"),
        (["-o", "-", "--params", "-"], 2, "file of its own"),
    ],
)
def test_mistakes(prices, arguments, code, words):
    called = run(prices, *arguments)
    assert called.exit_code == code
    assert words in called.stderr


def test_the_input_is_never_overwritten(prices):
    before = prices.read_bytes()
    assert run(prices, "--forecasts", prices).exit_code == 1
    assert prices.read_bytes() == before
