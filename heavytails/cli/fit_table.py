"""The table that `heavytails fit` writes: `to_frame`, with risk figures."""

import copy
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataWarning
from ..fitting.frames import TRUST
from ..fitting.ranking import ranking
from ..fitting.table import FitTable

_FIGURES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}


class Exposure(NamedTuple):
    """Whose risk is asked for. Without levels there is none."""

    levels: tuple[float, ...]
    side: str
    horizon: int

    def headings(self) -> dict[str, str]:
        """Each risk column's name in the table, and its heading on the terminal."""
        return {
            f"{figure}_{level}": f"{heading} {100 * level:.10g}%"
            for figure, heading in _FIGURES.items()
            for level in self.levels
        }


def full_table(table: FitTable, exposure: Exposure, only_best_by: str | None) -> pd.DataFrame:
    """A row is doubtful if it is so at any of the levels. Only winners may be given risk."""
    frame, levels = table.to_frame(), exposure.levels
    if not levels:
        return frame
    measured = copy.copy(table)
    if only_best_by is not None:  # So that no other fit costs time.
        best = ranking(table._columns, only_best_by)[:, 0]
        measured._columns = [one.only(best == at) for at, one in enumerate(table._columns)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # Each row's flags and the summary say it.
        risk = measured.risk(levels, side=exposure.side, horizon=exposure.horizon)
    by_level = {name: column.to_numpy().reshape(-1, len(levels)) for name, column in risk.items()}
    frame["flags"] = [tuple(dict.fromkeys(sum(own, ()))) for own in by_level["flags"].tolist()]
    frame["doubtful"] = np.asarray(by_level["doubtful"].any(axis=1))
    figures = [column for figure in _FIGURES for column in by_level[figure].T]
    added = dict(zip(exposure.headings(), figures, strict=True))
    added |= {name: frame.pop(name).to_numpy() for name in TRUST}
    added["as_of"] = risk["as_of"].array[:: len(levels)]
    if exposure.horizon > 1:
        errors = zip(levels, by_level["standard_error"].T, strict=True)
        added |= {f"standard_error_{level}": column for level, column in errors}
    return pd.concat([frame, pd.DataFrame(added)], axis=1)
