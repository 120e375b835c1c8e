"""A distribution in the form that `scipy.stats.make_distribution` reads."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.integrate
import scipy.special
import scipy.stats

from heavytails_kernels.jit.decorators import Vector

from .domain import Unit

_CUTS = 40.0 * np.linspace(-1.0, 1.0, 15) ** 3  # In log-odds.
_MOST_UNRESOLVED = 1e-6  # The entropy is NaN if more probability than this rounds onto a pole.


def _giving_arrays(function: Callable[[Any], Any]) -> Callable[[Any], Vector]:
    """SciPy assigns into what a formula returns, so a scalar must be an array too."""
    # SciPy puts it on a class, where a plain function would become a method.
    return staticmethod(lambda values: np.asarray(function(values)))


class _Adapter:
    __make_distribution_version__ = "1.16.0"
    # None are exposed: SciPy would take names such as `loc` for its own shift and scale.
    parameters = ()

    def __init__(self, law: Any) -> None:
        self._law = law
        self.support = {"endpoints": law.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf = map(_giving_arrays, (law.pdf, law.logpdf))
        self.cdf, self.logcdf, self.icdf = map(_giving_arrays, (law.cdf, law.logcdf, law.ppf))
        self.ccdf, self.logccdf, self.iccdf = map(_giving_arrays, (law.sf, law.logsf, law.isf))
        self.median, self.mode = law.median, law.mode

    def sample(self, shape: tuple[int, ...], *, rng: Any) -> Any:
        return self._law.rvs(shape, rng)

    def ilogcdf(self, log_p: Vector) -> Vector:
        return self._quantile(np.exp(log_p), -np.expm1(log_p))

    def ilogccdf(self, log_p: Vector) -> Vector:
        return self._quantile(-np.expm1(log_p), np.exp(log_p))

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        found: Vector = self._law._quantile(np.ravel(below), np.ravel(above))
        return found.reshape(np.shape(below))

    def moment(self, order: float, kind: str) -> Any:
        # Left to itself SciPy integrates, and finds finite values for infinite moments.
        law, whole = self._law, int(order)
        if kind == "raw" or whole == 0:
            return law.moment(whole)
        return law._central_moment(whole) if kind == "central" else law._standardised_moment(whole)

    def entropy(self) -> float:
        """The mean of -log f over the log-odds of the probability, in pieces between kinks.

        SciPy integrates over x, where it overlooks a peak as narrow as that of daily returns.
        """
        law = self._law
        centres = [
            law.params[name] for name, of in law._domains.items() if of.unit is Unit.LOCATION
        ]
        kinks = [law.mode(), law._anchor(), law.median(), *centres]
        cuts = np.union1d(_CUTS, np.clip(law.logcdf(kinks) - law.logsf(kinks), *_CUTS[[0, -1]]))
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > 1e-9]  # Too short a piece would give NaN.

        def terms(odds: Vector, is_unresolved: Vector) -> Vector:
            below, above = scipy.special.expit(odds), scipy.special.expit(-odds)
            x = self._quantile(below, above)
            height = np.array(law.logpdf(x))
            lost = ~np.isfinite(height)
            beside = law.logpdf(np.nextafter(x[lost], [[-np.inf], [np.inf]])).max(axis=0)
            height[lost] = np.where(np.isfinite(beside), beside, 0.0)
            return below * above * np.where(is_unresolved, lost, -height)

        both = np.array([[0.0], [1.0]])
        pieces = scipy.integrate.tanhsinh(
            terms, cuts[:-1], cuts[1:], args=(both,), atol=1e-12, minlevel=4, maxlevel=7
        )
        entropy, unresolved = np.sum(pieces.integral, axis=1)
        return float(entropy) if unresolved < _MOST_UNRESOLVED else math.nan

    def logentropy(self) -> complex:
        return complex(np.log(complex(self.entropy())))


def to_scipy(law: Any) -> Any:
    """SciPy's random variable for a `Distribution`."""
    adapter: Any = _Adapter(law)

    class Variable(scipy.stats.make_distribution(adapter)):  # type: ignore[misc]
        def __reduce__(self) -> Any:  # Pickle cannot find a class that is defined in a function.
            names = ("tol", "validation_policy", "cache_policy")
            return to_scipy, (law,), (None, {name: getattr(self, name) for name in names})

        def __repr__(self) -> str:
            return f"{law!r}.to_scipy()"

        __str__ = __repr__

    return Variable()
