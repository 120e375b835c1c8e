"""Standard errors and confidence intervals, for parameters and for risk figures."""

import contextlib
import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..arguments import Options
from ..core.arguments import check_levels
from ..core.distribution import Distribution
from ..core.domain import Unit
from ..core.interface import affine_rows, domains, from_row, tail_risk, to_row
from ..estimation.model import Model
from ..estimation.resampling import Resampling, refitting, resample
from ..estimation.results import Results
from ..estimation.sample import Sample
from .information import Information, IrregularError
from .profile import widen_to_profile
from .serial import needs_garch, why_no_garch

if TYPE_CHECKING:
    import pandas as pd

METHODS = Options(("auto", "information", "bootstrap", "block", "garch"))
_ONE_SIGMA = float(2.0 * ndtr(1.0) - 1.0)

Levels = ArrayLike | None  # Of VaR or of shortfall.


class Uncertainty(NamedTuple):
    """An entry for each parameter, then for each risk figure."""

    names: list[str]
    estimate: Vector
    stderr: Vector
    lower: Vector
    upper: Vector
    resamples: Indices  # How many refits an entry rests on; 0 for the information.
    method: str
    reason: str  # Why "auto" took the bootstrap.

    def errors(self) -> "pd.Series[float]":
        """What `Fit.stderr` returns."""
        import pandas as pd

        index = pd.Index(self.names, name="parameter")
        errors = pd.Series(self.stderr, index, name=f"stderr by {self.method}")
        errors.attrs["method"] = self.method
        return errors

    def intervals(self) -> "pd.DataFrame":
        """What `Fit.confint` returns."""
        import pandas as pd

        names = ("estimate", "lower", "upper", "method", "resamples")
        columns = {name: getattr(self, name) for name in names}
        frame = pd.DataFrame(columns, pd.Index(self.names, name="quantity"))
        frame.attrs["method"] = self.method
        return frame


def with_bounds_held(model: Model, dist: Distribution) -> Model:
    """The model, with any bounds that a rule set beyond the sample's ends as if they were given.

    They estimate nothing: by the same rule every resample would get narrower ones and a worse fit.
    Intervals could then miss the estimate itself, and tests would pass a fit that misses the data.
    """
    if all(model.estimator.preset[name] is not None for name in model.family.bounds):
        return model
    return Model(model.name, model.options | {"margin": None, "bounds": dist.support()})


def _distinct(levels: Levels) -> list[float]:
    return list(dict.fromkeys(check_levels(() if levels is None else levels).ravel().tolist()))


def risk_names(value_at_risk: Levels, shortfall: Levels) -> list[str]:
    names = [f"value_at_risk_{level}" for level in _distinct(value_at_risk)]
    return names + [f"expected_shortfall_{level}" for level in _distinct(shortfall)]


class _Quantities:
    """What is reported of a distribution, in the user's units: parameters, then risk figures."""

    def __init__(
        self, fit: Results, sample: Sample, value_at_risk: Levels, shortfall: Levels
    ) -> None:
        self.dist, self.sample = fit.dist(), sample
        first, second = _distinct(value_at_risk), _distinct(shortfall)
        # A stale day is no loss, so the distribution must supply the whole tail on the other days.
        tails = (1.0 - np.array([*first, *second], float)) / (1.0 - fit.stale_share[0])
        self.nparams = len(domains(self.dist))
        # Where the tail reaches the stale days, the risk is not that of the fitted distribution.
        shift, scale = sample.units
        reaches = (fit.stale_zeros[0] > 0) & (tails >= self.dist.cdf(-shift / scale))
        self.undefined = self.nparams + np.flatnonzero(reaches | fit.has("looks_like_prices"))
        self._tails, self._split = np.where(reaches, 0.25, tails), len(first)
        self.names = [*domains(self.dist), *risk_names(value_at_risk, shortfall)]
        self.estimate = self.of_one(self.dist)

    def of_one(self, dist: Distribution) -> Vector:
        found: Vector = self.of([dist])[0]
        return found

    def of(self, dists: Sequence[Distribution], converted: bool = False) -> Matrix:
        """As (dists, quantities). They are of one class, and of residuals unless `converted`."""
        law, params = type(dists[0]), np.array([to_row(dist) for dist in dists])
        if not converted and self.sample.units != (0.0, 1.0):
            params = affine_rows(law, params, *self.sample.units)
        thresholds, shortfalls = np.empty((2, len(dists), self._tails.size))
        if self._tails.size:
            thresholds, shortfalls = tail_risk(law, params, self._tails, False)
        if law is not type(self.dist):  # A limiting class's parameters mean other things.
            params = np.full((len(dists), self.nparams), np.nan)
        return np.hstack([params, thresholds[:, : self._split], shortfalls[:, self._split :]])


