import runpy
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import heavytails as ht
from tests.volatility.simulated import plain_variances, start_variance

SCRIPT = Path(__file__).parents[2] / "examples" / "backtest_study.py"
RETURNS = ht.example_returns()[["USD", "JPY"]].dropna().iloc[:700]
FORECASTS = {
    "normal": lambda z: -stats.norm.ppf(0.01, z.mean(), z.std()),
    "t": lambda z: -stats.t.ppf(0.01, *stats.t.fit(z / z.std())) * z.std(),
    "historical": lambda z: -np.sort(z)[4],
}


def plain_loss(x, forecast, filtered):
    """The mean quantile loss at 99% by SciPy, with a refit every 100 days."""
    margins = []
    for day in (500, 600):
        days, mu, sigma = x[day - 500 : day + 100], 0.0, np.ones(600)
        if filtered:
            start = start_variance(days[:500] - days[:500].mean())
            params = ht.fit(days[:500], "normal", filter="robust").filter_params
            mu, sigma = params["mu"], np.sqrt(plain_variances(days, start, **params, cap=25)[:600])
        margins.append(days[500:] + sigma[500:] * forecast(((days - mu) / sigma)[:500]) - mu)
    return np.mean(np.multiply(margins, 0.01 - np.less(margins, 0.0)))


def test_the_study_prints_the_losses_that_scipy_gives(capsys):
    runpy.run_path(str(SCRIPT))["study"](RETURNS, 500, 100)
    *filters, gains = capsys.readouterr().out.split("\nWins by BIC")[0].split("\n\n")

    def printed(table, family):
        words = table[table.index("\n0.990") :].split()
        return float(words[words.index(family) + 1])

    for family, forecast in FORECASTS.items():
        losses = np.array(
            [[plain_loss(x, forecast, on) for x in RETURNS.to_numpy().T] for on in (False, True)]
        )
        found = [printed(table, family) for table in filters]
        assert_allclose(found, 1e4 * losses.mean(axis=1), rtol=2e-3)
        assert_allclose(printed(gains, family), np.median(1 - losses[1] / losses[0]), atol=2e-3)
