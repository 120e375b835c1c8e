"""The words for what kernels report, and the fields that fill them in."""

from collections.abc import Mapping, Sequence
from typing import Any

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.samples.zeros import KEEP
from heavytails_kernels.volatility import recursion as kernels

from ..core.family import Note
from .doubts import TIES, USE_AUTO

REFUSALS = {
    result.TOO_FEW: Note(
        "too_few",
        "Too few values: there are {nobs} after dropping missing ones, and {family} needs at "
        "least {needed}. Give a longer series.",
    ),
    result.INFINITE: Note(
        "infinite",
        "The series holds an infinite value, as a price of 0 would give. "
        "Correct it, or make it NaN to have it dropped.",
    ),
    result.CONSTANT: Note(
        "constant",
        "All {nobs} values (100%) equal {tied_value:g}, so there is no spread to fit. "
        "Leave this series out.",
    ),
    result.TOO_MANY_TIES: Note(
        "too_many_ties", TIES + ": with so many ties the fit collapses onto that value. {tie_cure}"
    ),
    result.TOO_FEW_DISTINCT: Note(
        "too_few_distinct",
        "Only {distinct} of the {nobs} values are distinct (the commonest is {tied_share} of "
        "them), too few for {family}. Give more finely recorded data, or fit a simpler family.",
    ),
    result.OUTSIDE_SUPPORT: Note(
        "outside_support", "{family} needs positive values. For returns, choose another family."
    ),
    result.OUT_OF_RANGE: Note(
        "out_of_range",
        "The values are too large or too close together for floating point (beyond 1e140, or "
        "within 1e-140). Rescale them.",
    ),
    result.NO_FINITE_LIKELIHOOD: Note(
        "no_likelihood", "The search found no law with a finite likelihood. Try another family."
    ),
}
SHARED_NOTES = REFUSALS | {
    result.DEGENERATE: Note(
        "degenerate",
        "Only a floor on the parameters keeps the likelihood from running away on a spike, "
        "so do not use this fit.",
    )
}
NOT_CONVERGED_MESSAGE = "The search stopped before it converged, so the maximum may be higher."

FILTER_NOTES = REFUSALS | {
    result.TOO_FEW: Note(
        "too_few",
        "Too few values: there are {nobs} after dropping missing ones, and the {filter} filter "
        "needs at least {least}. Give a longer series.",
    ),
    kernels.STALE: Note(
        "too_many_ties",
        "{zeros} of the {nobs} values ({zero_share}) equal 0: with so many ties the residuals of "
        "the {filter} filter form a spike. {zero_cure}",
    ),
    kernels.NO_VARIANCE: Note(
        "zero_volatility",
        "The {filter} filter's variance reaches 0 on a run of values equal to its mean. "
        "{zero_cure}",
    ),
    result.DEGENERATE: Note(
        "degenerate",
        "The {filter} filter's variance collapses to a tiny share of the sample's, as on a "
        "run of stale prices, so do not use this fit.",
    ),
    kernels.UNCONVERGED: Note(
        "filter_not_converged", "The search for the {filter} filter stopped before it converged."
    ),
    kernels.INTEGRATED: Note(
        "integrated_variance",
        "The {filter} filter's persistence ended on its limit of 1: shocks never die away.",
    ),
    kernels.ON_EDGE: Note("filter_edge", "A weight of the {filter} filter ended on its floor."),
    kernels.CONSTRAINED: Note(
        "filter_constrained", "The {filter} filter's coefficients were held non-negative."
    ),
}
POSITIVE_FAMILY = Note(
    "outside_support", "{family} needs positive values, and residuals have either sign."
)
NO_VALID_LAW = Note("no_likelihood", "The search ended on no valid law. Try another family.")


_GIVE_STEP = "give the step with resolution= (--resolution)"


class Fields:
    """What a message may name of a sample. Each is worked out only if it is asked for."""

    def __init__(self, given: Mapping[str, Any], stats: Sequence[float]) -> None:
        self._given, self._stats = given, stats

    def __getitem__(self, name: str) -> Any:
        if name in self._given:
            return self._given[name]
        if name in _COUNTS:
            return int(self._stats[_COUNTS[name]])
        return getattr(self, name)()

    def tied_value(self) -> float:
        return self._stats[stat.TIED_VALUE] + 0.0

    def tied_share(self) -> str:
        return self._share(stat.TIES)

    def zero_share(self) -> str:
        return self._share(stat.ZEROS)

    def stale_share(self) -> str:
        return self._share(stat.STALE_ZEROS, beside=self._stats[stat.ZERO_POLICY] != KEEP)

    def tie_cure(self) -> str:
        if self.tied_value() == 0.0:
            return self.zero_cure()
        return f"If they are rounded, {_GIVE_STEP}."

    def zero_cure(self) -> str:
        if self._stats[stat.ZERO_POLICY] == KEEP and self["rounded"] > self["stale"]:
            return f"They look rounded: use {USE_AUTO}, or {_GIVE_STEP}."
        if self._stats[stat.ZERO_POLICY] == KEEP and self["stale"]:
            return f"They look like stale prices: use {USE_AUTO}."
        return "The series hardly moves: use longer periods, or leave it out."

    def _share(self, column: int, beside: bool = False) -> str:
        count = self._stats[column]
        return f"{count / max(self._stats[stat.SIZE] + beside * count, 1.0):.1%}"


_COUNTS = {
    "nobs": stat.SIZE,
    "distinct": stat.DISTINCT,
    "ties": stat.TIES,
    "zeros": stat.ZEROS,
    "rounded": stat.ROUNDED_ZEROS,
    "stale": stat.STALE_ZEROS,
}
