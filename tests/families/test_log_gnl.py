"""The double Pareto-lognormal and log-GNL distributions."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery

INF = math.inf
INCOMES = ht.LogGNL(2.0, 0.5, 2.5, 1.4, 0.7)


def test_dpln_is_scipys():
    law, known = ht.DPLN(1.0, 0.6, 3.5, 1.5), scipy.stats.dpareto_lognorm(1.0, 0.6, 3.5, 1.5)
    x = np.geomspace(0.01, 200, 12)
    assert_allclose(law.logpdf(x), known.logpdf(x), atol=1e-10)
    assert_allclose(law.cdf(x), known.cdf(x), rtol=1e-9)
    assert_allclose([law.mean(), law.var(), law.skewness()], known.stats("mvs"), rtol=1e-10)
    assert law.kurtosis() == INF


@pytest.mark.parametrize("law", [ht.LogGNL(0.0, 0.4, 0.8, 2.0, 1.3), INCOMES], ids=str)
def test_battery(law):
    battery.run_all(law)


@pytest.mark.parametrize(("beta", "at_zero"), [(0.5, INF), (1.0, None), (2.0, 0.0)])
def test_density_at_zero_is_its_limit(beta, at_zero):
    law = ht.DPLN(0.3, 0.5, 2.0, beta)
    assert law.pdf(0.0) == pytest.approx(law.pdf(1e-30) if at_zero is None else at_zero)


@pytest.mark.parametrize(
    ("law", "gini"),
    [
        (ht.DPLN(1.0, 0.8, INF, INF), math.erf(0.4)),
        (ht.DPLN(1.0, 0.0, 1.05, INF), 1 / 1.1),
        (ht.DPLN(1.0, 0.0, INF, 2.0), 1 / 5),
        (ht.DPLN(1.0, 1e-4, INF, INF), math.erf(5e-5)),
    ],
)
def test_gini_of_the_lognormal_pareto_and_power_laws(law, gini):
    assert law.gini() == pytest.approx(gini, rel=1e-9)


@pytest.mark.parametrize("law", [INCOMES, ht.LogGNL(0.0, 0.0, 3.0, 2.0, 0.6)], ids=str)
def test_lorenz_curve_and_gini_against_quadrature(law):
    held = battery.integral(law, lambda x: x, high=law.ppf(0.4)) / law.mean()
    assert_allclose(law.lorenz([0.0, 0.4, 1.0]), [0.0, held, 1.0], rtol=1e-8)
    area = scipy.integrate.quad(law.lorenz, 0, 1, epsabs=1e-9, limit=200)[0]
    assert law.gini() == pytest.approx(1 - 2 * area, abs=1e-7)


def test_inequality_needs_a_mean():
    with pytest.raises(ValueError, match="alpha > 1"):
        ht.DPLN(0.0, 1.0, 0.9, 1.0).gini()


@pytest.mark.parametrize(("family", "of_logs"), [("dpln", "nl"), ("log_gnl", "gnl")])
@pytest.mark.parametrize("options", [{}, {"method": "em", "max_steps": 9}])
def test_fit_is_that_of_the_logs(family, of_logs, options):
    x = INCOMES.rvs(400, 0)
    fit, plain = ht.fit(x, family, **options), ht.fit(np.log(x), of_logs, **options)
    assert fit.params == pytest.approx(plain.params, rel=1e-6)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_a_pareto_fit_keeps_its_least_value_in_the_support(seed):
    x = 3e4 * (1 + np.random.default_rng(seed).pareto(2.0, 60)) ** np.linspace(0.2, 2, 60)
    fit = ht.fit(x, "dpln")
    assert "gamma_limit" in fit.flags
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


def test_values_that_are_not_positive_are_skipped():
    x = INCOMES.rvs(50, 0)
    table = ht.fit_many({"zero": np.append(x, 0.0), "signed": np.log(x) - 1, "good": x}, "dpln")
    assert [table[name, "dpln"].status for name in ("zero", "signed")] == ["skipped"] * 2
    assert table["good", "dpln"].loglik == ht.fit(x, "dpln").loglik