def _from_information(information: Information, quantities: _Quantities, level: float) -> Matrix:
    """Each quantity's standard error by the delta method, and its interval, as (3, quantities).

    The ends lie along the direction in which the quantity changes fastest. For a parameter they are
    Wald's, on the unconstrained scale. For a risk figure they are where the likelihood-ratio test
    rejects, since Wald's ends are too high for it in short samples.
    """
    estimate, quantile = quantities.estimate, float(ndtri(0.5 + 0.5 * level))

    def at(offset: Vector) -> Vector:
        law = information.moved(offset)
        if law is None:
            raise IrregularError("an interval reaches an edge of the family")
        return quantities.of_one(law)

    steps, covariance = information.steps, information.covariance
    nearby = np.array([[at(step), at(-step)] for step in steps]).reshape(-1, 2, estimate.size)
    stderr, lower, upper = np.zeros(estimate.size), estimate.copy(), estimate.copy()
    for index, (ahead, behind) in enumerate(nearby.T):
        if (ahead == behind).all() and math.isfinite(estimate[index]):
            continue  # It is held.
        if not (np.isfinite(ahead).all() and np.isfinite(behind).all()):
            raise IrregularError(f"{quantities.names[index]} is infinite at or near the fit")
        unit = np.abs(ahead - behind).max()  # Squares of the data's own unit could overflow.
        slope = (ahead - behind) / unit
        spread = math.sqrt(slope @ covariance @ slope)
        reach = quantile / spread * (covariance @ slope) @ steps
        ends = [-reach, reach]
        if index >= quantities.nparams:
            ends = [information.stretch(end, 0.5 * quantile**2) for end in ends]
        stderr[index] = 0.5 * unit * spread
        lower[index], upper[index] = (at(end)[index] for end in ends)
    if not ((lower <= estimate) & (estimate <= upper)).all():
        raise IrregularError("a risk figure is far from linear in the parameters")
    return np.array([stderr, lower, upper])


def _tail_rank(count: int, level: float) -> int:
    """The rank, from either end of `count` refits, at which an interval ends; 0 if too few."""
    return math.floor(0.5 * (1.0 - level) * (count + 1) + 1e-9)


def _central(ordered: Vector, level: float) -> tuple[float, float]:
    # No interpolation, since estimates on an edge can be infinite.
    rank = _tail_rank(ordered.size, level)
    return (float(ordered[rank - 1]), float(ordered[-rank])) if rank else (math.nan, math.nan)


def _from_refits(refits: Vector, level: float) -> tuple[float, float, float]:
    """One quantity's standard error and percentile interval.

    The error is half the central 68% range, which resists outliers.
    """
    ordered = np.sort(refits[~np.isnan(refits)])
    lower, upper = _central(ordered, level)
    if lower == upper:  # It is held.
        return 0.0, lower, upper
    low, high = _central(ordered, _ONE_SIGMA)
    return math.inf if math.isinf(low) or math.isinf(high) else 0.5 * (high - low), lower, upper


def _mirror_support_ends(dist: Distribution, lower: Vector, upper: Vector) -> None:
    """Reflect the interval of a support's end, whose estimate always lies inside the true end."""
    for index, (name, value) in enumerate(dist.params.items()):
        if domains(dist)[name].unit is Unit.LOCATION and value in dist.support():
            low, high = lower[index], upper[index]
            lower[index], upper[index] = min(low, 2.0 * value - high), max(high, 2.0 * value - low)


