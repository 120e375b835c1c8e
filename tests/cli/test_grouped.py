import io
import re

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from heavytails.core.flags import FLAGS
from heavytails.estimation.results import STATUSES
from heavytails.fitting.grouped import fit_bins
from tests.cli.test_fit import run
from tests.shared_data import data_path

EDGES = [-np.inf, -2, -1, -0.5, 0, 0.5, 1, 2, np.inf]
COUNTS = [30, 70, 80, 120, 115, 85, 66, 34]


@pytest.fixture
def bins_file(tmp_path):
    table = pd.DataFrame({"lower": EDGES[:-1], "upper": EDGES[1:], "count": COUNTS})
    table.to_csv(tmp_path / "bins.csv", index=False)
    return tmp_path / "bins.csv"


def table_of(*arguments):
    return pd.read_csv(io.StringIO(run("fit", "--grouped", *arguments, "-o", "-").stdout))


def test_the_table_matches_the_library(bins_file):
    options = "--families", "gb2,normal,t", "--option", "t.fixed.df=5", "--nobs", 6000
    table = table_of(bins_file, *options).set_index("family")
    fit = ht.fit_grouped(EDGES, COUNTS, "t", fixed={"df": 5}, nobs=6000)
    assert list(table.index) == ["t", "normal", "gb2"]
    assert list(table.loc["t", ["loglik", "chi2", "t_scale"]]) == pytest.approx(
        [fit.loglik, fit.chi2, fit.dist.scale]
    )
    assert table.loc["gb2", "status"] == "skipped"
    printed = run("fit", "--grouped", bins_file, *options)
    assert f"{fit.loglik:.3f}" in printed.stdout
    assert "gb2 skipped" in printed.stdout
    assert "Read 8 bins" in printed.stderr


@pytest.mark.parametrize("reason", ["degenerate", "not_converged"])
def test_a_fit_that_cannot_compete_is_not_ranked(bins_file, monkeypatch, reason):
    def fit_and_spoil(bins, given, family, options):
        fit = fit_bins(bins, given, family, options)
        if family == winner and reason == "degenerate":
            fit._results.add([0], FLAGS["degenerate"])
        elif family == winner:
            fit._results.status_code[0] = STATUSES.index(reason)
        return fit

    options = "--families", "t,normal"
    winner, loser = table_of(bins_file, *options)["family"]
    monkeypatch.setattr("heavytails.cli.grouped.fit_bins", fit_and_spoil)
    assert list(table_of(bins_file, *options)["family"]) == [loser, winner]
    ranking, rest = run("fit", "--grouped", bins_file, *options).stdout.split("Parameters")
    assert re.findall(r"^(t|normal) ", ranking, re.MULTILINE) == [loser]
    assert f"{winner} is not ranked ({reason})" in rest


def test_incomes_get_the_positive_families():
    table = table_of(data_path("papers/us_household_income_brackets_2016.csv"))
    assert list(table["family"]) == ["log_gnl", "dpln", "gb2", "gb"]


def test_percentiles_without_a_sample_size_are_ranked_by_likelihood(tmp_path):
    (tmp_path / "p.csv").write_text("percentile,value\n5,-2.1\n25,-0.7\n50,0\n75,0.7\n95,2.1\n")
    result = run("fit", "--grouped", tmp_path / "p.csv", "--families", "normal,t")
    assert "by log-likelihood" in result.stdout
    assert "BIC" not in result.stdout
    assert "--nobs" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--grouped", "--filter", "garch"], 2, "--filter does not apply"),
        (["--nobs", 10], 2, "only to --grouped"),
        (["--grouped", "--option", "t.fixed.nu=3"], 2, "no parameter 'nu'"),
        (["--grouped", "--option", "sgn.fixed.mu=3"], 2, "not among the families"),
        (["--grouped", "--families", "gb2"], 1, "Nothing could be fitted"),
    ],
)
def test_mistakes(bins_file, arguments, code, words):
    result = run("fit", bins_file, *arguments)
    assert result.exit_code == code
    assert words in result.stderr
