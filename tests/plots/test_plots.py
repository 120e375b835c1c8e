"""What each plot draws is read back from its axes, and compared with an independent calculation."""

import itertools
import math
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, optimize, stats
from statsmodels.tsa import stattools

import heavytails as ht
from heavytails.plots import likelihood
from heavytails.plots._points import SortedValues
from heavytails.plots.moments import dpu_edge

LAW, TWIN = ht.StudentT(4, 0.001, 0.01), stats.t(4, 0.001, 0.01)
X = TWIN.rvs(300, random_state=1)
POSITIONS = (np.arange(X.size) + 0.5) / X.size

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Stale prices")


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xydata().T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("log", [False, True])
def test_density_draws_the_distribution_over_a_histogram_of_the_whole_sample(log):
    ax = ht.plots.density([*X, np.nan], LAW, log=log, kde=True)
    grid, curve = drawn(ax, "StudentT")
    np.testing.assert_allclose(curve, TWIN.pdf(grid), rtol=1e-10)
    heights, edges, _ = ax.patches[0].get_data()
    inside = np.mean((edges[0] <= X) & (edges[-1] >= X))
    assert heights @ np.diff(edges) == pytest.approx(inside)
    assert inside == 1.0 if log else inside > 0.98
    assert ax.get_yscale() == ("log" if log else "linear")
    assert np.trapezoid(*drawn(ax, "Kernel estimate")[::-1]) == pytest.approx(1.0, abs=0.02)


def test_qq_and_pp():
    quantiles, ordered = drawn(ht.plots.qq(X, {"mine": LAW}), "mine")
    np.testing.assert_allclose(quantiles, TWIN.ppf(POSITIONS), atol=1e-12)
    np.testing.assert_array_equal(ordered, np.sort(X))
    expected = TWIN.cdf(np.sort(X))
    np.testing.assert_allclose(drawn(ht.plots.pp(X, LAW), "StudentT"), [expected, POSITIONS])
    gaps = drawn(ht.plots.pp(X, LAW, difference=True), "StudentT")[1]
    assert np.abs(gaps).max() + 0.5 / X.size == pytest.approx(stats.kstest(X, TWIN.cdf).statistic)


def test_a_long_sample_is_thinned_but_keeps_its_far_tails():
    ordered = np.sort(TWIN.rvs(200_000, random_state=2))
    shown = drawn(ht.plots.qq(ordered, LAW), "StudentT")[1]
    assert shown.size <= 1000
    np.testing.assert_array_equal(shown[:30], ordered[:30])
    np.testing.assert_array_equal(shown[-30:], ordered[-30:])


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_tails(side, sign):
    ax = ht.plots.tails(X, LAW, side=side)
    distances, shares = drawn(ax, f"Data, {side}")
    beyond = [np.sum(sign * (X - np.median(X)) > distance + 1e-15) + 0.5 for distance in distances]
    np.testing.assert_allclose(shares * X.size, beyond)
    grid, curve = drawn(ax, "StudentT")
    np.testing.assert_allclose(
        curve, (TWIN.sf if sign > 0 else TWIN.cdf)(np.median(X) + sign * grid)
    )
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_correlograms():
    lags, shown = ht.plots.acf(X, 12).lines[-1].get_xydata().T
    assert lags.tolist() == list(range(1, 13))
    np.testing.assert_allclose(shown, stattools.acf(X, nlags=12)[1:])
    ax = ht.plots.pacf(X, 5, squared=True)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), stattools.pacf(X**2, 5, "ldb")[1:])
    assert ax.patches[0].get_y() == pytest.approx(stats.norm.ppf(0.025) / math.sqrt(X.size))


@pytest.mark.parametrize("family", ["tp", "gtp", "utp"])
def test_the_join_profile_peaks_at_the_fit(family):
    fit = ht.fit(X, family)
    ax = fit.plot("join_profile")
    joins, logliks = drawn(ax, "Profile")
    peak = [[joins[logliks.argmax()]], [logliks.max()]]
    np.testing.assert_allclose(drawn(ax, family.upper()), peak, atol=1e-8)
    assert logliks.max() == pytest.approx(fit.loglik)


def test_the_dpu_profiles_mark_the_fit_within_their_highest_contour():
    fit = ht.fit(X, "dpu")
    alpha, beta, m, n = fit.params.values()
    for kind, point in {"core_profile": (alpha, beta), "tail_profile": (1 / m, 1 / n)}.items():
        ax = fit.plot(kind)
        np.testing.assert_allclose(drawn(ax, "DPU").ravel(), point)
        assert ax.collections[0].get_paths()[-1].contains_point(point)


