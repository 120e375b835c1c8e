import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.cli.main import main

NAMES = ["AAA", "[bold]x", "<script>", "DEAD"]


def run(*arguments, **settings):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **settings)


@pytest.fixture
def prices(tmp_path):
    steps = 0.01 * np.random.default_rng(0).standard_t(4, (400, 4)) * [1, 1, 1, 0]
    dates = pd.bdate_range("2020-01-01", periods=400, name="Date")
    pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, NAMES).to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_summary_and_table_match_the_library(prices, tmp_path):
    output, saved = tmp_path / "fits.csv", tmp_path / "fits.saved"
    result = run("fit", prices, "--families", "normal,T,dpu", "--output", output, "--save", saved)
    table = ht.fit_many(ht.read_returns(prices), ["normal", "t", "dpu"])
    assert result.exit_code == 0
    written = pd.read_csv(output)
    assert_allclose(written["loglik"], table.to_frame()["loglik"])
    assert ht.load(saved)["AAA", "dpu"].dist == table["AAA", "dpu"].dist

    law = table["AAA", table.best().loc["AAA", "family"]].dist
    line = next(line for line in result.stdout.splitlines() if line.startswith("AAA"))
    figures = *law.value_at_risk([0.975, 0.99]), *law.expected_shortfall([0.975, 0.99])
    assert_allclose(list(map(float, line.split()[4:8])), figures, rtol=5e-3)
    assert written.loc[1, "value_at_risk_0.99"] == pytest.approx(
        table["AAA", "t"].dist.value_at_risk()
    )
    for words in (*NAMES, "Wins by BIC over 4 series", "All 399 values"):
        assert words in result.stdout
    assert "4 series of prices" in result.stderr


def test_csv_on_standard_output_is_all_that_goes_there(prices):
    options = "--option", "utp.bounds=-1,1", "--option", "t.fixed.df=4"
    arguments = "--families", "utp,t", "--columns", "AAA", "-o", "-", "--quiet", *options
    result = run("fit", "-", *arguments, input=prices.read_text())
    frame = pd.read_csv(io.StringIO(result.stdout))
    assert (frame.loc[0, "utp_lower"], frame.loc[1, "t_df"], result.stderr) == (-1, 4, "")


def test_example():
    result = run("fit", "--example", "--families", "t", "--rows", 2, "--criterion", "AIC")
    assert "and 10 more" in result.stdout
    assert re.search("Wins.*AIC.* 12 series", result.stdout)


def test_values_get_no_risk_figures(prices):
    result = run("fit", prices, "--kind", "values", "--families", "normal")
    assert (result.exit_code, "VaR" in result.stdout) == (0, False)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--families", "dpo"], 2, "did you mean 'dpu'"),
        (["--option", "utp.margin=-1"], 2, "margin (a share"),
        (["--option", "margin=1"], 2, "utp.margin=auto"),
        (["--levels", "0.01"], 2, "at least 0.5"),
        (["--jobs", "0"], 2, "number of threads"),
        (["--example"], 2, "not both"),
        (["--output", "fits.doc"], 1, "which format"),
        (["--output", "no/such/folder.csv"], 1, "folder does not exist"),
        (["--output", "prices.csv"], 1, "also an input"),
        (["missing.csv"], 1, "missing.csv"),
        (["--columns", "DEAD", "--output", "fits.csv"], 1, "Nothing could be fitted. All 399"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(prices, monkeypatch, arguments, code, words):
    monkeypatch.chdir(prices.parent)
    before = prices.read_bytes()
    result = run("fit", "prices.csv", *arguments)
    assert (result.exit_code, words in result.stderr) == (code, True), result.stderr
    assert (list(prices.parent.iterdir()), prices.read_bytes()) == ([prices], before)


def test_ctrl_c_leaves_a_message_and_the_earlier_output(prices, monkeypatch):
    def interrupt(*arguments, **settings):
        raise KeyboardInterrupt

    output = prices.with_name("fits.csv")
    output.write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupt)
    result = run("fit", prices, "--families", "t", "--output", output)
    assert (result.exit_code, output.read_text()) == (130, "earlier")
    assert "Interrupted" in result.stderr


