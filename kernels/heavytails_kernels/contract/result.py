"""The row of floats in which a fit kernel reports: log-likelihood, status, notes, parameters."""

import math

from ..jit.decorators import Vector, kernel, scalar

# Columns. LAW is 0 for the family's own law and counts its limit laws from 1; NOTES is a set
# of bits; from PARAMS on come the law's parameters, in the order of its class.
LOGLIK, STATUS, NOTES, LAW, PARAMS = range(5)

OK, BOUNDARY, NOT_CONVERGED, FAILED, SKIPPED = range(5)

# Notes that any family may use. The Python layer has the words for each.
TOO_FEW = 1 << 0
INFINITE = 1 << 1
CONSTANT = 1 << 2
TOO_MANY_TIES = 1 << 3
TOO_FEW_DISTINCT = 1 << 4
OUTSIDE_SUPPORT = 1 << 5
OUT_OF_RANGE = 1 << 6
NO_FINITE_LIKELIHOOD = 1 << 7
DEGENERATE = 1 << 8

# A family numbers its own notes OWN_NOTE << 0, OWN_NOTE << 1 and so on, up to 36.
OWN_NOTE = 1 << 16


@scalar
def refuse(row: Vector, note: int) -> None:
    """Report that there is no fit, and why."""
    row[LOGLIK] = math.nan
    row[STATUS] = SKIPPED if note == OUTSIDE_SUPPORT else FAILED
    row[NOTES] = note


@kernel
def report(row: Vector, loglik: float, edges: int, converged: bool) -> None:
    """Report a fit. `edges` are the notes on the bounds that it ended on, 0 if none."""
    row[LOGLIK] = loglik
    row[STATUS] = NOT_CONVERGED if not converged else BOUNDARY if edges else OK
    row[NOTES] = edges


@scalar
def remark(row: Vector, note: int) -> None:
    """Add a note to a reported fit, leaving its status."""
    row[NOTES] = int(row[NOTES]) | note
