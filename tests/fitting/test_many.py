import _thread
import math
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import heavytails as ht
from tests import look_alikes
from tests.shared_data import data_path

PANEL = pd.DataFrame(np.random.default_rng(1).standard_t(4, (400, 150))).add_prefix("s")
FAMILIES = ["normal", "t", "dpu", "utp"]


def test_rows_are_the_same_bits_on_any_number_of_threads():
    tables = [ht.fit_many(PANEL, FAMILIES, n_jobs=jobs) for jobs in (1, 2, 7)]
    for table in tables[1:]:
        assert_frame_equal(table.to_frame(), tables[0].to_frame(), check_exact=True)
    for family in FAMILIES:
        assert tables[2]["s149", family].dist == ht.fit(PANEL["s149"], family).dist


def test_frame_has_the_documented_columns():
    table = ht.fit_many(PANEL.iloc[:, :3], ["t", "dpu"])
    frame = table.to_frame()
    summary = "series family nobs nparams loglik aic bic status flags message"
    trust = "doubtful rounded_zeros stale_zeros"
    params = "t_df t_loc t_scale dpu_alpha dpu_beta dpu_m dpu_n"
    assert frame.columns.tolist() == [*summary.split(), *params.split(), *trust.split()]
    assert list(zip(frame["series"], frame["family"], strict=True)) == list(table)
    assert frame.loc[3, "dpu_m"] == table.params("dpu").loc["s1", "m"] == table["s1", "dpu"].dist.m
    assert math.isnan(frame.loc[3, "t_df"])


def test_bad_series_stop_nothing_and_keep_their_rows():
    data = {
        "good": PANEL["s0"],
        "empty": [],
        "flat": [1] * 50,
        "text": ["a"],
        "inf": [math.inf] * 9,
    }
    table = ht.fit_many(data, FAMILIES)
    best = table.best()
    assert best.index.tolist() == list(data)
    assert best["status"].tolist() == ["ok", *["failed"] * 4]
    assert [flags[0] for flags in best["flags"][1:]] == [
        "too_few",
        "constant",
        "unusable",
        "infinite",
    ]
    with pytest.raises(ht.DataError, match=r"no t fit of this series\. All 50"):
        table["flat", "t"].dist.mean()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_best_has_the_least_criterion(criterion):
    table = ht.fit_many(PANEL.iloc[:60, :40], FAMILIES)
    unbounded = [table[key].dist.support()[0] == -np.inf for key in table]
    least = table.to_frame()[unbounded].groupby("series", sort=False)[criterion].min()
    assert table.best(criterion)[criterion].tolist() == least.tolist()
    assert table.best(criterion)["family"].nunique() > 1


def test_a_degenerate_fit_never_wins():
    with pytest.warns(ht.DataWarning, match="stale_zeros"):
        table = ht.fit_many(
            [np.r_[PANEL["s0"][:60], np.zeros(55)]], ["dpu", "normal"], zeros="keep"
        )
    assert table[0, "dpu"].bic < table[0, "normal"].bic
    assert (table[0, "dpu"].status, table.best().loc[0, "family"]) == ("boundary", "normal")


def test_options_reach_their_family():
    table = ht.fit_many([PANEL["s0"]], ["utp", "t"], options={"UTP": {"margin": 2}})
    assert table["s0", "utp"].dist == ht.fit(PANEL["s0"], "utp", margin=2).dist
    with pytest.raises(ValueError, match="not among the families"):
        ht.fit_many(PANEL, "t", options={"utp": {"margin": 2}})


def test_a_wrong_key_names_the_near_ones():
    table = ht.fit_many({"AAPL": PANEL["s0"]}, "t")
    with pytest.raises(KeyError, match="mean 'AAPL'"):
        table["aapl", "t"]
    with pytest.raises(KeyError, match="it has t"):
        table["AAPL", "dpu"]


def test_progress_is_drawn_only_on_request_off_a_terminal(capsys):
    ht.fit_many(PANEL, "t")
    assert capsys.readouterr() == ("", "")
    ht.fit_many(PANEL, "t", progress=True)
    assert "150/150" in capsys.readouterr().err


def test_ctrl_c_stops_the_work():
    data = np.random.default_rng(0).standard_t(4, (300, 20_000))
    options = {"utp": {"margin": "auto"}, "gtp": {"margin": "auto"}}
    ht.fit_many(data[:, :1], options, options=options)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ht.fit_many(data, options, options=options)
    time.sleep(0.5)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("heavytails")]


@pytest.mark.parametrize(
    "name", ["panels/sp500_adjusted_close_2000_2012.csv.gz", "panels/eurofxref-hist.zip", None]
)
def test_every_real_series_ends_with_a_sound_fit_or_a_reason(name):
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        returns = ht.read_returns(data_path(name) if name else look_alikes.prices())
    with pytest.warns(ht.DataWarning, match="stale_zeros"):
        table = ht.fit_many(returns, zeros="keep")
    for series, family in table:
        fit, x = table[series, family], returns[series].dropna().to_numpy()
        assert fit.status != "not_converged", (series, family)
        assert fit.status == "ok" or fit.message, (series, family)
        if np.mean(x == 0.0) > 0.1:
            assert f"{np.mean(x == 0.0):.1%}" in fit.message or "100%" in fit.message
        if fit.status == "ok":
            low, high = fit.dist.ppf([0.01, 0.99])
            assert 0.1 < (high - low) / np.ptp(np.quantile(x, [0.01, 0.99])) < 30, (series, family)
