"""Rachev and SenGupta's (1993) tests of Laplace against the Laplace-Weibull mixture."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..arguments import DEFAULT_ZEROS, Options
from ..core.distribution import RandomState
from ..core.domain import POSITIVE, Domain
from ..data.series import as_series
from ..data.sorting import treat_zeros
from ..errors import DataError, DataWarning
from ..estimation.resampling import resampling
from ..families.parts.centred import loc_setting
from ._inputs import varying_values
from ._mixture_simulated import NullModel, run_test

# The sets of known parameters that each method has a form for. `scale` may stand for `mu`.
_FORMS = {
    "lr": ("", "pi", "lam"),
    "wald": ("pi",),
    "lmp": ("lam mu gamma", "lam"),
    "c_alpha": ("mu gamma",),
    "davies": ("lam gamma", "gamma", ""),
    "score": ("",),
    "lmmpu": ("pi lam", "pi mu", "lam", "mu"),
    "p3": ("",),
}
_DOMAINS = {
    "pi": Domain(0.0, 1.0),
    "lam": POSITIVE,
    "mu": POSITIVE,
    "scale": POSITIVE,
    "gamma": Domain(1.0, 100.0, "(]"),
}
_BOUNDS = ("gamma_min", "gamma_max", "scale_floor", "laplace_floor")
_FITTED = ("lr", "wald", "p3")  # The methods that fit the mixture.
_LEAST_SIZE = 10


class MixtureTest(NamedTuple):
    """A test of no mixture. A small `pvalue` speaks against the Laplace distribution.

    Attributes:
        statistic: Large values reject.
        pvalue: The chance of one as large under the Laplace distribution.
        method: The test's name.
        known: The parameters that were taken as known.
        null_law: "normal", "davies" (an upper bound on the p-value) or "monte_carlo".
        nobs: How many values were tested, which leaves out stale zeros.
        loc: The centre.
        zeros: How many values equalled `loc`, and were spread.
    """

    statistic: float
    pvalue: float
    method: str
    known: dict[str, float]
    null_law: str
    nobs: int
    loc: float
    zeros: int


def _known_parameters(method: str, **given: float | None) -> dict[str, float]:
    known = {
        name: _DOMAINS[name].check(name, value)
        for name, value in given.items()
        if value is not None
    }
    if "mu" in known and "scale" in known:
        raise ValueError("give mu or scale, not both: mu is scale ** -gamma")
    names = {"mu" if name == "scale" else name for name in known}
    if method == "lmp" and names == {"lam", "mu"} and math.isclose(known["lam"], _rate(known)):
        return known  # The test for gamma, with its premise lam = mu spelt out.
    if names not in [set(form.split()) for form in _FORMS[method]]:
        forms = " or ".join(f"({', '.join(form.split()) or 'nothing'})" for form in _FORMS[method])
        raise ValueError(
            f"method {method!r} takes as known {forms}; got ({', '.join(known) or 'nothing'})"
        )
    return known


def _rate(known: Mapping[str, float]) -> float:
    """1 / the Weibull scale. Without a gamma it is the null's, 1, at which mu is that rate."""
    if "scale" in known:
        return 1.0 / known["scale"]
    return float(known["mu"] ** (1.0 / known.get("gamma", 1.0)))


def _count_zeros(offsets: Vector) -> int:
    """The number of zeros, which must be at most half. It warns of many ties at any value."""
    zeros = int(np.count_nonzero(offsets == 0.0))
    if 2 * zeros > offsets.size:
        raise DataError(
            f"{zeros} of the {offsets.size} values ({zeros / offsets.size:.1%}) equal loc, too "
            "many to treat as rounded. The test is for continuous data."
        )
    ties = int(np.unique_counts(offsets).counts.max())
    if ties > max(0.1 * offsets.size, 1):
        warnings.warn(
            f"{ties} of the {offsets.size} values ({ties / offsets.size:.1%}) are equal. The test "
            "is for continuous data, and may reject for that alone.",
            DataWarning,
            stacklevel=3,
        )
    return zeros


