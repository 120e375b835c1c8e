"""A distribution in the form that `scipy.stats.make_distribution` reads."""

import math
from typing import Any

import scipy.stats

from .distribution import Distribution


class _Adapter:
    __make_distribution_version__ = "1.16.0"
    # None are exposed: SciPy would take names such as `loc` for its own shift and scale.
    parameters = ()

    def __init__(self, law: Distribution) -> None:
        self._law = law
        self.support = {"endpoints": law.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf = law.pdf, law.logpdf
        self.cdf, self.logcdf, self.icdf = law.cdf, law.logcdf, law.ppf
        self.ccdf, self.logccdf, self.iccdf = law.sf, law.logsf, law.isf
        self.median, self.mode = law.median, law.mode

    def sample(self, shape: tuple[int, ...], *, rng: Any) -> Any:
        return self._law.rvs(shape, rng)

    def moment(self, order: float, kind: str) -> float:
        # Left to itself SciPy integrates, and finds finite values for infinite moments.
        law, whole = self._law, int(order)
        if kind == "raw" or whole == 0:
            return law.moment(whole)
        if kind == "central":
            return law._moment_about(None, whole) if math.isfinite(law.mean()) else math.nan
        return law._standardised_moment(whole)


def to_scipy(law: Distribution) -> Any:
    adapter: Any = _Adapter(law)
    return scipy.stats.make_distribution(adapter)()
