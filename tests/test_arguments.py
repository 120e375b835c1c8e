"""Declared constraints: what each accepts, and that its error names the argument."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from heavytails.arguments import Integer, Interval, Options, command_line_spelling, option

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


def test_a_commands_threads_spell_options_as_flags_until_it_ends():
    with command_line_spelling(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(option, "max_gap", 3).result() == "--max-gap 3"
        assert option("percent", True) == "--percent"
    assert option("max_gap", 3) == "max_gap=3 (--max-gap 3)"
