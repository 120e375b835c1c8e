"""Signs, currencies, percentages and marks for a missing value."""

import numpy as np
import pytest

from tests.io.tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict


@pytest.mark.parametrize("mark", ["#VALEUR!", "#¿NOMBRE?", "#N/D", "$ -", "- €", "n.a", "(null)"])
def test_missing_values_as_spreadsheets_of_any_language_write_them(read, mark):
    found = read(dated([10, mark, 11]))["A"].tolist()
    assert found == pytest.approx([np.nan, np.log(1.1)], nan_ok=True)


PRICES = random_prices(3, ["A", "B"], rows=120)


A, B = PRICES["A"], PRICES["B"]


@pytest.mark.parametrize("spelling", ["{} TRY", "{} TL", "{}円", "Rp{}", "HUF {}"])
def test_a_column_in_another_currency_is_not_left_out(read, spelling):
    assert_same(read(PRICES.assign(B=B.map(spelling.format)).to_csv()), log_returns(PRICES))


@pytest.mark.parametrize(
    ("cells", "header", "options", "expected"),
    [
        (["1.1%", "-2 %"], "date,A", {}, [0.011, -0.02]),
        (["1.1%", "-2%"], "date,A", {"percent": False}, [1.1, -2]),
        ([1.5, -2], "date,A (%)", {}, [0.015, -0.02]),
        (["1.5%", "-2%"], "date,A (%)", {}, [0.015, -0.02]),
        ([1.5, -2], "date,A", {}, [1.5, -2]),
        ([1.5, -2], "date,A", {"percent": True}, [0.015, -0.02]),
        (["(0.5)", "\u22121e-2", "+.25"], "date,A", {}, [-0.5, -0.01, 0.25]),
        ([0.1, -7, -0.2], "date,A", {"missing": -7}, [0.1, np.nan, -0.2]),
    ],
)
def test_signs_and_percent(read, cells, header, options, expected):
    found = read(dated(cells, header=header), **options).iloc[:, 0].tolist()
    assert found == pytest.approx(expected, rel=1e-15, nan_ok=True)
