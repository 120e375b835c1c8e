import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heavytails.backtesting import windows as module
from heavytails.backtesting.windows import Windows


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("every", [1, 7])
def test_blocks_hold_each_window_once_and_sorted(every, expanding, monkeypatch):
    monkeypatch.setattr(module, "_BLOCK_VALUES", 200)
    x, windows = np.random.default_rng(0).normal(size=130), Windows(30, every, None, expanding)
    covered, found = [], []
    for days, values, ends in windows.blocks(x, 100, microseconds=1.0, remote=False):
        batch = windows.batch(values, ends)
        covered += days
        found += np.split(batch.values, batch.starts[1:-1])
    assert covered == list(range(100))
    for day, window in zip(range(0, 100, every), found, strict=True):
        assert_array_equal(window, np.sort(x[0 if expanding else day : day + 30]))
