"""Fits that are expected to warn, or to be refused."""

import pytest

import heavytails as ht

# For tests over several samples, of which only some have stale prices.
may_be_stale = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


def fit_stale(x, family, **options):
    """Fit a sample with many zeros, which must give a warning and a flag."""
    with pytest.warns(ht.DataWarning, match="zeros"):
        fit = ht.fit(x, family, zeros="keep", **options)
    assert "stale_zeros" in fit.flags
    return fit


def refusal(x, family, word, **options):
    """The flag of a fit that is refused, whose error must name its cause with `word`."""
    with pytest.raises(ht.DataError, match=word):
        ht.fit(x, family, zeros="keep", **options)
    return ht.fit_many([x], family, options={family: options}, zeros="keep")[0, family].flags[0]
