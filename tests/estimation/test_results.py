"""`Results` as columns, and the path by which one fit reaches them."""

import pickle
import sys

import numpy as np
import pytest

import heavytails as ht
from heavytails.estimation.batch import fit_batch, make_batch
from heavytails.estimation.model import Model
from heavytails.estimation.results import Results
from heavytails.estimation.spec import FitSpec
from tests.fits import reported

X = 0.01 * np.random.default_rng(0).standard_t(4, (6, 300))
X[2], X[4, :60] = 1.0, 0.0  # A constant series, and one with stale prices.


def fitted(rows, filter):
    batch = make_batch(rows.ravel(), 300 * np.arange(len(rows) + 1), "auto", filter)
    return fit_batch(Model("t"), batch)


def each_reported(results, filter):
    spec = FitSpec("auto", filter)
    return [reported(ht.Fit(results[row : row + 1], spec)) for row in range(len(results))]


@pytest.mark.parametrize("filter", [None, ht.GARCH()])
def test_results_do_not_depend_on_how_the_samples_are_batched(filter):
    whole = fitted(X, filter)
    joined = Results.concatenate([fitted(X[:3], filter), fitted(X[3:], filter)])
    assert whole.has_fit.tolist() == [True, True, False, True, True, True]
    assert each_reported(joined, filter) == each_reported(whole, filter)


def test_a_fit_of_a_table_pickles_without_the_other_fits():
    fit = ht.fit_many(np.tile(X[0], (500, 1)).T, "t")[7, "t"]
    assert len(pickle.dumps(fit)) < 3 * X[0].nbytes
    assert reported(pickle.loads(pickle.dumps(fit))) == reported(fit)


def test_a_warm_fit_runs_code_in_few_files():
    """Each further file on this path is a layer that every single fit pays for."""
    ht.fit(X[0], "t")
    files, roots = set(), {"heavytails", "heavytails_kernels"}
    sys.setprofile(lambda frame, *_: files.add(frame.f_globals.get("__name__", "")))
    try:
        ht.fit(X[0], "t")
    finally:
        sys.setprofile(None)
    assert len([name for name in files if name.partition(".")[0] in roots]) <= 14


@pytest.mark.parametrize("filter", [None, ht.GARCH()])
def test_fits_with_equal_flags_keep_their_own_numbers_in_their_messages(filter):
    rows = np.tile(X[0], (7, 1))
    rows[0, :40], rows[1, :50], rows[2, :50] = 0.01, 0.01, 0.02  # Ties that differ.
    rows[3], rows[4] = 1.0, 2.0  # Constants that differ.
    rows[5, 60:], rows[6, 70:] = np.nan, np.nan  # Too few for the level.
    results = fitted(rows, filter)
    messages = results.message.tolist()
    assert messages == [" ".join(results.sentences(row)) for row in range(7)]
    assert len(set(messages)) == 7
