"""The size and power of each test of no mixture, at the 5% level on 500 values."""

import numpy as np
import pytest

import heavytails as ht
from tests.volatility.simulated import clustered_chances

from .harness import record

LENGTH, NULL_SAMPLES, OTHER_SAMPLES, RESAMPLES = 500, 4000, 500, 3999

# Each has lam = 1, as the null does, so that a known rate is true of the Laplace part throughout.
BUMP = ht.LaplaceWeibull(0.852, 1.0, 3.755, 5.07)  # Rachev and SenGupta (1993), table 1.
ALTERNATIVES = {
    "bump": BUMP,
    "body": ht.LaplaceWeibull(0.7, 1.0, 1.0, 2.0),
    "tail": ht.LaplaceWeibull(0.13, 1.0, 0.4, 1.1),  # As is usual for a stock's daily returns.
}
FORMS = [
    ("lr", {}),
    ("lr", {"loc": 0}),
    ("lr", {"pi": 0.5}),
    ("lr", {"lam": 1}),
    ("wald", {"pi": 0.5}),
    ("lmp", {"lam": 1, "scale": 1, "gamma": 2}),
    ("lmp", {"lam": 1, "scale": BUMP.scale, "gamma": BUMP.gamma}),
    ("lmp", {"lam": 1}),
    ("c_alpha", {"scale": 1, "gamma": 2}),
    ("c_alpha", {"scale": BUMP.scale, "gamma": BUMP.gamma}),
    ("davies", {"lam": 1, "gamma": 2}),
    ("davies", {"lam": 1, "gamma": BUMP.gamma}),
    ("davies", {"gamma": 2}),
    ("davies", {"gamma": BUMP.gamma}),
    ("davies", {}),
    ("score", {}),
    ("lmmpu", {"pi": 0.5, "lam": 1}),
    ("lmmpu", {"pi": 0.5, "mu": 1}),
    ("lmmpu", {"lam": 1}),
    ("lmmpu", {"mu": 1}),
    ("p3", {}),
]


def percent_rejected(law, count, method, known):
    samples = law.rvs((count, LENGTH), random_state=1)
    options = known | {"resamples": RESAMPLES, "progress": False}
    return 100 * np.mean([ht.mixture_test(x, method, **options).pvalue <= 0.05 for x in samples])


@pytest.mark.parametrize(("method", "known"), FORMS)
def test_size_and_power(method, known):
    size = percent_rejected(ht.Laplace(0.0, 1.0), NULL_SAMPLES, method, known)
    powers = ", ".join(
        f"{name} {percent_rejected(law, OTHER_SAMPLES, method, known):.0f}%"
        for name, law in ALTERNATIVES.items()
    )
    name = f"{method}({', '.join(f'{key}={value}' for key, value in known.items())})"
    detail = f"size {size:.1f}%; power: {powers}"
    # Sizes should lie from 2.5% to 6.5%.
    record(f"{name}: size, points off 4.5%", abs(size - 4.5), 2, at_most=True, detail=detail)


@pytest.mark.parametrize("length", [10, 11, 31, 1000, 1001])
def test_size_at_other_lengths(length):
    """With the default resamples and seed, on values that are not centred on 0."""
    samples = ht.Laplace(0.3, 1.0).rvs((1000, length), random_state=2)
    sizes = [
        100 * np.mean([ht.mixture_test(x, method, **known).pvalue <= 0.05 for x in samples])
        for method, known in FORMS
        if "loc" not in known
    ]
    detail = "each form: " + " ".join(f"{size:.1f}" for size in sizes)
    record(f"mean size on {length} values, %", np.mean(sizes), detail=detail)


@pytest.mark.parametrize(("alpha", "beta"), [(0.08, 0.90), (0.06, 0.935)])
def test_size_where_volatility_clusters(alpha, beta):
    """2,500 Laplace values with the ranks of GARCH returns."""
    samples = ht.Laplace(0.0, 1.0).ppf(clustered_chances(600, 2500, 2, alpha=alpha, beta=beta))
    pvalues = [
        ht.mixture_test(x, resamples=19, random_state=seed).pvalue for seed, x in enumerate(samples)
    ]
    record(f"lr under GARCH({alpha}, {beta}): size, %", 100 * np.mean(np.array(pvalues) <= 0.05))
