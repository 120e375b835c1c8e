"""The data frames of a table of fits, built by columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..estimation.results import QUALITY_COLUMNS, Results
from .ranking import UNRANKED, ranking, stacked

_SUMMARY = ("nobs", "nparams", "loglik", "aic", "bic", "status", "flags", "message")
_BEST = (*_SUMMARY, "doubtful")


def full_frame(index: "pd.Index[Any]", columns: Sequence[Results]) -> pd.DataFrame:
    families = [results.model.name for results in columns]
    first = {"series": index.repeat(len(families)), "family": families * len(index)}
    first |= {name: stacked(columns, name).ravel() for name in _SUMMARY}
    params = {
        f"{results.model.name}_{param}": (family, values)
        for family, results in enumerate(columns)
        for param, values in results.named_params().items()
    }
    # One block, as pandas is slow to take many columns.
    block = np.full((len(params), len(families) * len(index)), np.nan)
    for column, (family, values) in zip(block, params.values(), strict=True):
        column[family :: len(families)] = values
    parts = (
        pd.DataFrame(first, copy=False),
        pd.DataFrame(block.T, columns=list(params), copy=False),
        pd.DataFrame(
            {name: stacked(columns, name).ravel() for name in QUALITY_COLUMNS}, copy=False
        ),
    )
    return pd.concat(parts, axis=1)


def best_frame(index: "pd.Index[Any]", columns: Sequence[Results], criterion: str) -> pd.DataFrame:
    winners = ranking(columns, criterion)[:, 0]
    best = {"family": np.array([*(results.model.name for results in columns), None])[winners]}
    # A series without a winner keeps these, and gets the flags and messages of all its fits.
    blank = 0, 0, np.nan, np.nan, np.nan, np.array("failed", object), None, None, True
    best |= {name: np.full(len(index), one) for name, one in zip(_BEST, blank, strict=True)}
    for family in set(winners.tolist()) - {UNRANKED}:
        rows = np.flatnonzero(winners == family)
        won = columns[family][rows]
        for name in _BEST:
            best[name][rows] = getattr(won, name)
    for row in np.flatnonzero(winners == UNRANKED):
        fits = [results[row : row + 1] for results in columns]
        best["nobs"][row] = fits[0].nobs[0]
        best["flags"][row] = tuple(dict.fromkeys(code for fit in fits for code in fit.flags[0]))
        best["message"][row] = " ".join(dict.fromkeys(fit.message[0] for fit in fits))
    return pd.DataFrame(best, index, copy=False)
