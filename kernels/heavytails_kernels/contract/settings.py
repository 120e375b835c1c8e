"""A fit kernel's options are a vector of floats, at indices that the kernel's module names."""

from collections.abc import Mapping


def in_slots(options: Mapping[int, float]) -> tuple[float, ...]:
    """The settings that hold each option in its slot. No slot may be left out."""
    return tuple(float(options[slot]) for slot in range(len(options)))
