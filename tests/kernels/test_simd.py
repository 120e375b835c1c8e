"""SIMD vectors against NumPy, and the Chebyshev rule against plain sums."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from heavytails_kernels.jit.simd import (
    SIMD_WIDTH,
    aligned_rows,
    broadcast,
    horizontal_sum,
    load,
    maximum,
    store,
)
from heavytails_kernels.numerics.chebyshev import (
    chebyshev_basis,
    chebyshev_weights,
    interpolation_error,
)
from heavytails_kernels.numerics.vecmath import fast_exp


@numba.njit(boundscheck=True)
def mix(x, y, out):
    one, other = load(x), load(y)
    store((1.0 - one) * other / (one + 2.0) - broadcast(0.5), out[0])
    store(maximum(0.25, maximum(one, other)), out[1])
    store(fast_exp(400.0 * (one - other)), out[2])
    return horizontal_sum(one)


def test_simd_vectors_compute_as_numpy_does():
    (x, y), out = np.random.default_rng(0).random((2, SIMD_WIDTH + 1)), np.empty((3, SIMD_WIDTH))
    added, x, y = mix(x[1:], y[1:], out), x[1:], y[1:]
    assert added == pytest.approx(x.sum(), rel=1e-15)
    assert_array_equal(out[0], (1 - x) * y / (x + 2) - 0.5)
    assert_array_equal(out[1], np.maximum(0.25, np.maximum(x, y)))
    assert_allclose(out[2], np.exp(400 * (x - y)), rtol=1e-13)
    with pytest.raises(IndexError):
        mix(x[1:], y, out)


def test_aligned_rows():
    assert {aligned_rows(rows, SIMD_WIDTH).ctypes.data % 64 for rows in range(1, 20)} == {0}


@pytest.mark.parametrize("order", [16, 20])
def test_chebyshev_rule(order):
    basis = chebyshev_basis(order)
    rng = np.random.default_rng(0)
    points, weights = np.sort(rng.uniform(2, 3, 100)), rng.random(100)
    nodes, rule = np.interp(basis.nodes, [-1, 1], points[[0, -1]]), np.empty(order)
    chebyshev_weights(basis, points, weights, rule, np.empty((3, 100)))
    for degree in range(order):
        exact = weights @ (2 * points - 5) ** degree
        assert rule @ (2 * nodes - 5) ** degree == pytest.approx(exact, abs=1e-12)
    assert interpolation_error(basis, np.log(nodes)) < 1e-13
    assert interpolation_error(basis, np.abs(nodes - 2.4)) > 1e-4
