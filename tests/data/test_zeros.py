"""The rule for exact zeros, against a plain NumPy twin and worked cases."""

import math

import numpy as np
import pytest

from heavytails.data.sorting import sort_keeping_order, treat_zeros
from heavytails_kernels.contract.sample import ROUNDED_ZEROS, SIZE, STALE_ZEROS


def treated(x):
    x = np.asarray(x, float)
    batch, series = sort_keeping_order(x, np.array([0, x.size]), "auto")
    (stats,) = batch.stats
    return stats[ROUNDED_ZEROS], stats[STALE_ZEROS], batch.values[: int(stats[SIZE])], series


def plain_rule(x):
    x = np.sort(x)
    left, right, zeros = -x[x < 0][::-1], x[x > 0], np.count_nonzero(x == 0)
    if not zeros or min(left.size, right.size) < 5:
        return 0, 0, x
    d = np.sort(np.r_[left, right])
    d = d[d <= d[min(max(4 * zeros, 30), max(3 * d.size // 10, 5)) - 1]]
    rounded = zeros
    if d[0] < d[-1]:
        room = max(d.mean() / np.polyfit(np.arange(d.size), d, 1)[0] - d.size / 2, 0)
        rounded = math.floor(room + 0.5) if zeros - room > math.sqrt(d.size) else zeros
    if rounded == zeros and rounded < x.size / 100:
        return 0, 0, x
    if not rounded:
        return 0, zeros, x[x != 0]
    edges, count = [], rounded
    for side in (left, right):
        taken = side[side <= side[: min(rounded, math.ceil(d.size / 2))][-1]]
        taken = taken[taken < side[-1]]
        edges.append((taken.max(initial=0) + side[taken.size]) / 2)
        count += taken.size
    inner = -edges[0] + sum(edges) * (np.arange(count) + 0.5) / count
    return rounded, zeros - rounded, np.r_[x[x < -edges[0]], inner, x[x > edges[1]]]


def both_signs(values, zeros):
    return np.r_[-values, values, np.zeros(zeros)]


@pytest.mark.parametrize(
    ("x", "rounded", "stale", "expected"),
    [
        (both_signs(np.arange(2, 52), 3), 3, 0, np.arange(-51, 52)),
        (both_signs(np.arange(2, 52), 23), 3, 20, np.arange(-51, 52)),
        (both_signs(np.arange(0.5, 50), 20), 0, 20, np.arange(-49.5, 50)),
        (
            np.repeat(np.arange(-10, 11), 4),
            4,
            0,
            np.sort(
                np.r_[both_signs(np.repeat(np.arange(2, 11), 4), 0), np.arange(-11, 12, 2) / 8]
            ),
        ),
    ],
)
def test_worked_cases(x, rounded, stale, expected):
    found = treated(x)
    assert found[:2] == (rounded, stale)
    np.testing.assert_allclose(found[2], expected, atol=1e-12)


def ticked_sample(generator):
    size = int(generator.choice([12, 40, 300, 2000]))
    tick = generator.choice([0.01, 0.1, 0.4, 3.0]) * generator.uniform(1, 1.5)
    x = np.round(generator.standard_t(4, size) / tick) * tick
    x *= np.exp(generator.choice([0, 0.2]) * generator.normal(size=size))
    return np.where(generator.random(size) < generator.choice([0, 0.03, 0.4]), 0, x)


def test_the_rule_is_its_plain_twin_in_any_order_unit_and_sign():
    generator = np.random.default_rng(0)
    for _ in range(400):
        x = ticked_sample(generator)
        rounded, stale, expected = plain_rule(x)
        for factor in (1.0, -(2.0**-300)):
            found = treated(generator.permutation(np.r_[x, np.nan] * factor))
            assert found[:2] == (rounded, stale)
            np.testing.assert_allclose(np.sort(found[2] / factor), expected, atol=1e-12)
            np.testing.assert_array_equal(np.sort(found[3])[: expected.size], found[2])


def test_days_keep_their_ranks_and_long_runs_are_the_stale_ones():
    generator = np.random.default_rng(1)
    x = np.round(generator.standard_t(4, 3000), 1)
    x[1000:1300] = 0.0
    series = treat_zeros(x, "auto")
    assert np.isnan(series[1000:1300]).mean() > 0.9
    assert np.isnan(np.delete(series, np.s_[1000:1300])).mean() < 0.01
    moved = np.flatnonzero(x != 0)
    assert (np.diff(series[moved[np.argsort(x[moved], kind="stable")]]) >= 0).all()


@pytest.mark.parametrize("zeros", ["auto", "drop"])
@pytest.mark.parametrize("x", [[], [0.0], [0, 0, 1, 2], [np.inf, 0, -np.inf, *range(-9, 9)]])
def test_awkward_samples_keep_their_other_values(x, zeros):
    x = np.array(x, float)
    far = np.abs(x) > 4
    np.testing.assert_array_equal(treat_zeros(x, zeros)[far], x[far])
