"""The names and dates of a backtest's returns, and giving forecasts back in their container."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..data.labels import check_time_order
from ..data.panel import is_one_series

_CONTAINERS = (pd.Series, Mapping, np.ndarray, list, tuple)


def align_dates(returns: Any) -> Any:
    """A dict or list of pandas series as one table, so that each value keeps its date."""
    members = list(returns.values()) if isinstance(returns, Mapping) else returns
    if not isinstance(members, list | tuple) or not members:
        return returns
    if not all(isinstance(member, pd.Series) for member in members):
        return returns
    for member in members:
        check_time_order(member.index)
    if len({str(member.index.dtype) for member in members}) > 1 or not all(
        member.index.is_monotonic_increasing and member.index.is_unique for member in members
    ):
        return returns
    own = [at if member.name in (None, "") else member.name for at, member in enumerate(members)]
    table = pd.concat(list(members), axis=1, sort=True)
    names = list(returns) if isinstance(returns, Mapping) else own
    return table.set_axis(pd.Index(names, tupleize_cols=False), axis=1)


class Labels:
    """The names, dates and kind of container of a backtest's returns."""

    def __init__(self, returns: Any, names: list[Any], index: Any) -> None:
        self.names, self.index = names, index
        is_same = isinstance(returns, pd.DataFrame) and returns.shape[1] == len(names)
        self._columns = returns.columns if is_same else pd.Index(names, tupleize_cols=False)
        self._kind = next((kind for kind in _CONTAINERS if isinstance(returns, kind)), None)
        self._is_one = is_one_series(returns) and len(names) == 1

    def rows_between(self, start: Any, end: Any) -> tuple[int, int]:
        """The first row that `.loc[start:end]` takes, and the one after its last."""
        try:
            first, stop, _ = self.index.slice_indexer(start, end).indices(len(self.index))
        except (TypeError, ValueError, KeyError, AttributeError):
            first = stop = -1
        # An index of numbers would sort text after every one of them.
        is_text = isinstance(start, str) or isinstance(end, str)
        if first < 0 or (is_text and self.index.dtype.kind in "iuf"):
            raise ValueError(
                f"start and end must be labels of the rows, like {self.index[-1]}; got "
                f"{start!r} and {end!r}. For the latest rows, use last=."
            )
        return first, stop

    def frame(self, columns: Sequence[Vector]) -> pd.DataFrame:
        """A column for each series; shorter ones end in NaN."""
        table = np.full((len(columns), len(self.index)), np.nan)
        for row, column in zip(table, columns, strict=True):
            row[: column.size] = column
        return pd.DataFrame(table.T, self.index, self._columns, copy=False)

    def like_returns(self, columns: Sequence[Vector]) -> Any:
        """A column for each series, in the kind of container that held the returns."""
        if self._kind is pd.Series:
            return pd.Series(columns[0], self.index, name=self.names[0])
        if self._kind is Mapping:
            return dict(zip(self.names, columns, strict=True))
        if self._is_one:
            return columns[0]
        if self._kind is np.ndarray:
            return np.column_stack(columns)
        return self.frame(columns) if self._kind is None else list(columns)