def test_families_lists_every_one():
    listed = {line.split()[0] for line in run("families").stdout.splitlines() if line.strip()}
    assert listed >= set(ht.list_families())


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "heavytails", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "heavytails fit --example" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "numpy", "pandas", "scipy", "rich"}


def test_piped_text_has_no_padding_and_speaks_only_of_flags(prices):
    table = pd.read_csv(prices, index_col=0)
    table.assign(DEAD=table["AAA"].iloc[::20]).ffill().to_csv(prices)
    text = run("fit", prices, "--families", "t", "--zeros", "keep").stdout
    assert not any(line.endswith(" ") for line in text.splitlines())
    assert "--zeros" in text
    assert "zeros=" not in text


@pytest.fixture
def market(tmp_path):
    """Forty stocks, of which S0 has stale days, S1 ends early and S2 is the riskiest."""
    generator = np.random.default_rng(1)
    steps = 0.01 * generator.standard_t(4, (900, 40)) * np.r_[1, 1, 3, np.ones(37)]
    steps[generator.random(900) < 0.2, 0], steps[-100:, 1] = 0.0, np.nan
    dates, names = pd.bdate_range("2020-01-01", periods=900), [f"S{at}" for at in range(40)]
    pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, names).to_csv(tmp_path / "market.csv")
    return tmp_path / "market.csv"


def test_stale_prices_are_set_aside_by_default_and_doubtful_if_kept(market):
    result = run("fit", market, "--families", "normal,t")
    assert re.search(r"Zeros: 1\d\d in 1 series.*stale", result.stderr)
    assert "oubtful" not in result.stdout
    kept = run("fit", market, "--families", "normal,t", "--zeros", "keep")
    assert kept.stdout.lstrip().startswith("Doubtful")
    assert re.search(r"Stale prices +S0 .*--zeros auto", kept.stdout)
    assert re.search(r"^S0 .* DOUBTFUL, ", kept.stdout, re.MULTILINE)
    assert kept.stderr.count("Use --zeros auto") == 1


def test_stale_prices_are_set_aside_under_a_resolution_too(market):
    printed = run("fit", market, "--columns", "S0", "--families", "normal", "--resolution", 0.001)
    assert "zeros_set_aside" in printed.stdout
    assert "DOUBTFUL" not in printed.stdout


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_only_a_running_command_spells_options_as_flags_alone(market, tmp_path):
    flags = "--columns", "S0", "--families", "t", "--zeros", "keep", "--save", tmp_path / "saved"
    assert "zeros=" not in run("fit", market, *flags, "-o", "-").output
    assert run("fit", market, "--header", 9999).exit_code == 1
    fresh = ht.fit(ht.read_returns(market)["S0"], "t", zeros="keep")
    for fit in (fresh, ht.load(tmp_path / "saved")["S0", "t"]):
        assert 'zeros="auto" (--zeros auto)' in fit.message


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_horizon_and_side_are_the_librarys_and_new_columns_come_last(market):
    flags = "--filter", "ewma", "--horizon", 5, "--side", "short", "--levels", 0.99
    text = run("fit", market, "--families", "t", "--columns", "S0,S1,S2", *flags, "-o", "-").stdout
    written = pd.read_csv(io.StringIO(text), parse_dates=["as_of"])
    table = ht.fit_many(ht.read_returns(market).iloc[:, :3], "t", filter="ewma", zeros="auto")
    risk = table.risk(0.99, side="short", horizon=5, losses="simple")
    assert_allclose(written["value_at_risk_0.99"], risk["value_at_risk"])
    assert written["doubtful"].tolist() == [False, True, False]
    assert written["as_of"].tolist() == risk["as_of"].tolist()
    assert text.partition("\n")[0].endswith(
        "t_scale,value_at_risk_0.99,expected_shortfall_0.99,"
        "doubtful,rounded_zeros,stale_zeros,as_of,standard_error_0.99"
    )


