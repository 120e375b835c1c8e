import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests import look_alikes
from tests.families.samples import SHAPES, TOY, simulated, windows
from tests.shared_data import data_path, paper_returns, sp500_returns

# In the logs of the ends' common distance from the data, and of their ratio.
GRID = np.mgrid[-12:12:49j, -2:2:21j].reshape(2, -1)


def profile(x, theta, points):
    rooms = np.ptp(x) * np.exp([points[0] + points[1], points[0] - points[1]])
    left = (rooms[0] + theta - x[0]) * (theta > x[0])
    right = (rooms[1] + x[-1] - theta) * (theta < x[-1])
    total = np.log1p((x[x < theta] - theta) / left[:, None]).sum(axis=1)
    total += np.log1p((theta - x[x > theta]) / right[:, None]).sum(axis=1)
    n = np.maximum(-x.size / total, 1.0)
    return x.size * np.log(n / (left + right)) + (n - 1) * total


def brute_force(x):
    """A grid of both ends for the peak on every value; SciPy polishes the best ones."""
    grids = {theta: profile(x, theta, GRID) for theta in np.unique(x)}
    found = [
        scipy.optimize.minimize(
            lambda point, theta=theta: -profile(x, theta, point[:, None])[0],
            GRID[:, grids[theta].argmax()],
            bounds=[(-14, 14)] * 2,
            tol=1e-12,
        )
        for theta in sorted(grids, key=lambda theta: grids[theta].max())[-25:]
    ]
    return max(-x.size * math.log(np.ptp(x)), *(-result.fun for result in found))


@pytest.mark.parametrize("shape", SHAPES)
def test_fit_equals_brute_force(shape):
    for x in simulated(shape, (8, 12, 20, 35, 60, 150)):
        fit = ht.fit(x, "tsp", zeros="keep")
        assert fit.status in ("ok", "boundary")
        assert fit.loglik == pytest.approx(brute_force(x), abs=1e-3)
        assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)


def test_fit_equals_brute_force_on_real_windows():
    for x in windows(sp500_returns(), 8, 200):
        assert ht.fit(x, "tsp", zeros="keep").loglik == pytest.approx(brute_force(x), abs=1e-3)


def test_brute_force_never_does_better_on_a_seeded_market():
    for x in windows(look_alikes.returns(), 8, 200):
        fit = ht.fit(x, "tsp", zeros="keep")
        assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)
        assert fit.loglik > brute_force(x) - 1e-6


def test_heights():
    fit = ht.fit(pd.read_csv(data_path("papers/ais_female_heights.csv")), "tsp")
    assert_allclose(list(fit.params.values()), [118.805, 177.3, 214.666, 6.9020], rtol=1e-5)
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(-348.619432))


def test_limits_are_named():
    fit = ht.fit(TOY, "tsp")
    assert (fit.status, fit.flags[0], fit.dist.n) == ("boundary", "uniform_limit", 1.0)
    x = paper_returns("dji_and_six_stocks_2008_2010")["DJI"]
    fit = ht.fit(x, "tsp")
    assert (fit.family, fit.status, fit.flags) == ("tsp", "boundary", ("laplace_limit",))
    assert (fit.dist, fit.loglik) == (ht.fit(x, "al").dist, pytest.approx(1339.525784))


def test_power_two_is_triangular():
    law, peer, x = ht.TSP(-1, 0.5, 4, 2), scipy.stats.triang(0.3, -1, 5), np.linspace(-2, 5, 29)
    assert_allclose([law.pdf(x), law.cdf(x)], [peer.pdf(x), peer.cdf(x)], atol=1e-14)
    assert_allclose([law.mean(), law.var(), law.skewness()], peer.stats("mvs"))
