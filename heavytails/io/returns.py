"""Users' files to a table of returns."""

import io
from typing import Any

import pandas as pd

from .options import ReadOptions
from .prices import prices_to_returns
from .sources import as_inputs, open_files


def read_returns(path: Any, **keywords: Any) -> pd.DataFrame:
    """Read a wide CSV file of prices or returns."""
    options = ReadOptions(**keywords)
    file = next(open_files(as_inputs(path)))
    frame = pd.read_csv(io.BytesIO(file.content)).dropna(axis=1, how="all")
    if frame.iloc[:, 0].dtype.kind == "O":
        frame = frame.set_index(pd.to_datetime(frame.pop(frame.columns[0]))).sort_index()
    if options.columns:
        names = options.columns
        frame = frame[names.split(",") if isinstance(names, str) else list(names)]
    kind = options.kind
    if kind == "auto":
        dated = isinstance(frame.index, pd.DatetimeIndex)
        kind = "returns" if (frame < 0).any().any() else "prices" if dated else "values"
    if kind == "prices":
        frame = prices_to_returns(
            frame, returns=options.returns, max_gap=options.max_gap, every=options.every
        )
    frame.attrs.update(kind=kind, description=f"{file.name}: {frame.shape[1]} series of {kind}")
    return frame
