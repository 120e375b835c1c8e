"""Folders named like `ticker=AAPL`, into which Spark, Arrow and DuckDB divide one table."""

import itertools
import re
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ..cells.vocabulary import DATE, SERIES, word

_PARTITION = re.compile(r"(\w[\w ]*)=(.+)")
_PART = re.compile(r"part[-._]\d.*")
_MACHINE_MADE = re.compile(r"part\b.*|data(?:_\d+)?|[0-9a-f-]{32,}|0\d*(?:_\d+)?")


def is_partition(folder: str) -> bool:
    return bool(_PARTITION.fullmatch(folder))


def with_partitions(path: Path) -> str:
    """A file's name behind the partitions that it lies in: "ticker=AAPL/part-0.parquet"."""
    folders = itertools.takewhile(is_partition, reversed(path.absolute().parts[:-1]))
    return "/".join([*reversed(list(folders)), path.name])


def _values(name: str) -> dict[str, str]:
    matches = filter(None, map(_PARTITION.fullmatch, PurePosixPath(name).parts[:-1]))
    return {word(match[1]): unquote(match[2]) for match in matches}


def partition_series(name: str, stem: str) -> str:
    """What to call a file's only series; empty if neither its folders nor its `stem` tell."""
    values = _values(name)
    tickers = [value for key, value in values.items() if key in SERIES]
    if tickers or not (_MACHINE_MADE if values else _PART).fullmatch(stem):
        return tickers[-1] if tickers else stem
    return " ".join(value for key, value in values.items() if key not in DATE)


def partition_date(name: str) -> str:
    """The date in a file's folders, as in "date=2024-01-31" or "year=2024/month=1/day=31"."""
    values = {key: value for key, value in _values(name).items() if key in DATE}
    if {"year", "month"} <= values.keys():
        return "{year}-{month}-{day}".format_map({"day": "1", **values})
    return next((value for value in reversed(values.values()) if len(value) >= 8), "")
