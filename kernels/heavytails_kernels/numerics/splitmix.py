"""Random numbers by their position in a stream, so that no result depends on the order of work."""

import numpy as np

from ..jit.decorators import scalar


@scalar
def random_bits(seed: int, position: int) -> np.uint64:
    """64 bits of the SplitMix64 stream (Steele, Lea and Flood, 2014)."""
    bits = np.uint64(seed) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@scalar
def uniform(seed: int, position: int) -> float:
    """The same as a number in [0, 1)."""
    return float(np.int64(random_bits(seed, position) >> np.uint64(11))) * 2.0**-53
