"""Where a table starts, below titles and rules."""

from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


def test_key_figures_above_the_header_are_no_rows(read):
    found = read("Symbol,ACME\nLast price,101.25\n52 week high,120.5\n\n" + PRICES.to_csv())
    assert_same(found, log_returns(PRICES))
    assert found.attrs["skipped"] == {"title rows": 4}


def test_the_rule_under_a_database_shells_header(read):
    head, rest = PRICES.to_csv(sep="|").split("\n", 1)
    assert_same(read(f"{head}\n------+-----+-----\n{rest}(120 rows)\n"), log_returns(PRICES))


def test_numeric_tickers_over_undated_returns_are_no_returns(read):
    returns = log_returns(random_prices(names=["10001", "10002", "7203"])).reset_index(drop=True)
    assert_same(read(returns.to_csv(index=False)), returns)
