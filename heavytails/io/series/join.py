"""Several files' series to one table with one row a date, oldest first."""

import itertools
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ...limits import limits
from ..cells.dates import UNIT
from ..cells.vocabulary import GENERIC, find_name, word
from ..doubts import Log, counted, listed, row_labels
from ..formats.sources import OPEN_FILE, STANDARD_INPUT
from ..options import ReadOptions, hint
from .layout import Layout
from .timeline import Timeline

_PERIOD = re.compile(r"(?:^|[-_ .])(?:19|20)\d\d(?:[-_]?(?:\d\d|[Qq]\d)){0,2}(?=$|[-_ ])")


def names_from_files(
    layouts: list[Layout], stems: list[str], timelines: list[Timeline]
) -> list[str | None]:
    """A file's name for its only series; None where the series have telling names of their own."""
    stems = _without_periods(stems, timelines)
    pairs = zip(layouts, stems, strict=True)
    holders = {(layout.names[0], stem) for layout, stem in pairs if len(layout.names) == 1}
    counts = Counter(name for name, _ in holders)

    def needs_name(layout: Layout) -> bool:
        if layout.anonymous or layout.field or len(layout.names) != 1 or len(layouts) == 1:
            return layout.anonymous
        return counts[layout.names[0]] > 1 or word(layout.names[0]) in GENERIC

    return [
        stem if needs_name(layout) and stem not in (STANDARD_INPUT, OPEN_FILE) else None
        for layout, stem in zip(layouts, stems, strict=True)
    ]


def _without_periods(stems: list[str], timelines: list[Timeline]) -> list[str]:
    """Make "ACME_2023" and "ACME_2024" one name, unless they overlap, as futures contracts do."""
    bare = [_PERIOD.sub("", stem).strip("-_ ") for stem in stems]
    spans: dict[str, list[tuple[Any, Any]]] = {}
    for name, stem, timeline in zip(bare, stems, timelines, strict=True):
        if name != stem and timeline.when is not None:
            spans.setdefault(name, []).append((timeline.when.min(), timeline.when.max()))
    joined = {
        name
        for name, own in spans.items()
        if len(own) > 1 and all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(own)))
    }
    return [name if name in joined else stem for name, stem in zip(bare, stems, strict=True)]


def wanted_names(names: list[str], label: str, options: ReadOptions) -> list[str]:
    """The series that `columns` asks for, in its order; or all of them."""
    limits.check("series", len(names), label)
    positions = [find_name(names, name) for name in options.wanted]
    absent = [name for name, at in zip(options.wanted, positions, strict=True) if at is None]
    if absent:
        raise DataError(
            f"{label} has no series {listed(map(repr, absent))} for {hint('columns')}. "
            f"It has {listed(names, 12)}."
        )
    return list(dict.fromkeys(names[at] for at in positions if at is not None)) or names


def check_same_timing(kinds: set[str], label: str) -> None:
    """Refuse files whose timelines are of different kinds."""
    if len(kinds) > 1:
        raise DataError(
            f"In {label}, some files have dates and some have none, so their rows cannot be "
            f"matched. Read them separately, or give {hint('date_column', 'none')}."
        )


def by_day(frame: pd.DataFrame) -> pd.DataFrame:
    """Markets close at different hours, but their closes of one day belong on one row."""
    return frame.set_axis(frame.index.to_numpy().astype("datetime64[D]").astype(UNIT))


def join(
    frames: list[pd.DataFrame], ordered: bool, label: str, options: ReadOptions, log: Log
) -> pd.DataFrame:
    """All the frames' series side by side. `ordered` says that their indexes hold dates."""
    frame = frames[0] if len(frames) == 1 else _side_by_side(frames, ordered, label)
    return _in_order(frame, label, options, log) if ordered else frame


def _side_by_side(frames: list[pd.DataFrame], ordered: bool, label: str) -> pd.DataFrame:
    """An outer join. A date that one series has twice gets two rows, to be settled later."""
    owners = Counter(name for frame in frames for name in frame.columns.tolist())
    if not ordered and max(owners.values()) > 1:
        raise DataError(
            f"In {label}, several files without dates hold a series named "
            f"{owners.most_common(1)[0][0]!r}. Rename one, or read them separately."
        )
    layers: list[list[pd.DataFrame]] = []
    used: Counter[str] = Counter()
    for frame in frames:
        names = frame.columns.tolist()
        repeat = np.zeros(1) if frame.index.is_unique else frame.groupby(level=0).cumcount()
        depth, first = int(repeat.max()) + 1, max(used[name] for name in names)
        layers += [[] for _ in range(first + depth - len(layers))]
        for level in range(depth):
            layers[first + level].append(frame[np.asarray(repeat == level)] if depth > 1 else frame)
        for name in names:
            used[name] = first + depth
    indexes = [
        np.unique(pd.unique(np.concatenate([part.index for part in layer]))) for layer in layers
    ]
    limits.check("bytes", 8 * sum(map(len, indexes)) * len(owners), label)
    # pandas would unite the indexes one by one, which is slow for thousands of files.
    aligned = (
        [part.reindex(index) for part in layer]
        for layer, index in zip(layers, indexes, strict=True)
    )
    return pd.concat([pd.concat(layer, axis=1) for layer in aligned])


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
            f"{row_labels(low.index, [row])[0]}: {low.iat[row, column]!s} and "
            f"{high.iat[row, column]!s}{more}. Keep the first or the last with "
            f"{hint('duplicates')}, name a column of tickers with {hint('series_column')}, or keep "
            f"all with {hint('kind', 'values')}."
        )
