"""Whether to believe a fit: findings on its sample and its law, and which are doubts."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples import flags as found

from ..core.distribution import Distribution
from ..core.family import Note
from ..core.law_risk import law_losses

DEFAULT_LEVEL = np.array([0.99])

TIES = "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}"
USE_AUTO = 'zeros="auto" (--zeros auto)'

# BOUNDED_LOSS has no note of its own: it is what makes "bounded_support" a doubt.
FINDINGS = {
    found.MANY_TIES: Note("ties", TIES + ", which a continuous law cannot describe. {tie_cure}"),
    found.BOUNDED: Note(
        "bounded_support",
        "The law gives no chance to values beyond a bound, so it understates risk.",
    ),
    found.NO_VARIANCE: Note("no_variance", "The fitted law has no finite variance."),
    found.NO_MEAN: Note("no_mean", "Nor has it a mean, so its far quantiles mean little."),
    found.ZEROS_SET_ASIDE: Note(
        "zeros_set_aside", "Zeros were set aside as stale prices: {stale} ({stale_share})."
    ),
    found.STALE: Note(
        "stale_zeros",
        "About {stale} zeros ({stale_share}) are stale prices, which bias the ranking and the "
        f"tails. Use {USE_AUTO}.",
    ),
    found.GAP_AT_ZERO: Note(
        "gap_at_zero",
        "Dropping {rounded} zeros that were small moves left a hole at 0, which some families "
        f"fit. Use {USE_AUTO}.",
    ),
    found.COARSE_TICKS: Note(
        "coarse_ticks",
        "The tick is so large against the moves that families fit the grid: trust neither the "
        "ranking nor the tails. Use longer periods; or, without a filter, give the tick with "
        "resolution= (--resolution).",
    ),
    found.MOSTLY_STALE: Note(
        "mostly_stale",
        "That is most of the days, as under a peg or a long halt, so the others say little about "
        "tomorrow. Fit only a period in which the price moved.",
    ),
    found.VOLATILITY_LEAP: Note(
        "volatility_leap",
        "Tomorrow's volatility is over 25 times the sample's usual one. Check the last returns "
        "for a bad price or a change of unit.",
    ),
    found.TOO_FEW_FOR_LEVEL: Note(
        "too_few_for_level",
        "{nobs} values are too few to show a 99% VaR: less than one is expected beyond it.",
    ),
    found.CONTRADICTED: Note(
        "var_contradicted", "The sample's own losses plainly contradict this law's 99% VaR."
    ),
}
# A resolution turns zeros="auto" off, and its cell at 0 holds only the rounded zeros.
AUTO_INSTEAD = f"{USE_AUTO} in place of resolution= (--resolution)"
BESIDE_A_RESOLUTION = {
    found.STALE: Note(
        "stale_zeros",
        "There are more zeros than rounding explains. They are stale prices, which bias the "
        f"ranking and the tails. Use {AUTO_INSTEAD}, or make those days NaN.",
    ),
    found.GAP_AT_ZERO: Note(
        "gap_at_zero",
        f"Dropping zeros emptied the cell at 0, which some families fit. Use {USE_AUTO}.",
    ),
}
SERIES_ENDED = Note(
    "series_ended", "The series ended before the others, so its next day is not tomorrow."
)

# The flags that make a fit doubtful, each with its cause in a few words.
CAUSES = {
    "degenerate": "a spike",
    "stale_zeros": "stale prices",
    "gap_at_zero": "a hole at zero",
    "coarse_ticks": "coarse ticks",
    "mostly_stale": "a price that seldom moves",
    "ties": "heavy ties",
    "series_ended": "an early end",
    "volatility_leap": "a leap in volatility",
    "not_fractions": "returns that are not fractions",
    "too_few_for_level": "too few values for the level",
    "mostly_unseen": "a law that lies mostly outside the truncation",
    "weights_as_shares": "weights that sum to too little",
    "no_mean": "a law with no mean",
    "var_contradicted": "a VaR that the sample contradicts",
}


def notes_of(findings: int) -> list[Note]:
    return [note for bit, note in FINDINGS.items() if findings & bit]


def is_doubtful(status: str, flags: Sequence[str], findings: int) -> bool:
    """Whether a fit's ranking and risk figures should not be relied on."""
    is_unfinished = status not in ("ok", "boundary")
    return is_unfinished or bool(findings & found.BOUNDED_LOSS) or any(map(CAUSES.get, flags))


def causes(status: str, flags: Sequence[str]) -> list[str]:
    """In a few words each, why a doubtful fit is so."""
    if status in ("failed", "skipped"):
        return ["no fit"]
    named = [cause for flag, cause in CAUSES.items() if flag in flags]
    named += ["an unfinished search"] if status == "not_converged" else []
    return named or ["a bound on the side of the loss"]


@functools.cache
def flags_at(flags: tuple[str, ...], findings: int) -> tuple[str, ...]:
    """A fit's flags, with those that depend on the level and side taken from `findings`."""
    bits = found.TOO_FEW_FOR_LEVEL | found.CONTRADICTED
    replaced = {note.flag for note in notes_of(bits)}
    kept = (flag for flag in flags if flag not in replaced)
    return tuple(dict.fromkeys([*kept, *(note.flag for note in notes_of(findings))]))


def by_law(
    laws: Sequence[type[Distribution]], numbers: Indices, params: Matrix
) -> Iterator[tuple[type[Distribution], Indices, Matrix]]:
    """Each law that occurs among `numbers`, with its positions and its rows of parameters."""
    for number, law in enumerate(laws):
        (positions,) = (numbers == number).nonzero()
        if positions.size:
            yield law, positions, params[positions, : len(law._domains)]


def flag_distributions(
    law: type[Distribution],
    params: Matrix,
    positive: bool,
    sizes: Any,
    tails: Matrix,
    levels: Vector = DEFAULT_LEVEL,
    short: bool = False,
    stale_shares: Any = 0.0,
    losses: Matrix | None = None,
) -> Indices:
    """The findings by fit and level, on laws fitted to samples with these sizes and sketches.

    `losses` are the laws' VaRs, if they are known.
    """
    laws, reach = law._columns(params), np.empty((len(params), 4))
    reach[:, found.LOW], reach[:, found.HIGH] = laws._support()
    reach[:, found.LEFT_INDEX], reach[:, found.RIGHT_INDEX] = laws._tail_indices()
    if losses is None:
        losses = law_losses(law._kernels, params, 1.0 - levels, short)
    findings = np.empty(losses.shape, np.int64)
    sizes = np.asarray(sizes, np.float64)
    found.flag_distributions(
        reach, positive, sizes, stale_shares + 0.0 * sizes, tails, levels, short, losses, findings
    )
    return findings
