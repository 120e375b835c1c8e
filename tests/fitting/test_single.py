import math
import subprocess
import sys

import numpy as np
import pytest

import heavytails as ht

X = np.random.default_rng(0).standard_t(4, 300)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([], "Too few.* 0 "),
        ([math.nan, None, 1.0], "Too few.* 1 "),
        ([2.5] * 30, r"All 30 values \(100%\) equal 2.5"),
        ([0.0] * 95 + [1, 2, 3, 4, 5], r"95\.0%.*hardly moves"),
        ([*X, -math.inf], "infinite value.*make it NaN"),
        ([*X, "n/a"], "text.*'n/a' at position 300"),
        ("prices.csv", "read_returns"),
        (np.zeros((500, 3)), "500 x 3 table.*fit_many"),
        ([[1.0, 2.0], [3.0]], "fit_many"),
        (X * 1e200, "Rescale"),
        (X + 1j, "complex"),
        (3.0, "single value"),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("family", ["normal", "dpu"])
def test_unusable_series(x, words, family):
    with pytest.raises(ht.DataError, match=words):
        ht.fit(x, family)


@pytest.mark.parametrize(
    ("family", "options", "error", "words"),
    [
        ("dpo", {}, ValueError, "'dpo'.*mean 'dpu'"),
        (ht.DPU, {}, TypeError, "by its name"),
        ("t", {"method": "em"}, ValueError, "'em'.*'mle'"),
        ("utp", {"margins": 1}, TypeError, "'margins'.*bounds, margin"),
        ("t", {"zeros": "skip"}, ValueError, "zeros"),
    ],
)
def test_wrong_calls(family, options, error, words):
    with pytest.raises(error, match=words):
        ht.fit(X, family, **options)


def test_impossible_parameters_and_levels():
    with pytest.raises(ValueError, match=r"df must lie in \(0, inf\]; got -1"):
        ht.StudentT(-1)
    with pytest.raises(ValueError, match="alpha must be less than beta"):
        ht.DPU(1, 0, 2, 2)
    with pytest.raises(ValueError, match=r"Did you mean 0\.99"):
        ht.Normal().value_at_risk(0.01)


def test_names_match_in_any_case():
    assert ht.fit(X, " DPU ").family == "dpu"


def test_a_plain_fit_loads_no_heavy_library():
    code = (
        "import sys, heavytails as ht; assert 'numba' not in sys.modules;"
        "ht.fit([1, 2, 4, 9, 11.5], 'dpu').dist.value_at_risk();"
        "print(*{'pandas', 'rich', 'click', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
