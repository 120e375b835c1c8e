"""GBT, GB2 and GB against `scipy.stats.t.fit`, on 2,500 values a series."""

from typing import Any

import numpy as np
import pytest

import heavytails as ht

from .harness import real_returns, record_ratio, scipy_t_seconds, seconds_per_series

TARGET = 10


@pytest.mark.parametrize("family", ["gbt", "gb2", "gb"])
def test_stocks(benchmark: Any, family: str) -> None:
    """The positive families get gross returns."""
    data = real_returns() if family == "gbt" else np.exp(real_returns())
    ours = seconds_per_series(benchmark, data, family, rounds=3)
    record_ratio(f"{family} fit against t.fit", ours, scipy_t_seconds(), TARGET)


@pytest.mark.parametrize("family", ["gb2", "gb"])
def test_incomes(benchmark: Any, family: str) -> None:
    """Simulated from the GB2 that fits US weekly wages of 1988."""
    data = ht.GB2(1.81, 1024, 1.14, 3.24).rvs((2500, 200), random_state=0)
    ours = seconds_per_series(benchmark, data, family, rounds=3)
    record_ratio(f"{family} fit of incomes against t.fit", ours, scipy_t_seconds(), TARGET)
