"""The examples in the laws' docstrings."""

import doctest

import pytest

import heavytails as ht
from heavytails.families.registry import get_family


@pytest.mark.parametrize(
    "law", [ht.Distribution, *(get_family(name).law for name in ht.list_families())]
)
def test_examples_run(law):
    runner = doctest.DocTestRunner()
    results = [runner.run(test) for test in doctest.DocTestFinder().find(law, globs={"ht": ht})]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
