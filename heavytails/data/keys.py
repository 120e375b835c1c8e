"""The index of a table of results."""

from typing import Any

import numpy as np
import pandas as pd


def keyed_index(codes: Any = None, **labels: Any) -> pd.MultiIndex:
    """An index of these rows of positions in the labels; by default, of every combination.

    Made from positions, it counts as sorted whatever the labels are, so look-ups stay fast.
    """
    levels: list[Any] = [pd.Index(own, tupleize_cols=False) for own in labels.values()]
    every = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    columns: Any = every if codes is None else np.array(codes, np.int64).reshape(-1, len(levels)).T
    return pd.MultiIndex(levels, list(columns), names=list(labels))