def test_the_tail_profile_is_the_best_over_the_cores():
    fit, sample = ht.fit(X, "dpu"), SortedValues(X)
    left, right = np.array([0.25, 0.4]), np.array([0.3, 0.5, 0.6])
    cores = likelihood._core_grid(sample, fit.dist)
    found = likelihood._best_over_cores(sample.values, cores, left, right)
    for (i, u), (j, v) in itertools.product(enumerate(left), enumerate(right)):
        search = optimize.minimize(
            lambda core, u=u, v=v: -ht.DPU(*sorted(core), 1 / u, 1 / v).logpdf(X).sum(),
            [fit.params["alpha"], fit.params["beta"]],
            method="Nelder-Mead",
            options={"xatol": 1e-7},
        )
        assert found[i, j] == pytest.approx(-search.fun, abs=0.05)


@pytest.mark.parametrize("kind", ["core_profile", "tail_profile"])
def test_the_profiles_of_a_fit_without_tails(kind):
    fit = ht.fit([0.10, 0.25, 0.30, 0.40, 0.45, 0.60, 0.75, 0.80], "dpu")
    ax = fit.plot(kind)
    ax.figure.canvas.draw()
    expected = (0.1, 0.8) if kind == "core_profile" else (0.0, 0.0)
    np.testing.assert_allclose(drawn(ax, "DPU").ravel(), expected, atol=1e-5)


def test_every_dpu_with_a_kurtosis_lies_in_the_shaded_region():
    edge = dpu_edge()
    inverse_of_least = interpolate.CubicSpline(edge[:, 0], 1 / edge[:, 1])
    for m, n in itertools.product(4 + np.geomspace(0.01, 1000, 15), repeat=2):
        law = ht.DPU(0, 1, m, n)
        assert abs(law.skewness()) < edge[-1, 0]
        assert 1 / law.kurtosis() <= inverse_of_least(law.skewness())


def test_moment_ratios_show_each_usable_series_and_distribution():
    data = {"a": X, "b": np.exp(30 * X), "flat": np.ones(9)}
    with pytest.warns(ht.DataWarning, match="1 series.*'flat'"):
        ax = ht.plots.moment_ratios(data, {"dpu": ht.DPU(0, 1, 5, 15), "t": LAW})
    expected = [(stats.skew(data[k]), stats.kurtosis(data[k], fisher=False)) for k in "ab"]
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), expected)
    np.testing.assert_allclose(drawn(ax, "dpu").ravel(), [-0.901673, 8.851391], atol=1e-6)
    assert "t: no fourth moment" in legend(ax)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_breaches_are_losses_beyond_that_days_forecast(zone):
    days = pd.date_range("2024-01-01", periods=6, tz=zone)
    returns = pd.Series([-9.0, -2.0, 3.0, np.nan, -1.0, -1.5], days)
    forecasts = pd.Series([np.nan, 1.0, 1.0, np.nan, 1.0, 1.2], days)
    ax = ht.plots.breaches(returns, forecasts, level=0.9)
    assert ax.lines[-1].get_ydata().tolist() == [-2.0, -1.5]
    assert legend(ax) == ["VaR: 2 breaches, 0.4 expected"]
    with pytest.raises(ht.DataError, match="different dates"):
        ht.plots.breaches(returns, forecasts.shift(freq="D"))
    with pytest.raises(ht.DataError, match="6 returns and 5 forecasts"):
        ht.plots.breaches(returns, forecasts[1:])


@pytest.mark.parametrize("kind", ["density", "qq", "pp", "tails", "acf", "pacf", "moment_ratios"])
def test_a_plot_takes_and_returns_axes(kind):
    _, ax = plt.subplots()
    assert ht.fit(X, "t").plot(kind, ax=ax) is ax
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(
    "values", [X * 1e-9, X + 1e6, [1.0, 2.0], np.where(POSITIONS < 0.8, 0.0, X), [*X, -1e4]]
)
def test_awkward_samples_can_be_drawn(values):
    axes = ht.fit(values, "normal").plot()
    axes[0].figure.canvas.draw()
    assert np.isfinite([ax.axis() for ax in axes]).all()


def test_a_filtered_fit_is_drawn_with_its_residuals():
    fit = ht.fit(X, "t", filter="ewma")
    quantiles, ordered = drawn(fit.plot("qq"), "t")
    np.testing.assert_array_equal(ordered, np.sort(fit.residuals()))
    np.testing.assert_allclose(quantiles, fit.residual_dist.ppf(POSITIONS))


def test_a_table_plots_its_fits_and_after_loading_needs_the_data(tmp_path):
    data = pd.DataFrame({"a": X, "stale": np.where(POSITIONS < 0.5, 0.0, X), "flat": 0.0})
    table = ht.fit_many(data, ["normal", "t"], zeros="keep")
    assert legend(table.plot("a", "qq")) == ["normal", "t"]
    assert legend(table.plot("stale", "qq")) == ["normal (doubtful)"]
    with pytest.raises(ht.DataError, match="All 300 values"):
        table.plot("flat")
    table.save(tmp_path / "fits")
    loaded = ht.load(tmp_path / "fits")
    with pytest.raises(ht.DataError, match="data="):
        loaded.plot("a")
    for given in (data, data["a"]):
        np.testing.assert_array_equal(drawn(loaded.plot("a", "qq", data=given), "t")[1], np.sort(X))


