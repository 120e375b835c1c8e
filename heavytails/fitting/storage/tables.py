"""Saved tables: gzipped JSON, a header line and then a line for each fit, family by family.

Statuses, flags and messages are stored as they were reported, so a table reads the same in every
later release. A change of format needs a new VERSION, and every older one must still load.
"""

import gzip
import io
import json
import os
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ...errors import DataError
from ...estimation.outcome import Filtered, Outcome
from ...families.registry import get_family, list_families
from ...io.atomic import written_whole
from ...limits import limits
from ...volatility.filters import filter_from_settings, filter_settings
from ..result import Recipe
from ..table import Column, FitTable
from .exact_json import decode, encode

FORMAT = "heavytails-fits"
VERSION = 1

_START = b'{"format":"%s"' % FORMAT.encode()
_PIECE_BYTES = 1 << 20
_dump = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _fit_record(outcome: Outcome) -> dict[str, Any]:
    record = {
        "status": outcome.status,
        "flags": outcome.flags,
        "message": outcome.message,
        "nobs": outcome.nobs,
        "nparams": outcome.nparams,
    }
    if outcome.dist is not None:
        record["loglik"] = encode(outcome.loglik)
        record["law"] = type(outcome.dist).__name__
        record["params"] = {name: encode(value) for name, value in outcome.dist.params.items()}
    if outcome.filtered is not None:
        record["residuals"] = _fit_record(outcome.filtered.residuals)
        record["filter_state"] = encode(list(outcome.filtered.state))
    return record


def _read_fit(family: str, record: dict[str, Any]) -> Outcome:
    summary = record["status"], tuple(record["flags"]), record["message"]
    outcome = Outcome(*summary, record["nobs"], record["nparams"])
    if "law" in record:
        law = {law.__name__: law for law in get_family(family).laws}[record["law"]]
        dist = law(**{name: decode(value) for name, value in record["params"].items()})
        outcome = outcome._replace(loglik=decode(record["loglik"]), dist=dist)
    if "residuals" in record:
        state = tuple(decode(record["filter_state"]))
        outcome = outcome._replace(filtered=Filtered(_read_fit(family, record["residuals"]), state))
    return outcome


def _recipe_record(recipe: Recipe) -> dict[str, Any]:
    filter = None if recipe.filter is None else filter_settings(recipe.filter)
    options = encode(recipe.options)
    return {**recipe._asdict(), "options": options, "filter": encode(filter)}


def _read_recipe(record: dict[str, Any]) -> Recipe:
    filter = record["filter"] and filter_from_settings(**decode(record["filter"]))
    return Recipe(record["family"], decode(record["options"]), record["zeros"], filter)


def _records(table: FitTable) -> Iterator[dict[str, Any]]:
    columns, series = table._columns.values(), table.series
    yield {
        "format": FORMAT,
        "version": VERSION,
        "series": encode(series),
        "families": [_recipe_record(column.recipe) for column in columns],
    }
    for column in columns:
        yield from map(_fit_record, map(column.outcome, range(len(series))))


def _write(table: FitTable, file: BinaryIO) -> None:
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


def _read_line(name: str, family: str, lines: Sequence[bytes], position: int) -> Outcome:
    try:
        return _read_fit(family, json.loads(lines[position]))
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(name) from error


def _read(file: BinaryIO, name: str) -> FitTable:
    first, *lines = _unpack(file, name)
    try:
        header = json.loads(first)
        is_newer = header["version"] > VERSION or not set(list_families()).issuperset(
            record["family"] for record in header["families"]
        )
        if not is_newer:
            series, recipes = decode(header["series"]), list(map(_read_recipe, header["families"]))
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(name) from error
    if is_newer:
        raise DataError(f"{name} was saved by a newer version of heavytails. Upgrade to open it.")
    if len(lines) != len(series) * len(recipes):
        raise _damaged(name)
    columns = []
    for place, recipe in enumerate(recipes):
        own = lines[place * len(series) : (place + 1) * len(series)]
        columns.append(Column(recipe, partial(_read_line, name, recipe.family, own)))
    return FitTable(series, columns, None)


def save(table: FitTable, path: str | os.PathLike[str]) -> None:
    with written_whole(path) as draft, draft.open("wb") as file:
        _write(table, file)


def load(path: str | os.PathLike[str]) -> FitTable:
    """Read a table that `FitTable.save` wrote. It holds no samples, so `gof` takes `data=`."""
    with Path(path).expanduser().open("rb") as file:
        return _read(file, os.fspath(path))


def to_bytes(table: FitTable) -> bytes:
    file = io.BytesIO()
    _write(table, file)
    return file.getvalue()


def from_bytes(content: bytes, name: str) -> FitTable:
    """`load`, for a file's content; `name` is for messages."""
    return _read(io.BytesIO(content), name)
