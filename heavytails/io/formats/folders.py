"""Which files of a folder or an archive are tables, and what their names say of them.

Spark, Arrow and DuckDB divide one table into folders named like `ticker=AAPL`.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ...errors import DataError
from ..cells.vocabulary import DATE, SERIES, word
from ..log import Log

# Gives the names of the files and of the subfolders at a relative path such as "" or "year=2024/".
Listing = Callable[[str], tuple[list[str], list[str]]]

_TEXTS = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls"}
_TABLES = _TEXTS | {".parquet", ".pq", ".feather", ".arrow"}
_TABLES |= {".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"}
_NOTICES = {"readme", "license", "licence"}
_PARTITION = re.compile(r"(\w[\w ]*)=(.+)")
_NULL = "__HIVE_DEFAULT_PARTITION__"
_PART = re.compile(r"part[-._]\d.*|\d{6}_\d+|\d{8}_\d{6}_\d{5}_.*")  # Spark, Hive and Trino.
_MACHINE_MADE = re.compile(rf"{_PART.pattern}|part\b.*|data(?:_\d+)?|[0-9a-f-]{{32,}}|0\d*")


def tables_in(listing: Listing, holder: str, log: Log) -> list[str]:
    """The files to read in a folder or an archive, which messages call `holder`.

    If none has a table's extension, they are the files without an extension, or the only file.
    """
    files: list[str] = []
    tables = list(_tables_at("", listing, log, files))
    if not tables:
        tables = [name for name in files if not PurePosixPath(name).suffix or len(files) == 1]
    if not tables:
        raise DataError(
            f"{holder} holds no CSV, TSV, Excel or Parquet file. Give the table in one of these "
            "formats, or name the file itself if it has another extension."
        )
    log.skip("other files", sorted({*files} - {*tables}))
    return tables


def _tables_at(place: str, listing: Listing, log: Log, seen: list[str]) -> Iterator[str]:
    """The tables at a place and in its partitions; where there are none, in its subfolders."""
    files, folders = (sorted(names) for names in listing(place))
    partitions = [name for name in folders if _PARTITION.fullmatch(name)]
    in_dataset = bool(partitions or _partition_values(place + "part"))
    shown = [name for name in files if not _is_hidden(name, in_dataset)]
    tables = [name for name in shown if _is_table(name, in_dataset)]
    others = [name for name in folders if name not in partitions and not _is_hidden(name, True)]
    seen += [place + name for name in shown]
    log.skip("other files", len(files) - len(shown))
    yield from (place + name for name in tables)
    for name in partitions if tables or partitions else others:
        key, _, value = name.partition("=")
        if value == _NULL and word(key) in SERIES | {"date"}:
            _report_unread(place + name, log)
        else:
            yield from _tables_at(f"{place}{name}/", listing, log, seen)
    for name in others if tables or partitions else ():
        if any(_is_table(own, False) for own in listing(f"{place}{name}/")[0]):
            _report_unread(place + name, log)


def _is_hidden(name: str, in_dataset: bool) -> bool:
    """PyArrow passes over names that start with "." or "_"; but _GSPC.csv is Yahoo's ^GSPC."""
    path = PurePosixPath(name.lower())
    if name.startswith("_") and (in_dataset or _TEXTS.isdisjoint(path.suffixes)):
        return True
    return name.startswith((".", "~$")) or path.stem in _NOTICES


def _is_table(name: str, in_dataset: bool) -> bool:
    suffix = PurePosixPath(name).suffix.lower()
    is_part = (in_dataset and not suffix) or bool(_PART.fullmatch(name))
    return suffix in _TABLES or (is_part and re.fullmatch(r"(\.c\d+)?", suffix) is not None)


def _report_unread(name: str, log: Log) -> None:
    log.skip("subfolders", [name])
    log.warn("unread_folder", name)


def listing_of(paths: Iterable[str]) -> Listing:
    """An archive's members as the folder that they unpack to."""
    files, folders = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for path in paths:
        *parents, name = path.split("/")
        place = ""
        for parent in parents:
            folders[place].add(parent)
            place += parent + "/"
        files[place].add(name)
    return lambda place: ([*files[place]], [*folders[place]])


def with_partitions(folder: Path, name: str) -> str:
    """A name in a folder, behind the partitions that it lies in: "ticker=AAPL/part-0.parquet"."""
    above = itertools.takewhile(_PARTITION.fullmatch, reversed(folder.absolute().parts))
    return "/".join([*reversed(list(above)), name])


def _partition_values(name: str) -> dict[str, str]:
    matches = filter(None, map(_PARTITION.fullmatch, name.split("/")[:-1]))
    return {word(match[1]): unquote(match[2]) for match in matches if match[2] != _NULL}


def _stem(name: str) -> str:
    """The name for a file's only series: "BRK.B" for "us/BRK.B.csv.gz"; empty if none is given."""
    path, values = PurePosixPath(name), _partition_values(name)
    while path.suffix.lower() in _TABLES:
        path = path.with_suffix("")
    tickers = [value for key, value in values.items() if key in SERIES]
    if tickers or not (_MACHINE_MADE if values else _PART).fullmatch(path.name):
        return tickers[-1] if tickers else path.name
    return " ".join(value for key, value in values.items() if key not in DATE)


def stems_of(names: list[str]) -> list[str]:
    """What to call each file's only series. Folders tell "nyse/ABC" from "lse/ABC"."""
    stems = list(map(_stem, names))
    homes = [[own for own in name.split("/")[:-1] if "=" not in own] for name in names]
    homes_of: dict[str, list[list[str]]] = {}
    for stem, home in zip(stems, homes, strict=True):
        homes_of.setdefault(stem, []).append(home)
    shared = {stem: set(own[0]).intersection(*own) for stem, own in homes_of.items()}
    return [
        "/".join(filter(None, [*(own for own in home if own not in shared[stem]), stem]))
        for stem, home in zip(stems, homes, strict=True)
    ]


def partition_date(name: str) -> str:
    """The date in a file's folders, as in "date=2024-01-31" or "year=2024/month=1/day=31"."""
    values = {key: value for key, value in _partition_values(name).items() if key in DATE}
    if {"year", "month"} <= values.keys():
        return "{year}-{month}-{day}".format_map({"day": "1", **values})
    return next((value for value in reversed(values.values()) if len(value) >= 8), "")