def written_by(*arguments):
    return pd.read_csv(io.StringIO(run("fit", *arguments, "-o", "-").stdout), index_col="series")


@pytest.fixture
def storm(market):
    """S2 is still the riskiest over the sample, S3 is so now, and S1 was when it ended."""
    returns = np.log(pd.read_csv(market, index_col=0)).diff().fillna({"S0": 0.0})
    returns.iloc[-20:, 3] *= 8
    returns.iloc[-130:, 1] *= 20
    returns.iloc[:-10, 4] = np.nan
    (50 * np.exp(returns.cumsum())).to_csv(market)
    return market


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize(
    ("flags", "zeros", "position"),
    [
        ([], "auto", {}),
        (["--zeros", "keep", "--horizon", 3], "keep", {"horizon": 3}),
        (["--resolution", 1e-6, "--side", "short"], "auto", {"side": "short", "losses": "simple"}),
    ],
)
def test_the_next_periods_figures_come_last_and_are_the_robust_filters(
    storm, flags, zeros, position
):
    written = written_by(storm, "--columns", "S0,S1,S3,S4", "--families", "normal", *flags)
    returns = ht.read_returns(storm, columns=["S0", "S1", "S3", "S4"])
    risk = ht.fit_many(returns, "t", filter="robust", zeros=zeros).risk(**position)
    names = [name for name in written if name.startswith("next_")]
    assert names == list(written)[-6:]
    for figure, level in (("value_at_risk", 0.99), ("expected_shortfall", 0.975)):
        expected = risk[figure].xs(level, level="level").to_numpy() * [1, np.nan, 1, 1]
        assert_allclose(written[f"next_{figure}_{level}"], expected)
    assert written["next_doubtful"].tolist() == [zeros == "keep", True, False, True]
    assert "series_ended" in written.loc["S1", "next_flags"]
    assert "too_few" in written.loc["S4", "next_flags"]


@pytest.mark.parametrize(
    "flags", [["--filter", "ewma"], ["--truncate", "-9,9"], ["--kind", "values"]]
)
def test_no_second_kind_of_figure_where_none_is_due(prices, flags):
    written = written_by(prices, "--families", "normal", *flags)
    assert not [name for name in written if name.startswith("next_")]


def test_pieces_give_the_same_next_figures_and_resume(storm, tmp_path):
    pd.read_csv(storm, index_col=0, parse_dates=True).to_parquet(path := tmp_path / "p.parquet")
    whole = written_by(path, "--families", "normal").filter(like="next_")
    assert whole["next_value_at_risk_0.99"].count() == 38
    for _ in range(2):
        pieces = written_by(path, "--families", "normal", "--checkpoint", tmp_path / "run")
        pd.testing.assert_frame_equal(pieces.filter(like="next_"), whole)