def test_labels_are_not_formulas_and_none_is_lost():
    ht.plots.qq(X, {r"$\nonsense$": LAW}).figure.canvas.draw()
    assert legend(ht.plots.qq(X, [LAW, LAW])) == ["StudentT", "StudentT (2)"]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: ht.plots.overview(X, ht.fit(X, "t")), TypeError, "fit.dist"),
        (lambda: ht.plots.density([1.0, 1.0]), ht.DataError, "2 values"),
        (lambda: ht.plots.density(X, bins=0), ValueError, "bins"),
        (lambda: ht.plots.density(X, bins=np.linspace(-1, 1)), ValueError, "bins"),
        (lambda: ht.plots.qq(X, LAW, ax=[None, None]), TypeError, "one Matplotlib axes"),
        (lambda: ht.plots.qq([*X, np.inf], LAW), ht.DataError, "infinite"),
        (lambda: ht.plots.tails(X, side="lower"), ValueError, "left"),
        (lambda: ht.plots.core_profile(X, LAW), TypeError, "DPU"),
        (lambda: ht.plots.join_profile(X, ht.TP(0.5, 2)), ht.DataError, "bounds"),
        (lambda: ht.plots.join_profile(X, ht.TP(0.5, 2), depth=np.inf), ValueError, "depth"),
        (lambda: ht.fit(X, "t").plot("pie"), ValueError, "overview"),
    ],
)
def test_bad_input_is_refused_before_a_figure_opens(call, error, words):
    with pytest.raises(error, match=words):
        call()
    assert not plt.get_fignums()


def test_without_matplotlib_the_error_gives_the_install_command():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import heavytails as ht; ht.plots.density([1, 2, 3])"
    )
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[plot]"' in ended.stderr.splitlines()[-1]


def test_the_legend_of_both_tails_tells_their_lines_apart():
    keys = ht.plots.tails(X, LAW).get_legend()
    styles = {
        text.get_text(): line.get_ls()
        for text, line in zip(keys.texts, keys.get_lines(), strict=True)
    }
    assert (styles["Fits, left"], styles["Fits, right"]) == ("-", "--")


def test_a_far_heavier_distribution_does_not_flatten_the_qq_plot():
    ax = ht.plots.qq(X, {"fitting": LAW, "wild": ht.StudentT(0.5, 0, 0.01)})
    assert np.ptp(ax.get_xlim()) < 7 * np.abs(X - np.median(X)).max()
    heads = {line.get_marker(): line.get_ydata() for line in ax.lines[-2:]}
    shown = [*heads["<"], *drawn(ax, "wild")[1], *heads[">"]]
    assert min(map(len, heads.values())) > 0
    np.testing.assert_array_equal(shown, np.sort(X))


@pytest.mark.parametrize("kind", ["qq", "moment_ratios"])
@pytest.mark.parametrize("outlier", [-0.4, 0.4])
def test_a_long_legend_covers_no_point(kind, outlier):
    ax = ht.fit_many([[*X, outlier]]).plot(0, kind)
    ax.figure.canvas.draw()
    marked = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"]
    box = ax.get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(np.vstack(marked))) == 0


def test_the_landmarks_names_stay_inside_the_diagram():
    ax = ht.plots.moment_ratios()
    ax.figure.canvas.draw()
    assert max(text.get_window_extent().x1 for text in ax.texts) < ax.bbox.x1


def test_the_axes_say_when_they_show_residuals():
    fit = ht.fit(X, "t", filter="ewma")
    density, qq, tails, _ = fit.plot()
    labels = [density.get_xlabel(), qq.get_ylabel(), tails.get_xlabel()]
    for kind, squared in itertools.product(["acf", "pacf"], [False, True]):
        labels.append(fit.plot(kind, squared=squared).get_ylabel())
    assert all("residual" in label.lower() for label in labels)
    assert ht.fit(X, "t").plot("density").get_xlabel() == "Value"


def test_a_degenerate_fit_is_drawn_as_one():
    stale = np.append(stats.t.ppf(POSITIONS, 1, 0, 0.01), np.zeros(100))
    ax = ht.fit_many([stale], ["normal", "dpu"], zeros="keep").plot(0, "qq")
    assert legend(ax) == ["normal (doubtful)", "dpu (degenerate)"]


def test_the_tail_plot_s_labels_do_not_overlap():
    ax = ht.plots.tails(ht.example_returns()["USD"], side="left")
    ax.figure.canvas.draw()
    low, high = ax.get_xlim()
    labels = ax.get_xticklabels(which="both")
    shown = [one for one in labels if one.get_text() and low <= one.get_position()[0] <= high]
    boxes = [one.get_window_extent() for one in shown]
    assert len(boxes) >= 2
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