def _by_resampling(
    model: Model, quantities: _Quantities, plan: Resampling, level: float, method: str
) -> tuple[Matrix, Matrix]:
    """The errors and intervals as (3, quantities), and the refits as (resamples, quantities)."""
    if not _tail_rank(plan.resamples, level):
        raise ValueError(
            f"a {100 * level:.4g}% interval needs at least "
            f"{math.ceil(2.0 / (1.0 - level) - 1.0 - 1e-6)} resamples; got {plan.resamples}"
        )
    dist, sample = quantities.dist, quantities.sample

    def measure(_: Matrix, laws: Sequence[Distribution]) -> Matrix:
        return quantities.of(laws, converted=sample.refilter is not None)

    job = refitting(model, dist, sample, measure, len(quantities.names), method, for_intervals=True)
    ((_, refits),) = resample([job], plan)
    figures = np.column_stack([_from_refits(column, level) for column in refits.T])
    if sample.refilter is None:
        _mirror_support_ends(from_row(type(dist), quantities.estimate), *figures[1:])
    if method == "garch":  # A fit at a kink or a join can lie outside nearly all its refits.
        figures[1] = np.minimum(figures[1], quantities.estimate)
        figures[2] = np.maximum(figures[2], quantities.estimate)
    return figures, refits


def uncertainty(
    fit: Results,
    sample: Sample,
    plan: Resampling,
    method: str,
    level: float = _ONE_SIGMA,
    value_at_risk: Levels = None,
    expected_shortfall: Levels = None,
) -> Uncertainty:
    """For one fit to a sample: from the observed information where it holds, else by resampling."""
    METHODS.check("method", method)
    if not isinstance(level, numbers.Real):
        raise TypeError(f"level must be one confidence level, such as 0.95; got {level!r}")
    check_levels(level)
    quantities = _Quantities(fit, sample, value_at_risk, expected_shortfall)
    model, dist, names = fit.model, quantities.dist, quantities.names
    if sample.refilter is None or method == "information":  # Then resamples come from `dist`.
        model = with_bounds_held(model, dist)
    if method == "garch" and (obstacle := why_no_garch(sample)):
        raise IrregularError(
            f'method="garch" does not apply to this fit: {obstacle}. Use method="auto".'
        )
    used, reason = method if method in ("block", "garch") else "bootstrap", ""
    if method == "auto" and needs_garch(sample):
        used = "garch"
    elif method == "auto" and sample.refilter is not None:
        reason = "the filter has to be refitted too"
    elif method in ("auto", "information"):
        try:
            information = Information(model, dist, fit.status[0], sample)
            if method == "auto":
                information.check_quadratic()
            figures = _from_information(information, quantities, level)
            used, counts = "information", np.zeros(len(names), np.int64)
        except IrregularError as error:
            if method == "information":
                raise IrregularError(
                    f"The observed information does not apply to this {model.name} fit: {error}. "
                    'Use method="bootstrap".'
                ) from None
            reason = str(error)
    if used != "information":
        figures, refits = _by_resampling(model, quantities, plan, level, used)
        counts = np.count_nonzero(~np.isnan(refits), axis=0)
        # The level of one sigma asks for errors alone.
        if reason and sample.units == (0.0, 1.0) and level != _ONE_SIGMA:
            with contextlib.suppress(IrregularError):
                widen_to_profile(model, dist, sample, quantities.of_one, refits, figures[1:], level)
    if model is not fit.model:  # Bounds that a rule set have no error.
        figures[:, [names.index(name) for name in model.family.bounds]] = math.nan
    figures = np.vstack([quantities.estimate, figures])
    figures[:, quantities.undefined], counts[quantities.undefined] = math.nan, 0
    estimate, stderr, lower, upper = figures
    return Uncertainty(names, estimate, stderr, lower, upper, counts, used, reason)
