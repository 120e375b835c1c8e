"""Numbers such as -99.99 that stand for a missing value."""

import pytest

from tests.io.tables import dated, strict, warns_of

pytestmark = strict


@pytest.mark.parametrize("code", [-44, -55, -99, -99.9, -999, -9999.99, -999999, 999.99, 99999])
def test_codes_for_missing_returns(read, code):
    with warns_of("missing_code"):
        assert read(dated([1.5, code, -2.5, 0.5]))["A"].count() == 3


def test_ordinary_numbers_of_a_codes_shape_are_kept(read):
    assert read(dated([30, -44, -25, 12, 999, 400]), kind="returns")["A"].count() == 6


def test_a_code_for_missing_is_reported_unless_the_file_declares_it(read):
    text = dated([0.5, -99.99, -0.25])
    with warns_of("missing_code", match=r"A 2024-01-02 \(-99.99, 1 "):
        assert read(text)["A"].count() == 2
    assert read("Missing data are shown as -99.99.\n\n" + text)["A"].count() == 2
    assert read(text, missing=[])["A"].count() == 3
