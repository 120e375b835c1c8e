"""Awkward inputs for the default families and the filters.

`make test-bounds` runs this with NUMBA_BOUNDSCHECK=1, where a wrong index raises `IndexError`.
"""

import numba
import numpy as np
import pytest

import heavytails as ht
from heavytails.families.registry import DEFAULT_FAMILIES
from heavytails_kernels.jit.callback import FLOAT, VECTOR, Callback
from heavytails_kernels.jit.decorators import borrowing, kernel

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.errors.DataWarning")

READ = Callback(FLOAT, VECTOR)
as_read = READ.converter()


@borrowing
def past_the_end(values):
    return values[values.size]


@kernel
def call(address, values):
    return as_read(address)(values)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="bounds are checked in make test-bounds")
def test_a_wrong_index_in_a_callback_is_caught():
    with pytest.raises(IndexError):
        call(READ.address(past_the_end), np.zeros(3))


@pytest.fixture(scope="module")
def samples():
    """Lengths about those of the kernels' blocks, in shapes that drive a search to its edges."""
    rng, found = np.random.default_rng(0), {}
    for size in (*range(12), 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 513, 3000):
        x = rng.standard_t(3, size)
        shapes = {
            "t": x,
            "ticks": np.round(2 * x),
            "zeros": x * (rng.random(size) < 0.6),
            "gaps": np.where(rng.random(size) < 0.2, np.nan, x),
            "one-sided": x * x,
            "flat": rng.random(size),
            "two clumps": np.sign(x) + 1e-6 * rng.random(size),
            "outlier": np.append(x, 1e9),
        }
        found |= {f"{name} {size}": 0.01 * values for name, values in shapes.items()}
    return found | {name: x.to_numpy() for name, x in ht.example_returns().items()}


@pytest.mark.parametrize("zeros", ["keep", "auto"])
def test_the_default_families(samples, zeros):
    table = ht.fit_many(samples, zeros=zeros)
    assert table.to_frame()["loglik"].notna().mean() > 0.7
    assert table.risk((0.9, 0.999))["value_at_risk"].notna().mean() > 0.5


@pytest.mark.parametrize("family", DEFAULT_FAMILIES)
def test_their_laws(samples, family):
    law = ht.fit(samples["t 513"], family).dist
    below = np.geomspace(1e-6, 0.999, 300)
    points = law.ppf(below)
    np.testing.assert_allclose(law.cdf(points), below, rtol=1e-5)
    assert np.isfinite(law.logpdf(points)).all()


@pytest.mark.parametrize("filter", ["ewma", "arch", "garch", "gjr"])
def test_the_filters(samples, filter):
    table = ht.fit_many(samples, "t", filter=filter)
    assert table.to_frame()["loglik"].notna().mean() > 0.4
    one = ht.fit_many([samples["t 513"]], "t", filter=filter)
    assert one.risk(0.99, horizon=3)["value_at_risk"].item() > 0


@pytest.mark.parametrize("filter", [None, "gjr"])
@pytest.mark.parametrize("how", [{}, {"refit_every": 7}, {"expanding": True}])
def test_backtests(samples, filter, how):
    run = ht.backtest(samples["t 129"], window=100, levels=0.95, filter=filter, **how)
    assert np.isfinite(run.value_at_risk("t", 0.95)).sum() == 29
