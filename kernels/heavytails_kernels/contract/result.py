"""The row of floats in which a fit kernel reports: log-likelihood, status, flags, parameters."""

import math

from ..jit.decorators import Vector, kernel, scalar

# Columns. LAW is 0 for the family's own distribution and counts its limit distributions from 1;
# FLAGS is a set of bits; from PARAMS on come the distribution's parameters, in the order of its
# class.
LOGLIK, STATUS, FLAGS, LAW, PARAMS = range(5)

OK, BOUNDARY, NOT_CONVERGED, FAILED, SKIPPED = range(5)

# Flags that any family may use. The Python layer has the message for each.
TOO_FEW = 1 << 0
INFINITE = 1 << 1
CONSTANT = 1 << 2
TOO_MANY_TIES = 1 << 3
TOO_FEW_DISTINCT = 1 << 4
OUTSIDE_SUPPORT = 1 << 5
OUT_OF_RANGE = 1 << 6
NO_FINITE_LIKELIHOOD = 1 << 7
DEGENERATE = 1 << 8

# A family numbers its own flags OWN_FLAG << 0, OWN_FLAG << 1 and so on, up to 36.
OWN_FLAG = 1 << 16


@scalar
def refuse(row: Vector, flag: int) -> None:
    """Report that there is no fit, and why."""
    row[LOGLIK] = math.nan
    row[STATUS] = SKIPPED if flag == OUTSIDE_SUPPORT else FAILED
    row[FLAGS] = flag


@kernel
def report(row: Vector, loglik: float, edges: int, converged: bool) -> None:
    """Report a fit. `edges` has a flag for each parameter bound that it lies on; 0 if none."""
    row[LOGLIK] = loglik
    row[STATUS] = NOT_CONVERGED if not converged else BOUNDARY if edges else OK
    row[FLAGS] = edges


@scalar
def add_flag(row: Vector, flag: int) -> None:
    """Add a flag to a reported fit, leaving its status."""
    row[FLAGS] = int(row[FLAGS]) | flag
