"""Other libraries' fits of the rival families, with log-likelihoods in the data's units."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
from arch import arch_model

from .harness import Array


class PeerFit(NamedTuple):
    loglik: float
    params: tuple[float, ...]


def _scipy(law: Any) -> Callable[[Array], PeerFit]:
    def fit(x: Array) -> PeerFit:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                params = law.fit(x)
            except scipy.stats.FitError:
                return PeerFit(math.nan, ())
            return PeerFit(float(law.logpdf(x, *params).sum()), params)

    return fit


def _arch_skew_t(x: Array) -> PeerFit:
    """On returns times 100, as arch advises."""
    with warnings.catch_warnings(action="ignore"):
        model = arch_model(100 * x, vol="Constant", dist="skewt", rescale=False)
        result = model.fit(disp="off", show_warning=False)
    return PeerFit(result.loglikelihood + x.size * math.log(100), tuple(result.params))


# Our family, and the peer's name and fit.
PEERS = {
    "al": ("scipy.stats.laplace_asymmetric", _scipy(scipy.stats.laplace_asymmetric)),
    "skew_t": ("arch", _arch_skew_t),
    "johnson_su": ("scipy.stats.johnsonsu", _scipy(scipy.stats.johnsonsu)),
    "ged": ("scipy.stats.gennorm", _scipy(scipy.stats.gennorm)),
    "nig": ("scipy.stats.norminvgauss", _scipy(scipy.stats.norminvgauss)),
    "gh": ("scipy.stats.genhyperbolic", _scipy(scipy.stats.genhyperbolic)),
}
