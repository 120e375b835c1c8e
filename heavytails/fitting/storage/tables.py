"""Saved tables: gzipped JSON, a header line and then a line for each fit, family by family.

Statuses, flags and messages are stored as they were reported, so a table reads the same in every
later release. The header has what belongs to a series rather than to a fit: when it ends, and a
sketch of its tails, by which risk figures are judged.

A change of format needs a new VERSION, and every older one must still load.
"""

import gzip
import io
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...data.ends import Ends
from ...errors import DataError
from ...estimation.doubts import DEFAULT_LEVEL
from ...estimation.outcome import Outcomes
from ...families.registry import family_name, get_family
from ...io.atomic import written_whole
from ...limits import limits
from ..fits import Fits
from ..observation import Observation
from ..record import Recipe
from .exact_json import decode, encode
from .records import fit_record, read_fit, read_recipes, recipe_records

FORMAT = "heavytails-fits"
VERSION = 2

_START = b'{"format":"%s"' % FORMAT.encode()
_PIECE_BYTES = 1 << 20
_dump = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _records(table: Fits) -> Iterator[dict[str, Any]]:
    yield {
        "format": FORMAT,
        "version": VERSION,
        "series": encode(table.series),
        "families": recipe_records(table.recipes),
        "ends": {name: encode(column) for name, column in table.ends._asdict().items()},
        "observation": encode(table.observation._replace(censored=None)._asdict()),
        "tails": encode(table.outcomes[0].tails),
    }
    for column in table.outcomes:
        yield from (fit_record(column[position]) for position in range(len(column)))


def _write(table: Fits, file: BinaryIO) -> None:
    with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
        packed.writelines(f"{_dump(record)}\n".encode() for record in _records(table))


def _unpack(file: BinaryIO, name: str) -> list[bytes]:
    foreign = DataError(f"{name} is not a table that FitTable.save wrote.")
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            content = bytearray(packed.read(len(_START)))
            if content != _START:
                raise foreign
            while piece := packed.read(_PIECE_BYTES):
                content += piece
                limits.check("bytes", len(content), name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise (foreign if "Not a gzipped" in str(error) else _damaged(name)) from error
    return bytes(content).splitlines()


def _damaged(name: str) -> DataError:
    return DataError(f"{name} is damaged or cut short. Copy it again, or fit and save it anew.")


def _read_column(recipe: Recipe, lines: list[bytes], header: dict[str, Any]) -> Outcomes:
    fits = [read_fit(recipe, json.loads(line)) for line in lines]
    column = Outcomes.of(get_family(recipe.family), fits)
    if header["version"] == 1:
        column.doubtful = column.judged_at(DEFAULT_LEVEL, False)[1]
    else:
        column.tails = np.array(decode(header["tails"]), float).reshape(column.tails.shape)
        (column.residuals or column).tails = column.tails
    return column


def _read_ends(header: dict[str, Any], count: int) -> Ends:
    if header["version"] == 1:
        return Ends.unknown(count)
    as_of, *times = (decode(header["ends"][name]) for name in Ends._fields)
    if len(as_of) != count:
        raise ValueError("not a date for each series")
    return Ends(as_of, *np.array(times, float).reshape(2, count))


def _read_observation(header: dict[str, Any]) -> Observation:
    def as_arrays(saved: Any) -> Any:
        if not isinstance(saved, list):
            return saved
        return (
            list(map(as_arrays, saved))
            if saved and isinstance(saved[0], list)
            else np.array(saved, float)
        )

    saved = decode(header.get("observation")) or {}
    return Observation(**{name: as_arrays(value) for name, value in saved.items()})


def _is_known(family: str) -> bool:
    try:
        return bool(family_name(family))
    except ValueError:
        return False


def _read(file: BinaryIO, name: str) -> Fits:
    first, *lines = _unpack(file, name)
    try:
        header = json.loads(first)
        families = [record["family"] for record in header["families"]]
        if header["version"] <= VERSION and all(map(_is_known, families)):
            series = decode(header["series"])
            recipes, count = read_recipes(header["families"], series), len(series)
            if not lines or len(lines) != count * len(recipes):
                raise ValueError("not a line for each fit")
            columns = [
                _read_column(recipe, lines[place * count : (place + 1) * count], header)
                for place, recipe in enumerate(recipes)
            ]
            return Fits(
                series, recipes, columns, _read_ends(header, count), _read_observation(header)
            )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise _damaged(name) from error
    newer = f"{name} was saved by a newer version of heavytails. Upgrade to open it."
    if header["version"] > VERSION:
        raise DataError(newer)
    unknown = next(family for family in families if not _is_known(family))
    raise DataError(
        f"The family {unknown!r} is unknown. If it is a SciPy family of your own, fit it to any "
        f"series first, as its code is never saved. If not, {newer}"
    )


def save(table: Fits, path: str | os.PathLike[str]) -> None:
    with written_whole(path) as draft, draft.open("wb") as file:
        _write(table, file)


def read(path: str | os.PathLike[str]) -> Fits:
    with Path(path).expanduser().open("rb") as file:
        return _read(file, os.fspath(path))


def to_bytes(table: Fits) -> bytes:
    file = io.BytesIO()
    _write(table, file)
    return file.getvalue()


def from_bytes(contents: Iterable[bytes], name: str) -> Fits:
    """One table of the series in all these files' contents; `name` is for messages."""
    parts = [_read(io.BytesIO(content), name) for content in contents]
    series = [one for part in parts for one in part.series]
    columns = zip(*(part.outcomes for part in parts), strict=True)
    ends = Ends.joined([part.ends for part in parts])
    return Fits(
        series, parts[0].recipes, list(map(Outcomes.joined, columns)), ends, parts[0].observation
    )
