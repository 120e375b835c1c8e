"""Fits through a filter: residuals in, tomorrow's law in the data's units out."""

import math
from collections.abc import Sequence

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import FACTS, SIZE
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as kernels

from ..core.family import Note, SortedBatch
from ..data.sorting import sort_batch
from ..volatility.filters import Filter
from .model import Model
from .outcome import REFUSALS, Filtered, Outcome, note_on_ties, read_row, spell_out

# They may use {filter} and {least} beside the usual fields.
FILTER_NOTES = REFUSALS | {
    result.TOO_FEW: Note(
        "too_few",
        "Too few values: there are {nobs} after dropping missing ones, and the {filter} filter "
        "needs at least {least}. Give a longer series.",
    ),
    kernels.STALE: Note(
        "too_many_ties",
        "{zeros} of the {nobs} values ({zero_share}) equal 0: with so many ties the residuals of "
        'the {filter} filter form a spike. If they are stale prices, use zeros="drop" '
        "(--zeros drop).",
    ),
    kernels.NO_VARIANCE: Note(
        "zero_volatility",
        "The {filter} filter's variance reaches 0 on a run of values equal to its mean. If they "
        'are stale prices, use zeros="drop" (--zeros drop).',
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
_POSITIVE_FAMILY = Note(
    "outside_support", "{family} needs positive values, and residuals have either sign."
)


def filter_chunk(filter: Filter, values: Vector, starts: Indices) -> tuple[SortedBatch, Matrix]:
    """Each series' sorted residuals, and a row of the series' own facts and its filter's state."""
    states, residuals = filter._fit(values, starts[:-1], starts)
    return sort_batch(residuals, starts), np.hstack([sort_batch(values, starts).facts, states])


def _filter_notes(filter: Filter, bits: int) -> list[Note]:
    notes = [note for bit, note in FILTER_NOTES.items() if bits & bit] if bits else []
    least = str(filter._least_size)
    return [
        Note(flag, message.replace("{filter}", filter.name).replace("{least}", least))
        for flag, message in notes
    ]


def read_filtered_row(
    model: Model,
    row: Sequence[float],
    facts: Sequence[float],
    filter: Filter,
    filter_row: Sequence[float],
) -> Outcome:
    """`read_row` for a fit to residuals; `filter_row` is from `filter_chunk`."""
    own_facts, state = filter_row[:FACTS], tuple(filter_row[FACTS:])
    bits, nparams = int(state[kernels.NOTES]), model.estimator.nparams + filter._nparams
    notes = [_POSITIVE_FAMILY] if model.family.positive else _filter_notes(filter, bits)
    if model.family.positive or bits & kernels.NO_FIT:
        status = "skipped" if model.family.positive else "failed"
        message = spell_out(notes, model, own_facts)
        return Outcome(status, (notes[0].flag,), message, int(own_facts[SIZE]), nparams)

    fitted = read_row(model, row, facts)
    if fitted.dist is None:
        return fitted._replace(nparams=nparams)
    if "ties" not in fitted.flags:  # Dividing by a changing sigma hides them.
        notes += note_on_ties(own_facts)
    status = fitted.status
    if bits and status != "not_converged":
        status = "not_converged" if bits & kernels.UNCONVERGED else "boundary"
    return Outcome(
        status=status,
        flags=tuple(dict.fromkeys([*fitted.flags, *(note.flag for note in notes)])),
        message=f"{fitted.message} {spell_out(notes, model, own_facts) if notes else ''}".strip(),
        nobs=fitted.nobs,
        nparams=nparams,
        loglik=fitted.loglik - state[kernels.LOG_SIGMAS],
        dist=fitted.dist._affine(*shift_and_scale(state)),
        filtered=Filtered(fitted, state),
    )


def fit_filtered(model: Model, filter: Filter, series: Vector) -> Outcome:
    batch, filter_rows = filter_chunk(filter, series, np.array([0, series.size]))
    row = model.estimator.fit_batch(batch)[0].tolist()
    return read_filtered_row(model, row, batch.facts[0].tolist(), filter, filter_rows[0].tolist())


def shift_and_scale(state: Sequence[float]) -> tuple[float, float]:
    """Tomorrow's mu and sigma."""
    return state[kernels.MU], math.sqrt(state[kernels.VARIANCE])
