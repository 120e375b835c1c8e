"""A kernel's row of numbers, read as a law, a status, flags and a message."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as facts_of

from ..core.distribution import Distribution
from ..core.family import Note
from .model import Model

STATUSES = ("ok", "boundary", "not_converged", "failed", "skipped")

TIES_WORTH_A_FLAG = 0.1
_TIES = "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}"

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
        "too_many_ties", _TIES + ": with so many ties the fit collapses onto that value. {tie_cure}"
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
_MANY_TIES = Note("ties", _TIES + ", which a continuous law cannot describe. {tie_cure}")
_BOUNDED_SUPPORT = Note(
    "bounded_support", "The law gives no chance to values beyond a bound, so it understates risk."
)
_NO_VARIANCE = Note("no_variance", "The fitted law has no finite variance.")


class Filtered(NamedTuple):
    """What lies behind a fit made through a volatility filter."""

    residuals: "Outcome"  # The family's own fit, to the standardised residuals.
    state: tuple[float, ...]  # See `heavytails_kernels.volatility.recursion`.


class Outcome(NamedTuple):
    """How the fit of one family to one series ended. `dist` is None if there is no fit."""

    status: str
    flags: tuple[str, ...]
    message: str
    nobs: int
    nparams: int
    loglik: float = math.nan
    dist: Distribution | None = None
    filtered: Filtered | None = None

    @property
    def aic(self) -> float:
        return 2.0 * self.nparams - 2.0 * self.loglik

    @property
    def bic(self) -> float:
        return self.nparams * math.log(max(self.nobs, 1)) - 2.0 * self.loglik

    @property
    def is_eligible(self) -> bool:
        """Whether the fit may take part in a ranking."""
        return self.status in ("ok", "boundary") and "degenerate" not in self.flags


def spell_out(notes: Sequence[Note], model: Model, facts: Sequence[float]) -> str:
    nobs, tied_value = int(facts[facts_of.SIZE]), facts[facts_of.TIED_VALUE]
    ties, zeros = int(facts[facts_of.TIES]), int(facts[facts_of.ZEROS])
    fields = {
        "family": model.name,
        "needed": model.estimator.needed_size,
        "nobs": nobs,
        "distinct": int(facts[facts_of.DISTINCT]),
        "ties": ties,
        "tied_value": tied_value + 0.0,
        "tied_share": f"{ties / max(nobs, 1):.1%}",
        "zeros": zeros,
        "zero_share": f"{zeros / max(nobs, 1):.1%}",
        "tie_cure": 'If they are stale prices, use zeros="drop" (--zeros drop).'
        if tied_value == 0.0
        else "Use more finely recorded data, or fit them as brackets with fit_grouped.",
    }
    return " ".join(note.message.format_map(fields) for note in notes)


def note_on_ties(facts: Sequence[float]) -> list[Note]:
    ties = facts[facts_of.TIES]
    return [_MANY_TIES] if ties > max(TIES_WORTH_A_FLAG * facts[facts_of.SIZE], 1.0) else []


def notes_on_law(dist: Distribution, positive: bool) -> list[Note]:
    """What a user should know of a fitted law, however it was fitted."""
    low, high = dist.support()
    notes = [_BOUNDED_SUPPORT] if high < math.inf or (low > -math.inf and not positive) else []
    if min(dist._tail_indices()) <= 2.0:
        notes.append(_NO_VARIANCE)
    return notes


def read_row(model: Model, row: Sequence[float], facts: Sequence[float]) -> Outcome:
    """The outcome that a result row stands for. Lists are read faster than arrays."""
    code, bits = int(row[result.STATUS]), int(row[result.NOTES])
    notes = []
    if bits:
        words = {**SHARED_NOTES, **model.estimator.notes}
        notes = [words[1 << place] for place in range(bits.bit_length()) if bits >> place & 1]

    dist = None
    if code < result.FAILED:
        law = model.family.laws[int(row[result.LAW])]
        try:
            dist = law(*row[result.PARAMS : result.PARAMS + len(law._domains)])
        except ValueError as error:  # Rounding on extreme data must not cost a whole table.
            code = result.FAILED
            notes = [Note("no_likelihood", f"The search ended on no valid law ({error}).")]
        else:
            notes += note_on_ties(facts) + notes_on_law(dist, model.family.positive)

    message = spell_out(notes, model, facts) if notes else ""
    if code == result.NOT_CONVERGED:
        message = f"{NOT_CONVERGED_MESSAGE} {message}".strip()
    return Outcome(
        status=STATUSES[code],
        flags=tuple(dict.fromkeys(note.flag for note in notes)),
        message=message,
        nobs=int(facts[facts_of.SIZE]),
        nparams=model.estimator.nparams,
        loglik=math.nan if dist is None else row[result.LOGLIK],
        dist=dist,
    )
