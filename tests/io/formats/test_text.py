"""The fast path for delimited text."""

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


def closes(name, rows=slice(None)):
    return SHORT[name].rename("Close")[rows].to_csv()


def test_files_of_one_header_may_still_differ(write):
    """The form of one file is tried on the next."""
    texts = [closes("A"), closes("B").replace(f",{SHORT['B'].iloc[9]}\n", ",null\n") + "Total,1\n"]
    texts += [dated([10.5, "NA", 11.5, 12.5], header="Date,Close", start=SHORT.index[0])]
    paths = [write(text, f"{at}.csv") for at, text in enumerate(texts)]
    together = ht.read_returns(paths)
    for path in paths:
        assert together[path.stem].dropna().equals(ht.read_returns(path)[path.stem].dropna())


def test_numeric_tickers_keep_their_zeros(read):
    text = "date,code,close\n" + "".join(
        f"2024-01-0{day},{code},{10 + day}\n" for day in (1, 2) for code in ("0700", "0005")
    )
    assert read(text).columns.tolist() == ["0700", "0005"]


def test_tickers_stay_text_in_a_large_long_table(read):
    prices = random_prices(0, ["NA", "0700", *(f"S{at}" for at in range(48))], rows=1000)
    prices.iloc[5, 0] = float("nan")
    long = prices.reset_index().melt("Date", var_name="ticker", value_name="close")
    text = long.to_csv(index=False, na_rep="NA")
    assert len(text) > 1 << 20
    assert_same(read(text), log_returns(prices))
