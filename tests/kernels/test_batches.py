"""What one fit of a batch may pass on to the next: peaks if asked to, and never memory."""

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

import heavytails as ht
from heavytails.data.sorting import sort_rows
from heavytails.estimation.model import default_model
from heavytails_kernels.contract.result import FAILED, LOGLIK, STATUS

WINDOW = 500
FOLLOWERS = ["gnl", "gl", "nl", "laplace_weibull"]


def fit_windows(family, windows, turnover=1.0):
    batch = sort_rows(np.array(windows))._replace(turnover=turnover)
    return default_model(family).estimator.fit_rows(batch)


@pytest.fixture(scope="module")
def windows():
    return sliding_window_view(np.asarray(ht.example_returns()["USD"])[:700], WINDOW)


@pytest.mark.parametrize("family", FOLLOWERS)
def test_followed_peaks_are_the_fresh_ones(family, windows):
    fresh, warm = fit_windows(family, windows), fit_windows(family, windows, 1 / WINDOW)
    assert np.mean(np.abs(warm[:, LOGLIK] - fresh[:, LOGLIK]) < 1e-3) >= 0.98
    assert_array_equal(warm[0], fresh[0])
    assert not np.array_equal(warm, fresh, equal_nan=True)
    assert_array_equal(fit_windows(family, windows[:50], 1 / WINDOW), warm[:50])


@pytest.mark.parametrize("family", FOLLOWERS)
def test_windows_that_changed_much_are_fitted_afresh(family, windows):
    assert_array_equal(fit_windows(family, windows[::25], 0.05), fit_windows(family, windows[::25]))


@pytest.mark.parametrize("family", FOLLOWERS)
def test_a_refused_window_does_not_spoil_the_next(family, windows):
    warm = fit_windows(family, [windows[0], np.zeros(WINDOW), windows[2]], 1 / WINDOW)
    assert warm[1, STATUS] == FAILED
    assert_array_equal(warm[2], fit_windows(family, [windows[0], windows[2]], 1 / WINDOW)[1])


@pytest.mark.parametrize("family", [*FOLLOWERS, "t", "utp", "tp", "tsp", "dpu"])
def test_fits_free_what_they_allocate(family, windows):
    """A kernel that borrows its arrays leaks any slice that a counting kernel hands to it."""
    fit_windows(family, windows[:1])
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        fit_windows(family, windows[:5], 1 / WINDOW)
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free > 0
