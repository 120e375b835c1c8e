"""Declared constraints: what each accepts, and that its error names the argument."""

import math

import numpy as np
import pytest

from heavytails.arguments import Integer, Interval, Options

CASES = [
    (Integer(2, 9), [2, 9, np.int32(3)], [1, 10, 2.0, True, "3", None]),
    (Interval(0.0, 1.0, "(]"), [1, 0.5, np.float32(0.25)], [0, 1.5, math.nan, True, "1", 10**400]),
    (Options(["a", "b"]), ["a", "b"], ["A", "", None, ["a"]]),
]


@pytest.mark.parametrize(("constraint", "good", "bad"), CASES)
def test_a_constraint_gives_plain_values_and_refuses_others(constraint, good, bad):
    checked = [constraint.check("depth", value) for value in good]
    assert checked == good
    assert {type(value) for value in checked} <= {int, float, str}
    for value in bad:
        with pytest.raises(ValueError, match="depth"):
            constraint.check("depth", value)
