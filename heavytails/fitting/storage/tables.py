"""Saved tables: gzipped JSON, a header line and then a line for each fit, family by family.

Statuses, flags and messages are stored as they were reported, so a table reads the same in every
later release. A change of format needs a new VERSION, and every older one must still load.
"""

import gzip
import io
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ...data.ends import Ends
from ...errors import DataError
from ...estimation.doubts import DEFAULT_LEVEL
from ...estimation.outcome import Filtered, Outcome, Outcomes
from ...families.registry import get_family, list_families
from ...io.atomic import written_whole
from ...limits import limits
from ...volatility.filters import filter_from_settings, filter_settings
from ..fits import Fits
from ..record import Recipe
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


def _records(table: Fits) -> Iterator[dict[str, Any]]:
    yield {
        "format": FORMAT,
        "version": VERSION,
        "series": encode(table.series),
        "families": list(map(_recipe_record, table.recipes)),
    }
    for column in table.outcomes:
        yield from (_fit_record(column[position]) for position in range(len(column)))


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


def _read(file: BinaryIO, name: str) -> Fits:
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
        try:
            fits = [_read_fit(recipe.family, json.loads(line)) for line in own]
        except (KeyError, TypeError, ValueError) as error:
            raise _damaged(name) from error
        columns.append(Outcomes.of(get_family(recipe.family), fits))
        columns[-1].doubtful = columns[-1].judged_at(DEFAULT_LEVEL, False)[1]
    return Fits(series, recipes, columns, Ends.unknown(len(series)))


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
    return Fits(series, parts[0].recipes, list(map(Outcomes.joined, columns)), ends)