def mixture_test(
    x: Any,
    method: str = "lr",
    *,
    pi: float | None = None,
    lam: float | None = None,
    mu: float | None = None,
    scale: float | None = None,
    gamma: float | None = None,
    loc: float | str = "median",
    level: float = 0.05,
    resamples: int = 999,
    random_state: RandomState = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
    **bounds: float,
) -> MixtureTest:
    """Test whether values are Laplace, against a Laplace-Weibull mixture.

    The parameters of `LaplaceWeibull` that are given are taken as known, in the data's units. Which
    are given picks the form of the test. Where volatility clusters, the p-value allows for that.

    Args:
        x: One series. Missing values are dropped, zeros are treated as by `zeros="auto"` in `fit`,
            and other values equal to `loc` are spread.
        method: "lr", the likelihood ratio, is the one to use when nothing is known. The others are
            "wald", "lmp", "c_alpha", "davies", "score", "lmmpu" and "p3".
        pi: The Laplace part's weight.
        lam: Its rate.
        mu: The Weibull part's rate, scale^-gamma; without `gamma`, 1 / scale.
        scale: Its scale, in place of `mu`.
        gamma: Its shape, above 1.
        loc: The centre, or "median".
        level: The size at which "lmmpu" with a known `pi` is made unbiased.
        resamples: How many Laplace samples give a Monte Carlo p-value.
        random_state: Their seed. Independent series of one length share the simulation.
        n_jobs: The number of threads, which changes no result; -1 is one for each core.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook.
        **bounds: The fit's bounds, such as `gamma_max`, for "lr", "wald" and "p3".

    Returns:
        A `MixtureTest`, whose small `pvalue` speaks against the Laplace distribution.

    Raises:
        DataError: The series cannot be tested; the message says why, and what to do.
        ValueError: The method has no form for these known parameters.

    Examples:
        >>> x = ht.LaplaceWeibull(0.7, 1.0, 1.0, 2.0).rvs(2000, random_state=0)
        >>> ht.mixture_test(x, "score").pvalue < 0.01
        True
    """
    Options(_FORMS).check("method", method)
    known = _known_parameters(method, pi=pi, lam=lam, mu=mu, scale=scale, gamma=gamma)
    for option in bounds:
        if option not in _BOUNDS or method not in _FITTED:
            raise TypeError(
                f"method {method!r} has no option {option!r}; "
                f"'lr', 'wald' and 'p3' take {', '.join(_BOUNDS)}"
            )
    level = Domain(0.005, 0.5, "[]").check("level", level)
    plan, centre = resampling(resamples, random_state, n_jobs, progress), loc_setting(loc)

    given, median = as_series(x), math.isnan(centre)
    treated = treat_zeros(given, DEFAULT_ZEROS)
    values = varying_values(treated, _LEAST_SIZE, "a test of no mixture")
    centre = float(np.median(values)) if median else centre
    offsets, zeros = values - centre, _count_zeros(given[~np.isnan(treated)] - centre)
    lam = known.get("lam", 1.0 / float(np.abs(offsets).mean()))
    has_mu = bool(known.keys() & {"mu", "scale"})
    known_rate = "lam" if "lam" in known else "mu" if has_mu else None
    options = tuple(sorted(bounds.items()))
    null = NullModel(method, values.size, median, known.get("pi"), known_rate, level, options)
    if "gamma" in known:
        null = null._replace(gamma=known["gamma"], scale=lam / _rate(known) if has_mu else None)
    rate = _rate(known) if known_rate == "mu" else lam
    statistic, pvalue, null_law = run_test(rate * offsets, null, plan)
    if math.isnan(statistic):
        raise DataError(
            "The statistic is out of the range of floating point. Check that the known "
            "parameters are in the data's units, and the series for a wild value."
        )
    return MixtureTest(statistic, pvalue, method, known, null_law, values.size, centre, zeros)
