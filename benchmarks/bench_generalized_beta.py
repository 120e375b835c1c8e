"""GB2 and GB on incomes against `scipy.stats.t.fit`; `bench_families.py` has them on returns."""

from typing import Any

import pytest

import heavytails as ht

from .harness import beside_scipy_t, record_ratio

TARGET = 10


@pytest.mark.parametrize("family", ["gb2", "gb"])
def test_incomes(benchmark: Any, family: str) -> None:
    """Simulated from the GB2 that fits US weekly wages of 1988."""
    data = ht.GB2(1.81, 1024, 1.14, 3.24).rvs((2500, 200), random_state=0)
    record_ratio(
        f"{family} fit of incomes against t.fit", *beside_scipy_t(benchmark, data, family), TARGET
    )
