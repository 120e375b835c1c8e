"""Pearson's type IV."""

import math
from dataclasses import dataclass

from heavytails_kernels.families import pearson_iv as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.distribution import Distribution
from ..core.domain import LOCATION, REAL, SCALE, Domain
from ..core.family import Estimator, Family, Note
from .normal import Normal


@dataclass(frozen=True)
class PearsonIV(Distribution):
    """Pearson's type IV: a t with 2m - 1 degrees of freedom, skewed to the left if nu > 0.

    f(x) is proportional to (1 + z^2)^-m exp(-nu atan z), where z = (x - lam) / a.

    Parametrised as in Singh, van Dorp and Mazzuchi (2007).
    """

    m: float
    nu: float
    a: float = 1.0
    lam: float = 0.0

    _domains = {"m": Domain(0.5, math.inf), "nu": REAL, "a": SCALE, "lam": LOCATION}
    _kernels = kernels

    def mode(self) -> float:
        return self.lam - self.a * (0.5 * self.nu / self.m)

    def _tail_indices(self) -> tuple[float, float]:
        return 2.0 * self.m - 1.0, 2.0 * self.m - 1.0

    def _anchor(self) -> float:
        return self.mode()

    def _anchored_moment(self, order: int) -> float:
        # The recurrence that Pearson's differential equation gives, by parts.
        shift = self.a * (0.5 * self.nu / self.m)
        before, last = 0.0, 1.0
        for k in range(order):
            moment = k * (self.a**2 + shift**2) * before - 2.0 * (k + 1) * shift * last
            before, last = last, moment / (2.0 * self.m - k - 2.0)
        return last


_NOTES = {
    NORMAL_LIMIT: Note("normal_limit", "The best Pearson IV is at its limit, the normal law."),
    kernels.M_AT_FLOOR: Note("m_at_floor", f"m ended on its floor of {kernels.LEAST_M}."),
    kernels.INVERSE_GAMMA_LIMIT: Note(
        "inverse_gamma_limit",
        "The best Pearson IV is at its limit, the inverse gamma law (type V), which has one "
        "tail: the law is well determined, but nu and a are not.",
    ),
}


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=4, notes=_NOTES, least_size=5, microseconds=150.0)


FAMILIES = {
    "pearson_iv": Family(
        title="Pearson IV",
        law=PearsonIV,
        methods={"mle": _maximum_likelihood},
        limits=(Normal,),
        contains=("normal", "t"),
        symmetry={"nu": 0.0},
    )
}
