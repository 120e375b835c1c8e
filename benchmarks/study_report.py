"""The size of the S&P panel's report, and the time it takes to write."""

import time

import pytest

import heavytails as ht
from tests.shared_data import data_path

from .harness import record


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize("with_backtest", [False, True])
def test_the_sp_report(with_backtest, tmp_path):
    returns = ht.read_returns(data_path("panels/sp500_adjusted_close_2000_2012.csv.gz"))
    table, path = ht.fit_many(returns), tmp_path / "report.html"
    # The filter moves every forecast daily, so rare refits leave the page's size as it would be.
    tested = ht.backtest(returns, filter="ewma", refit_every=1000) if with_backtest else None
    started = time.process_time()
    ht.write_report(table, path, data=returns, backtest=tested, percent=True)
    detail = f"written in {time.process_time() - started:.1f} s of CPU"
    name = f"report on 589 series{' with a backtest' * with_backtest}, MB"
    record(name, path.stat().st_size / 1e6, 20.0, at_most=True, detail=detail)
