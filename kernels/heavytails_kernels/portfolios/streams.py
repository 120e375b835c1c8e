"""Counter-based normal and chi-square draws, so that any path can be drawn on its own."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import Indices, kernel, scalar
from ..numerics.splitmix import random_bits, uniform
from ..numerics.vecmath import log

# Single precision halves the cost of correlating normals, and errs far less than sampling does.
Singles = NDArray[np.float32]


@scalar
def bits_of(key: int, count: Any) -> Any:
    """Random bits as a signed number, which can in turn be the key of a stream."""
    return np.int64(random_bits(key, count))


@scalar
def normal_pair(key: int, count: int) -> tuple[float, float]:
    """Box and Muller's transform, with series for the sine and cosine so that loops vectorise."""
    bits = bits_of(key, count)
    radius = math.sqrt(-2.0 * log((float(np.int32(bits >> 32)) + (2.0**31 + 0.5)) * 2.0**-32))
    half = (float(np.int32(bits << 32 >> 32)) + 0.5) * (math.pi * 2.0**-32)
    s = half * half
    sine = 1 / 120 + s * (-1 / 5040 + s * (1 / 362880 + s * (-1 / 39916800)))
    cosine = 1 / 24 + s * (-1 / 720 + s * (1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600))))
    sine, cosine = half * (1.0 + s * (-1 / 6 + s * sine)), 1.0 + s * (-1 / 2 + s * cosine)
    return radius * (2.0 * sine * cosine), radius * (cosine * cosine - sine * sine)


@kernel
def fill_normals(keys: Indices, normals: Singles) -> None:
    """A column for each key. The number of rows is even."""
    half = normals.shape[0] // 2
    for pair in range(half):
        first, second = normals[pair], normals[half + pair]  # Interleaved, it would not vectorise.
        for j in range(keys.size):
            first[j], second[j] = normal_pair(keys[j], pair)


@scalar
def chi_square(key: int, df: float) -> float:
    """By the method of Marsaglia and Tsang (2000), for a finite df of 2 or more."""
    centre, count = 0.5 * df - 1.0 / 3.0, 0
    while True:
        normal = normal_pair(key, count)[0]
        cube, chance = (1.0 + normal / math.sqrt(9.0 * centre)) ** 3, uniform(key, count + 1)
        if cube > 0.0 and (
            chance < 1.0 - 0.0331 * normal**4
            or math.log(chance) < 0.5 * normal**2 + centre * (1.0 - cube + math.log(cube))
        ):
            return 2.0 * centre * cube
        count += 2
