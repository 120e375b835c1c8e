"""Weights, truncation, rounding and censoring, from the keywords to intervals, plots and files."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from click.testing import CliRunner
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import heavytails as ht
from examples import insurance_layer
from heavytails.cli.main import main
from heavytails.core.truncated import Truncated
from heavytails.diagnostics.observed import observed_distances
from tests.fits import observe, reported

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

X = np.random.default_rng(0).standard_t(4, 1500)
RECENCY = 0.998 ** np.arange(X.size)[::-1]
LOWS = np.random.default_rng(5).choice([-np.inf, -2.0, -1.0, 0.0], X.size)
CENSORED = scipy.stats.CensoredData(X[np.abs(X) < 2], left=[-2] * 85, right=[2] * 90)
WAYS = {
    "weights": (X, {"weights": RECENCY}),
    "truncate": (X[X > -1], {"truncate": (-1, None)}),
    "deductibles": (X[X > LOWS], {"truncate": (LOWS[X > LOWS], None)}),
    "resolution": (np.round(X), {"resolution": 1}),
    "steps": (np.round(X), {"resolution": np.ones(X.size), "weights": RECENCY}),
    "censored": (CENSORED, {"truncate": (-50, 50)}),
}
each_way = pytest.mark.parametrize(("x", "how"), WAYS.values(), ids=WAYS)


def test_the_likelihoods_are_those_of_the_data_as_observed():
    def fitted(way):
        fit = ht.fit(WAYS[way][0], "t", **WAYS[way][1])
        return fit.loglik, scipy.stats.t(*fit.params.values())

    loglik, law = fitted("weights")
    assert loglik == pytest.approx(RECENCY @ law.logpdf(X) * RECENCY.sum() / (RECENCY @ RECENCY))
    loglik, law = fitted("truncate")
    assert loglik == pytest.approx(np.sum(law.logpdf(X[X > -1]) - law.logsf(-1)))
    loglik, law = fitted("deductibles")
    assert loglik == pytest.approx(np.sum((law.logpdf(X) - law.logsf(LOWS))[X > LOWS]))
    loglik, law = fitted("resolution")
    cells = law.cdf(np.round(X) + 0.5) - law.cdf(np.round(X) - 0.5)
    assert loglik == pytest.approx(np.log(cells).sum())


@pytest.mark.parametrize("zeros", ["keep", "auto", "drop"])
@pytest.mark.parametrize("family", ["t", "dpu"])
def test_whole_counts_are_repeated_values(family, zeros):
    generator = np.random.default_rng(1)
    x, weights = np.where(generator.random(X.size) < 0.05, 0, X), generator.integers(0, 4, X.size)
    weighted = ht.fit(x, family, counts=weights, zeros=zeros)
    repeated = ht.fit(x.repeat(weights), family, zeros=zeros)
    assert reported(weighted) == reported(repeated)
    assert_frame_equal(weighted.gof(19, 0), repeated.gof(19, 0))


def test_weighted_stale_prices_are_doubted_and_cured():
    x = np.where(np.random.default_rng(1).random(X.size) < 0.1, 0, X)
    assert "stale_zeros" in ht.fit(x, "t", weights=RECENCY, zeros="keep").flags
    cured = ht.fit(x, "t", weights=RECENCY)
    assert not cured.doubtful
    assert cured.stale_zeros / cured.nobs == pytest.approx(
        RECENCY @ (x == 0) / (RECENCY @ (x != 0)), rel=0.1
    )


@each_way
def test_a_table_holds_each_fit_and_saves_how_it_was_observed(x, how, tmp_path):
    table, fit = ht.fit_many({"a": x, "b": x}, ["normal", "t"], **how), ht.fit(x, "t", **how)
    assert reported(table["b", "t"]) == reported(fit)
    assert table.best()["family"].tolist() == ["t", "t"]
    table.save(tmp_path / "fits")
    loaded = ht.load(tmp_path / "fits")
    assert_frame_equal(loaded.to_frame(), table.to_frame())
    assert_frame_equal(loaded.compare(data={"a": x, "b": x}), table.compare())
    assert_frame_equal(loaded["a", "t"].gof(19, 0, data=x), fit.gof(19, 0))


@each_way
def test_tests_of_fit_pass_the_true_family_and_intervals_agree(x, how):
    fit = ht.fit(x, "t", **how)
    assert fit.gof(39, 0)["pvalue"].min() > 0.025
    if x is not CENSORED:  # Its tails are not seen.
        assert ht.fit(x, "normal", **how).gof(39, 0).loc["ad", "pvalue"] == 0.025
    errors = [fit.stderr(method=way, resamples=199, random_state=0) for way in METHODS]
    assert_allclose(*errors, rtol=0.3)
    assert "Anderson-Darling" in fit.summary(39)
    with pytest.raises(ValueError, match="time order"):
        fit.confint(method="block")


METHODS = ("information", "bootstrap")


@each_way
def test_plots_show_the_distribution_as_it_is_seen(x, how):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    ax = ht.fit(x, "t", **how).plot("pp")
    points = max((line.get_xydata() for line in ax.lines), key=len)
    assert np.abs(points[:, 0] - points[:, 1]).max() < 0.06
    pyplot.close("all")


def test_the_distances_of_plain_values_are_the_usual_ones():
    law = ht.StudentT(5, 0, 1.1)
    found = observed_distances(observe(X), law, 10)
    chi2 = scipy.stats.chisquare(np.histogram(law.cdf(X), 10, (0, 1))[0]).statistic
    assert_allclose(found, [*ht.diagnostics.edf_statistics(X, law).values(), chi2], rtol=1e-7)


@pytest.mark.parametrize("ends", [(-1.0, 2.0), (9.0, np.inf), (-np.inf, -9.0)])
def test_a_truncated_distribution_is_scipys(ends):
    ours, theirs, p = Truncated(ht.Normal(0, 1), *ends), scipy.stats.truncnorm(*ends), [0.01, 0.9]
    x = theirs.ppf(p)
    assert_allclose([ours.ppf(p), ours.cdf(x), ours.logpdf(x)], [x, p, theirs.logpdf(x)], rtol=1e-8)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-4)


def test_a_t_rounded_to_its_scale_wins_with_its_resolution():
    x = np.round(np.random.default_rng(2).standard_t(3, 20_000))
    with pytest.raises(ht.DataError, match="resolution="):
        ht.fit(x, "t", zeros="keep")
    table = ht.fit_many(x, ["t", "dpu", "laplace_weibull"], resolution=1, zeros="auto")
    assert table.best().loc[0, ["family", "nobs", "doubtful"]].tolist() == ["t", 20_000, False]
    assert table[0, "t"].params["df"] == pytest.approx(3, rel=0.1)


def test_weights_and_steps_are_matched_by_label_and_by_name():
    frame = pd.DataFrame({"a": X, "b": 2 * X}, pd.bdate_range("2015-01-01", periods=X.size))
    weights = pd.Series(RECENCY, frame.index)
    plain = ht.fit_many(frame, "t", weights=RECENCY).to_frame()
    assert_frame_equal(ht.fit_many(frame, "t", weights=weights[::-1]).to_frame(), plain)
    steps = pd.DataFrame({"b": 0.2, "a": 0.1}, frame.index)
    rounded = (frame / steps).round() * steps
    table = ht.fit_many(rounded, "t", resolution=steps)
    assert table["b", "t"].loglik == pytest.approx(table["a", "t"].loglik)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"weights": RECENCY[1:]}, "1,500"),
        ({"weights": -RECENCY}, "0 or more"),
        ({"weights": 0 * RECENCY}, "Every weight is 0"),
        ({"weights": ["a"] * X.size}, "one real number"),
        ({"truncate": (0, None)}, "outside the truncation"),
        ({"truncate": (2, 1)}, "low below high"),
        ({"truncate": (LOWS, None)}, "outside the truncation"),
        ({"truncate": (LOWS[1:], None)}, "1,500"),
        ({"truncate": (X + np.nan, None)}, "low below a high"),
        ({"counts": RECENCY / RECENCY.sum()}, "weights="),
        ({"counts": 1e160 * RECENCY}, "weights="),
        ({"counts": RECENCY, "weights": RECENCY}, "frequencies"),
        ({"counts": RECENCY, "filter": "ewma"}, "counts="),
        ({"resolution": 0}, "resolution"),
        ({"resolution": 0.1, "filter": "garch"}, "no common step"),
        ({"weights": RECENCY, "filter": "ewma"}, "cannot be combined"),
    ],
)
def test_mistakes_are_named(how, words):
    with pytest.raises(ValueError, match=words):
        ht.fit(X, "t", **how)


def test_a_series_that_could_not_have_been_seen_stops_no_other():
    frame = ht.fit_many({"a": X[X > 0], "b": X}, "t", truncate=(0, None)).to_frame()
    assert frame["loglik"].notna().tolist() == [True, False]
    assert "outside the truncation" in frame.loc[1, "message"]


def test_the_command_takes_a_truncation_and_a_resolution(tmp_path):
    losses = np.round(ht.LogNormal(1, 1).rvs(2000, 0), 1)
    losses = losses[losses > 1]
    pd.DataFrame({"loss": losses}).to_csv(tmp_path / "losses.csv", index=False)
    command = ["fit", str(tmp_path / "losses.csv"), "--kind", "values"]
    flags = ["--families", "lognormal", "--truncate", "1.05,", "--resolution", "0.1", "-o", "-"]
    written = pd.read_csv(io.StringIO(CliRunner().invoke(main, [*command, *flags]).stdout))
    fit = ht.fit(losses, "lognormal", truncate=(1.05, None), resolution=0.1)
    assert written.loc[0, "loglik"] == pytest.approx(fit.loglik)
    assert "--families positive" in CliRunner().invoke(main, command).stderr
    assert CliRunner().invoke(main, [*command, "--truncate", "1"]).exit_code == 2
    assert CliRunner().invoke(main, [*command, "--resolution", "inf"]).exit_code == 2


def test_the_example_prices_a_layer_that_a_naive_fit_misses():
    prices = insurance_layer.main()
    assert prices["lognormal"] == pytest.approx(prices["truth"], rel=0.2)
    assert prices["lognormal, ignoring both"] < 0.5 * prices["truth"]


def test_a_resolution_does_not_hide_stale_or_dropped_zeros():
    rounded = np.round(X, 1)
    stale = np.where(np.arange(X.size) % 15, rounded, 0.0)
    table = ht.fit_many([rounded, stale], "t", resolution=0.1)
    assert table.best()["flags"].tolist() == [(), ("zeros_set_aside",)]
    assert table[1, "t"].params == pytest.approx(table[0, "t"].params, rel=0.1, abs=0.01)
    assert table[1, "t"].stale_zeros == pytest.approx(np.sum(stale != rounded), rel=0.2)
    with pytest.warns(ht.DataWarning, match='zeros="auto"'):
        assert ht.fit(stale, "t", resolution=0.1, zeros="keep").flags == ("stale_zeros",)
    assert not ht.fit(np.where(stale == rounded, stale, np.nan), "t", resolution=0.1).doubtful
    assert not ht.fit(stale, "t", resolution=0.1, weights=1.0 * (stale == rounded)).doubtful
    assert ht.fit(rounded, "t", resolution=0.1, zeros="drop").flags == ("gap_at_zero",)


def test_a_sharp_peak_at_a_coarse_resolution_keeps_its_zeros():
    x = np.round(4 * np.random.default_rng(0).laplace(size=20_000)) / 4
    fit = ht.fit(x, "laplace", resolution=0.25)
    assert (fit.nobs, fit.stale_zeros) == (20_000, 0)
    assert fit.params["scale"] == pytest.approx(1.0, rel=0.02)


def test_scores_take_new_values_as_rounded_or_censored():
    new, fit = (
        np.round(np.random.default_rng(1).standard_t(4, 500)),
        ht.fit(np.round(X), "t", resolution=1),
    )
    law, found = scipy.stats.t(*fit.params.values()), fit.score(new)
    assert_allclose(found["loglik"], np.log(law.cdf(new + 0.5) - law.cdf(new - 0.5)).sum())
    assert found["nobs"] == 500
    assert min(found["ks_pvalue"], found["chi2_pvalue"]) > 0.05
    assert (
        fit.score(np.round(1.5 * np.random.default_rng(1).standard_t(4, 500)))["ks_pvalue"] < 0.01
    )
    table = ht.fit_many({"a": CENSORED}, "t")
    assert_allclose(table.score({"a": CENSORED})["loglik"], table["a", "t"].loglik)
    with pytest.raises(ht.DataError, match="resolution for each value"):
        ht.fit(np.round(X), "t", resolution=np.ones(X.size)).score(new)


def test_counts_are_no_sign_of_clustering_and_rounding_hides_none():
    counts = np.random.default_rng(2).integers(0, 6, X.size)
    assert "Warning" not in ht.fit(X, "t", counts=counts).summary(39)
    clustered = X * np.repeat([1, 4, 1], 500)
    assert ht.fit(clustered, "t", resolution=0.01).confint(resamples=39).attrs["method"] == "garch"