def test_the_riskiest_are_those_of_the_next_period(storm, monkeypatch):
    monkeypatch.setattr("heavytails.cli.terminal.is_screen", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")

    def listed(*flags):
        text = run("fit", storm, "--families", "laplace_weibull", *flags).stdout
        assert max(map(len, text.splitlines())) <= 80
        return re.findall(r"^(S\d+) +laplace_weibull ", text, re.MULTILINE)

    for flags in ([], ["--sort", "next-es"], ["--filter", "robust"]):
        names = listed(*flags)
        assert (names[0], "S1" in names) == ("S3", False)
    assert listed("--sort", "var")[:2] == ["S2", "S1"]


@pytest.mark.parametrize("returns", ["log", "simple"])
@pytest.mark.parametrize(("horizon", "deviation"), [(1, 0.04), (10, 0.04), (1, 0.18)])
def test_a_short_loses_its_share_of_the_price_rise(tmp_path, returns, horizon, deviation):
    """Lognormal prices, or normal simple returns, against a simulation of the position itself."""
    generator = np.random.default_rng(0)
    steps = generator.standard_normal(3000)
    steps = deviation * (steps - steps.mean()) / steps.std()
    drawn = deviation * generator.standard_normal((horizon, 400_000))
    growth = np.exp if returns == "log" else lambda step: 1.0 + step
    dates = pd.bdate_range("2010-01-01", periods=3000)
    pd.DataFrame({"A": growth(steps).cumprod()}, dates).to_csv(path := tmp_path / "prices.csv")
    flags = "--kind", "prices", "--returns", returns, "--side", "short", "--horizon", horizon
    found = written_by(path, "--families", "normal", *flags).loc["A"]
    losses = np.sort(growth(drawn).prod(axis=0) - 1.0)
    assert 0.99 < found["value_at_risk_0.99"] / losses[-4000] < 1.07
    assert 0.99 < found["expected_shortfall_0.99"] / losses[-4000:].mean() < 1.07
    unit = "in simple returns" if (returns, horizon) == ("simple", 1) else "share of its value"
    assert unit in run("fit", path, "--families", "normal", *flags).stdout


def test_an_exact_figure_is_given_at_a_level_that_no_forecast_can_simulate(prices):
    written = written_by(prices, "--families", "normal", "--horizon", 5, "--levels", 0.99999)
    assert written["value_at_risk_0.99999"].count() == 3


def test_a_market_fits_one_screen_of_a_terminal_and_a_pipe_gets_it_all(market, monkeypatch):
    arguments = "fit", market, "--families", "normal,t,dpu", "--filter", "ewma"
    assert len(re.findall(r"^S\d+ ", run(*arguments).stdout, re.MULTILINE)) == 40
    monkeypatch.setattr("heavytails.cli.terminal.is_screen", lambda: True)
    text = run(*arguments).stdout
    lines = [line for line in text.splitlines() if line]
    assert len(set(lines)) == len(lines) < 30
    assert re.search(r"An early end +S1 ", text)
    assert re.findall(r"^S\d+", text, re.MULTILINE)[0] == "S2"
    assert all(words in text for words in ("Clear", "Tied", "--rows", "--sort"))
    by_name = run(*arguments, "--sort", "name", "--rows", 3).stdout
    assert re.findall(r"^S\d+", by_name, re.MULTILINE) == ["S0", "S1", "S10"]


@pytest.mark.parametrize("command", ["fit", "report", "backtest"])
def test_help_lists_every_flag_once_and_the_common_ones_first(command):
    text = run(command, "--help").stdout
    flags = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    assert len(set(flags)) == len(flags) == len(main.get_command(None, command).params)
    assert flags[:5] == ["--example", "--output", "--families", "--columns", "--kind"]
    assert text.index("--quiet") < text.index("If a file is misread:") < text.index("--sheet")


def test_the_saved_table_cannot_replace_the_output_under_another_spelling(prices, monkeypatch):
    monkeypatch.chdir(prices.parent)
    result = run("fit", prices, "--output", "fits.csv", "--save", prices.parent / "fits.csv")
    assert result.exit_code == 2
    assert "a file of its own" in result.stderr


def test_levels_keep_all_their_digits(prices):
    result = run("fit", prices, "--families", "t", "--levels", "0.9999991,0.9999992", "-o", "-")
    assert "value_at_risk_0.9999991,value_at_risk_0.9999992," in result.stdout


def test_a_file_without_a_command_and_a_header_past_the_end_name_their_remedies(prices):
    assert f"heavytails fit {prices}" in run(prices).stderr
    assert re.search("999.*--header", run("fit", prices, "--header", 999).stderr)


def test_a_price_that_is_carried_forward_gets_no_forecast(tmp_path):
    prices = np.exp(ht.example_returns()[["USD", "JPY"]].cumsum())
    prices.iloc[-30:, 1] = prices.iloc[-31, 1]
    prices.to_csv(tmp_path / "prices.csv")
    paths = [str(tmp_path / name) for name in ("prices.csv", "fits.csv")]
    CliRunner().invoke(main, ["fit", paths[0], "--families", "t", "-o", paths[1]])
    fits = pd.read_csv(paths[1], index_col="series")
    assert fits["next_value_at_risk_0.99"].isna().to_dict() == {"USD": False, "JPY": True}
    assert pd.Timestamp(fits["as_of"]["JPY"]) == prices.index[-31]
