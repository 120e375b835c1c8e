"""The data frames of a table of fits, built by columns."""

from typing import Any

import numpy as np
import pandas as pd

from .fits import UNRANKED, Fits

_SUMMARY = ("nobs", "nparams", "loglik", "aic", "bic", "status", "flags", "message")
TRUST = ("doubtful", "rounded_zeros", "stale_zeros")


def series_index(fits: Fits) -> "pd.Index[Any]":
    return pd.Index(fits.series, name="series", tupleize_cols=False)


def params_frame(fits: Fits, place: int) -> pd.DataFrame:
    return pd.DataFrame(fits.outcomes[place].named_params(), series_index(fits))


def full_frame(fits: Fits) -> pd.DataFrame:
    count, size = len(fits.families), len(fits.families) * len(fits.series)
    summary: dict[str, Any] = {
        "series": series_index(fits).repeat(count),
        "family": fits.families * len(fits.series),
    }
    summary |= {name: fits.field(name).ravel() for name in _SUMMARY}
    params = {
        f"{family}_{param}": (place, values)
        for place, (family, outcomes) in enumerate(zip(fits.families, fits.outcomes, strict=True))
        for param, values in outcomes.named_params().items()
    }
    block = np.full((len(params), size), np.nan)  # One block, as pandas is slow to take columns.
    for column, (place, values) in zip(block, params.values(), strict=True):
        column[place::count] = values
    parts = (
        pd.DataFrame(summary, copy=False),
        pd.DataFrame(block.T, columns=list(params), copy=False),
        pd.DataFrame({name: fits.field(name).ravel() for name in TRUST}, copy=False),
    )
    return pd.concat(parts, axis=1)


def best_frame(fits: Fits, criterion: str) -> pd.DataFrame:
    winners, fields = fits.ranking(criterion)[:, 0], {}
    columns = {"family": np.array([*fits.families, None])[winners]}
    for name in (*_SUMMARY, "doubtful"):
        fields[name] = fits.field(name)
        columns[name] = fields[name][np.arange(winners.size), np.maximum(winners, 0)]
    for at in np.flatnonzero(winners == UNRANKED):
        flags = tuple(dict.fromkeys(flag for own in fields["flags"][at] for flag in own))
        reasons = " ".join(dict.fromkeys(fields["message"][at]))
        row = 0, np.nan, np.nan, np.nan, "failed", flags, reasons, True
        for name, value in zip((*_SUMMARY[1:], "doubtful"), row, strict=True):
            columns[name][at] = value
    return pd.DataFrame(columns, series_index(fits))


def filter_frame(fits: Fits) -> pd.DataFrame:
    if fits.filter is None:
        raise ValueError("this table was fitted without a filter; pass filter= to fit_many")
    places = np.argmax(fits.field("law") >= 0, axis=1)  # Any family that has a fit will do.
    records = (fits.record(position, place) for position, place in enumerate(places.tolist()))
    rows = [{**fit.filter_params, "volatility": fit.volatility} for fit in records]
    return pd.DataFrame(rows, series_index(fits), [*fits.filter._columns(), "volatility"], float)
