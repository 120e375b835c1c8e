"""The observed information of a fit, where its likelihood is regular enough to trust it.

Parameters are mapped to the whole line (logs of positive ones, logits of bounded ones), where
the log-likelihood is nearer a quadratic and an interval cannot leave the domain.
"""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import expit, logit

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Distribution
from ..core.domain import Domain
from ..core.interface import domains
from ..estimation.model import Model
from ..estimation.sample import Sample

# A finite-difference step lowers the log-likelihood by about this much, which is far above
# rounding error and still in the quadratic region.
_DROP = 1e-4
_LARGEST_GAIN = 0.01  # A Newton step that promises more shows that the fit is no maximum.
# Two standard errors from its maximum, a quadratic log-likelihood has dropped by 2. The normal
# approximation is trusted only if the true drop is within this factor of that.
_QUADRATIC_WITHIN = 2.5


class IrregularError(ValueError):
    """A method of finding errors does not apply to this fit. The message gives the reason."""


def _to_line(value: float, domain: Domain) -> float:
    if value in (domain.low, domain.high):
        raise IrregularError("a parameter is on an edge of its domain")
    if domain.low == -math.inf:
        return value
    if domain.high == math.inf:
        return math.log(value - domain.low)
    return float(logit((value - domain.low) / (domain.high - domain.low)))


def _from_line(point: float, domain: Domain) -> float:
    if domain.low == -math.inf:
        return point
    if domain.high == math.inf:
        return domain.low + math.exp(min(point, 700.0))
    return domain.low + (domain.high - domain.low) * float(expit(point))


class Unconstrained:
    """A fit's free parameters on the whole line. Only smooth maximum-likelihood fits have them."""

    def __init__(self, model: Model, dist: Distribution) -> None:
        if not model.family.smooth:
            raise IrregularError("its likelihood has kinks or jumps")
        if type(dist) is not model.family.law:
            raise IrregularError("it is a limit of the family")
        if model.options.get("method", "mle") not in ("mle", "em"):
            raise IrregularError("it is not a maximum-likelihood fit")
        preset = model.estimator.preset
        held = model.search.constraints.names | preset.keys()
        self._free = {name: of for name, of in domains(dist).items() if name not in held}
        if len(self._free) != model.estimator.nparams or None in preset.values():
            raise IrregularError("not every parameter is found by maximising the likelihood")
        self._model, self._dist = model, dist

    def point(self, params: Mapping[str, float]) -> Vector:
        return np.array([_to_line(params[name], domain) for name, domain in self._free.items()])

    def law(self, point: Vector) -> Distribution | None:
        """None outside the family."""
        params = self._dist.params
        for (name, domain), coordinate in zip(self._free.items(), point.tolist(), strict=True):
            params[name] = _from_line(coordinate, domain)
        self._model.search.constraints.tie(params)
        try:
            return type(self._dist)(*params.values())
        except ValueError:
            return None


def _step_along(drop: Callable[[Vector], float], axis: Vector) -> Vector:
    """The finite-difference step along `axis` that lowers the log-likelihood by about `_DROP`."""
    step = 1e-3 * axis
    for _ in range(100):
        fall = 0.5 * (drop(step) + drop(-step))
        if 0.25 * _DROP < fall < 4.0 * _DROP:
            return step
        step = step * max(math.sqrt(_DROP / max(fall, 1e-4 * _DROP)), 1e-3)
    raise IrregularError("the likelihood is flat in a parameter")


def _derivatives(drop: Callable[[Vector], float], steps: Matrix) -> tuple[Vector, Matrix]:
    """The gradient and Hessian of `drop` at 0, in units of the rows of `steps`."""
    ahead, behind = (np.array([drop(sign * step) for step in steps]) for sign in (1.0, -1.0))
    hessian = np.diag(ahead + behind)
    for i, j in itertools.combinations(range(len(steps)), 2):
        both = drop(steps[i] + steps[j]) + drop(-steps[i] - steps[j])
        hessian[i, j] = hessian[j, i] = 0.5 * (both - hessian[i, i] - hessian[j, j])
    return 0.5 * (ahead - behind), hessian


class Information(Unconstrained):
    """The normal approximation to the distribution of an estimate. Offsets are from the fit.

    Raises `IrregularError` if the likelihood is not curved about a maximum.

    Attributes:
        steps: Small offsets, one for each free parameter.
        covariance: In units of the steps.
    """

    def __init__(self, model: Model, dist: Distribution, status: str, sample: Sample) -> None:
        super().__init__(model, dist)
        if status != "ok":
            raise IrregularError(f"its status is {status!r}")
        self._origin, self._sample = self.point(dist.params), sample
        self._at_fit, size = sample.terms(dist), self._origin.size
        self.steps = np.diag([_step_along(self.drop, axis).sum() for axis in np.eye(size)])
        gradient, hessian = _derivatives(self.drop, self.steps)
        if not np.isfinite(hessian).all() or (np.linalg.eigvalsh(hessian) < 1e-6 * _DROP).any():
            raise IrregularError("the likelihood is flat along a ridge")
        self.covariance = np.linalg.inv(hessian)
        if 0.5 * gradient @ self.covariance @ gradient > _LARGEST_GAIN:
            raise IrregularError("it is not at a maximum of the likelihood")

    def moved(self, offset: Vector) -> Distribution | None:
        return self.law(self._origin + offset)

    def drop(self, offset: Vector) -> float:
        """How far the log-likelihood has fallen there."""
        law = self.moved(offset)
        fall = math.inf if law is None else float(np.sum(self._at_fit - self._sample.terms(law)))
        return fall if math.isfinite(fall) else math.inf

    def check_quadratic(self) -> None:
        """Raises `IrregularError` where the normal approximation is poor."""
        reaches = 2.0 * (self.covariance / np.sqrt(np.diag(self.covariance))[:, None]) @ self.steps
        for reach in (*reaches, *-reaches):
            if not 2.0 / _QUADRATIC_WITHIN < self.drop(reach) < 2.0 * _QUADRATIC_WITHIN:
                raise IrregularError("its log-likelihood is far from quadratic")

    def stretch(self, offset: Vector, fall: float) -> Vector:
        """The multiple of `offset` where the log-likelihood has fallen by `fall`, if it is near."""
        for _ in range(4):  # Few are needed, as the root of the drop is close to linear.
            factor = math.sqrt(fall / max(self.drop(offset), 0.25 * fall))
            offset = offset * max(factor, 0.5)
        return offset
