"""Several files' series to one table with one row a date, oldest first."""

from collections import Counter

import numpy as np
import pandas as pd

from ..errors import DataError
from ..limits import limits
from .doubts import Doubt, Log, counted, listed, row_labels
from .layout import Panel
from .options import ReadOptions, hint
from .sources import STANDARD_INPUT
from .vocabulary import GENERIC, find_name, word

_MISSING_CODES = (-99999.0, -9999.0, -999.99, -999.0, -99.99)


def name_after_files(panels: list[Panel], stems: list[str]) -> None:
    """Give a file's name to its only series, unless its column has a telling name of its own."""
    single = [panel.frame.shape[1] == 1 and not panel.left_out for panel in panels]
    counts = Counter(p.frame.columns[0] for p, only in zip(panels, single, strict=True) if only)
    for panel, stem, only in zip(panels, stems, single, strict=True):
        if not only or stem == STANDARD_INPUT:
            continue
        name = panel.frame.columns[0]
        vague = not panel.field and (counts[name] > 1 or word(name) in GENERIC)
        if panel.anonymous or (vague and len(panels) > 1):
            panel.frame.columns = pd.Index([stem])


def join(panels: list[Panel], label: str, options: ReadOptions, log: Log) -> pd.DataFrame:
    """The wanted series of all the panels, side by side."""
    if len({(panel.ordered, panel.frame.index.dtype.kind == "M") for panel in panels}) > 1:
        raise DataError(
            f"In {label}, some files have dates and some have none, so their rows cannot be "
            f"matched. Read them separately, or give {hint('date_column', 'none')}."
        )
    names = list(dict.fromkeys(name for panel in panels for name in panel.frame.columns.tolist()))
    limits.check("series", len(names), label)
    names = _wanted(names, panels, label, options)
    chosen = set(names)
    frames = [panel.frame.loc[:, panel.frame.columns.isin(chosen)] for panel in panels]
    frames = [frame for frame in frames if frame.shape[1]]
    ordered = panels[0].ordered
    frame = frames[0] if len(frames) == 1 else _side_by_side(frames, ordered, label)
    if frame.columns.tolist() != names:
        frame = frame[names]
    return _in_order(frame, label, options, log) if ordered else frame


def _wanted(names: list[str], panels: list[Panel], label: str, options: ReadOptions) -> list[str]:
    positions = [find_name(names, name) for name in options.wanted]
    absent = [name for name, at in zip(options.wanted, positions, strict=True) if at is None]
    if absent:
        present = [*names, *(name for panel in panels for name in panel.left_out)]
        raise DataError(
            f"{label} has no series {listed(map(repr, absent))} for {hint('columns')}. "
            f"It has {listed(present, 12)}."
        )
    return list(dict.fromkeys(names[at] for at in positions if at is not None)) or names


def _side_by_side(frames: list[pd.DataFrame], ordered: bool, label: str) -> pd.DataFrame:
    """An outer join. A date that one series has twice gets two rows, to be settled later."""
    indexes = [frame.index for frame in frames]
    if all(isinstance(index, pd.DatetimeIndex) and _is_daily(index) for index in indexes):
        indexes = [pd.DatetimeIndex(index).normalize() for index in indexes]
    owners = Counter(name for frame in frames for name in frame.columns.tolist())
    if not ordered and max(owners.values()) > 1:
        raise DataError(
            f"In {label}, several files without dates hold a series named "
            f"{owners.most_common(1)[0][0]!r}. Rename one, or read them separately."
        )
    layers: list[list[pd.DataFrame]] = []
    used: Counter[str] = Counter()
    for frame, index in zip(frames, indexes, strict=True):
        frame, names = frame.set_axis(index), frame.columns.tolist()
        repeat = frame.groupby(level=0).cumcount().to_numpy()
        depth, first = int(repeat.max()) + 1, max(used[name] for name in names)
        layers += [[] for _ in range(first + depth - len(layers))]
        for level in range(depth):
            layers[first + level].append(frame[repeat == level])
        for name in names:
            used[name] = first + depth
    rows = sum(len(np.unique(np.concatenate([part.index for part in layer]))) for layer in layers)
    limits.check("bytes", 8 * rows * len(owners), label)
    return pd.concat([pd.concat(layer, axis=1, sort=True) for layer in layers])


def _is_daily(index: pd.DatetimeIndex) -> bool:
    """Markets close at different hours, but their closes of one day belong on one row."""
    return index.normalize().nunique() == index.nunique()


def _in_order(frame: pd.DataFrame, label: str, options: ReadOptions, log: Log) -> pd.DataFrame:
    if not frame.index.is_monotonic_increasing:
        log.decide("rows put oldest first")
        frame = frame.sort_index(kind="stable")
    if frame.index.dtype.kind == "f" and (frame.index == np.round(frame.index)).all():
        frame.index = frame.index.astype(np.int64)
    frame.index.name = "date" if frame.index.dtype.kind == "M" else None
    if frame.index.is_unique or (options.kind == "values" and options.duplicates is None):
        return frame  # Two claims or sales on one day are two values.
    by_date = frame.groupby(level=0)
    if options.duplicates is None:
        _refuse_conflicts(by_date.min(), by_date.max(), label)
    merged = by_date.last() if options.duplicates == "last" else by_date.first()
    if repeats := int(frame.count().sum() - merged.count().sum()):
        log.decide(f"{counted(repeats, 'repeated value')} dropped")
    return merged


def _refuse_conflicts(low: pd.DataFrame, high: pd.DataFrame, label: str) -> None:
    rows, columns = np.nonzero((low < high).to_numpy())
    if rows.size:
        row, column = int(rows[0]), int(columns[0])
        more = f", and {rows.size - 1:,} more such pairs" if rows.size > 1 else ""
        raise DataError(
            f"{label} has two values of {low.columns[column]!r} for "
            f"{row_labels(low.index, [row])[0]}: {low.iat[row, column]} and "
            f"{high.iat[row, column]}{more}. Keep one with {hint('duplicates', 'first')} or "
            f'"last", name a column of tickers with {hint("series_column")}, or keep all with '
            f"{hint('kind', 'values')}."
        )


def without_missing_codes(frame: pd.DataFrame, notes: str, log: Log) -> pd.DataFrame:
    """Blank -99.99, -999 and the like, if the file declares them or no other number comes near."""
    values = frame.to_numpy()
    low = values[values < 0.9 * max(_MISSING_CODES)]
    lowest_real = low[~np.isin(low, _MISSING_CODES)].min(initial=0.0)
    for code in _MISSING_CODES:
        declared = f"{code:g}" in notes
        if code not in low or not (declared or lowest_real > 0.9 * code):
            continue
        found = values == code
        frame = frame.mask(found)
        log.decide(f"{code:g} as missing")
        if not declared:
            _report_code(frame, found, code, log)
    return frame


def _report_code(frame: pd.DataFrame, found: "np.ndarray", code: float, log: Log) -> None:
    doubts = []
    for column in np.flatnonzero(found.any(axis=0)):
        rows = np.flatnonzero(found[:, column])
        first, last = row_labels(frame.index, rows[[0, -1]])
        detail = f"{code:g}, {counted(rows.size, 'time')}"
        doubts.append(Doubt("missing_code", frame.columns[column], first, last, detail))
    log.doubt(
        doubts,
        "Numbers that look like a code for a missing value",
        f"They count as missing; giving your own {hint('missing')} keeps them.",
    )
