"""Saved tables: gzipped JSON, a header line and then a line for each fit, family by family.

Statuses, flags and messages are stored as they were reported, so a table reads the same in every
later release. The header has what belongs to a series rather than to a fit: when it ends, and
some quantiles of its tails, against which VaR is checked.

A change of format needs a new VERSION, and every older one must still load.
"""

import gzip
import io
import json
import os
import zlib
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from heavytails_kernels.contract.sample import STATS, TAILS

from ...data.ends import Ends
from ...errors import DataError
from ...estimation.model import Model
from ...estimation.results import DEFAULT_LEVEL, Results
from ...estimation.spec import FitSpec
from ...families.registry import family_name
from ...io.atomic import written_whole
from ...limits import limits
from .exact_json import decode, encode
from .records import fit_records, read_fits, read_spec, spec_records

if TYPE_CHECKING:
    from ..table import FitTable

# The arguments of `FitTable`.
Contents = tuple[list[Hashable], list[Results], FitSpec, Ends]

FORMAT = "heavytails-fits"
VERSION = 2

_START = b'{"format":"%s"' % FORMAT.encode()
_PIECE_BYTES = 1 << 20
_dump = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _records(table: "FitTable") -> Iterator[dict[str, Any]]:
    yield {
        "format": FORMAT,
        "version": VERSION,
        "series": encode(table.series),
        **spec_records([results.model for results in table._columns], table._spec),
        "ends": {name: encode(column) for name, column in table._ends._asdict().items()},
        "tails": encode(table._columns[0].stats[:, TAILS:]),
    }
    for results in table._columns:
        yield from fit_records(results)


def _write(table: "FitTable", file: BinaryIO) -> None:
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


def _contents(header: dict[str, Any], lines: list[bytes]) -> Contents:
    series, is_first_format = decode(header["series"]), header["version"] == 1
    spec, count = read_spec(header, series), len(series)
    if not lines or len(lines) != count * len(header["families"]):
        raise ValueError("not a line for each fit")
    ends, tails = Ends.unknown(count), np.zeros((count, STATS - TAILS))
    if not is_first_format:
        as_of, *times = (decode(header["ends"][name]) for name in Ends._fields)
        if len(as_of) != count:
            raise ValueError("not a date for each series")
        ends = Ends(as_of, *np.array(times, float).reshape(2, count))
        tails = np.array(decode(header["tails"]), float).reshape(tails.shape)
    columns = []
    for first, family in zip(range(0, len(lines), count), header["families"], strict=True):
        model = Model(family["family"], decode(family["options"]), saved=True)
        records = list(map(json.loads, lines[first : first + count]))
        columns.append(results := read_fits(model, spec.filter, records, tails))
        if is_first_format:
            results.doubtful = results.flags_at(results.check_levels(DEFAULT_LEVEL)[0])[1][:, 0]
    return series, columns, spec, ends


def _is_known(family: str) -> bool:
    try:
        return bool(family_name(family))
    except ValueError:
        return False


def _read(file: BinaryIO, name: str) -> Contents:
    first, *lines = _unpack(file, name)
    try:
        header = json.loads(first)
        families = [record["family"] for record in header["families"]]
        if header["version"] <= VERSION and all(map(_is_known, families)):
            return _contents(header, lines)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, IndexError) as error:
        raise _damaged(name) from error
    newer = f"{name} was saved by a newer version of heavytails. Upgrade to open it."
    if header["version"] > VERSION:
        raise DataError(newer)
    unknown = next(family for family in families if not _is_known(family))
    raise DataError(
        f"The family {unknown!r} is unknown. If it is a SciPy family of your own, fit it to any "
        f"series first, as its code is never saved. If not, {newer}"
    )


def save(table: "FitTable", path: str | os.PathLike[str]) -> None:
    with written_whole(path) as draft, draft.open("wb") as file:
        _write(table, file)


def read(path: str | os.PathLike[str]) -> Contents:
    with Path(path).expanduser().open("rb") as file:
        return _read(file, os.fspath(path))


def to_bytes(table: "FitTable") -> bytes:
    file = io.BytesIO()
    _write(table, file)
    return file.getvalue()


def from_bytes(contents: Iterable[bytes], name: str) -> Contents:
    """One table of the series in all these files' contents; `name` is for messages."""
    parts = (_read(io.BytesIO(content), name) for content in contents)
    series, columns, specs, ends = zip(*parts, strict=True)
    joined = list(map(Results.concatenate, zip(*columns, strict=True)))
    return [one for own in series for one in own], joined, specs[0], Ends.joined(ends)
