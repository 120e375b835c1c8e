"""What a ranking of the default families cannot tell. `docs/trust.md` gives these figures."""

import numpy as np
import pytest

import heavytails as ht
from heavytails.fitting.views.table_summary import TableSummary
from tests.shared_data import sp500_returns

from .harness import record

SAMPLES = 200

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


def winners(x, criterion="bic", **options):
    return ht.fit_many(x, **options).best(criterion)["family"]


def note(name, count, of):
    shares = ", ".join(f"{family} {won}" for family, won in of.value_counts().items())
    record(name, count, detail=shares)


@pytest.mark.parametrize("family", ["gnl", "laplace_weibull"])
@pytest.mark.parametrize("size", [500, 2500])
def test_how_often_the_true_family_wins(family, size):
    """The truths are the fits to 200 of the panel's stocks, one sample from each."""
    stocks = dict(list(sp500_returns().items())[: 2 * SAMPLES : 2])
    table = ht.fit_many(stocks, family)
    laws = [table[key].dist for key in table if table[key].params]
    won = winners([law.rvs(size, seed) for seed, law in enumerate(laws)])
    note(f"BIC finds a true {family}, {size} values, %", 100 * np.mean(won == family), won)


def test_ties():
    table = ht.fit_many(sp500_returns())
    won, tied = table.best()["family"], TableSummary(table).tied
    for family, wins in won.value_counts().head(2).items():
        record(f"Tied wins of {family}", np.sum(tied[won == family]), detail=f"of {wins}")


@pytest.mark.parametrize("df", [3, 4, 6])
def test_a_dpus_indices_on_t_samples(df):
    x = np.random.default_rng(df).standard_t(df, (2500, SAMPLES))
    indices = ht.fit_many(x, "dpu").params("dpu")[["m", "n"]]
    record(f"Median DPU index of t({df})", float(np.median(indices)))
