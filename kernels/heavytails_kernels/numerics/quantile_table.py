"""Reading a quantile function from Chebyshev series in the log-odds log(p / (1 - p)).

The range of the log-odds is cut into equal cells, and a panel is a run of cells with one series.
"""

import math

from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from .chebyshev import clenshaw
from .vecmath import log

TERMS = 17
# Columns of a panel. A value under LEAST in size is left to the exact quantile function.
MIDDLE, PER_HALF_WIDTH, LEAST, SERIES = range(4)
NO_PANEL = -1


@kernel
def log_odds(below: Vector, above: Vector, out: Vector) -> None:
    for i in range(out.size):
        out[i] = log(below[i] / above[i])


@norefcount
def read(odds: Vector, cells: Indices, panel_of_cell: Indices, panels: Matrix, out: Vector) -> None:
    """The quantile at each log-odds, by Clenshaw's recurrence; NaN where the table has none."""
    for i in range(odds.size):
        row = panel_of_cell[cells[i]]
        if row == NO_PANEL:
            out[i] = math.nan
            continue
        position = (odds[i] - panels[row, MIDDLE]) * panels[row, PER_HALF_WIDTH]
        value = clenshaw(panels[row, SERIES:], TERMS, position)
        out[i] = value if abs(value) >= panels[row, LEAST] else math.nan
