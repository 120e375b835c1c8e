"""Saved tables: gzipped JSON, a header line and then a line for each fit, family by family.

Statuses, flags and messages are stored as they were reported, so a table reads the same in every
later release. The header has what belongs to a series rather than to a fit: when it ends, and
some quantiles of its tails, against which VaR is checked.

A change of format needs a new VERSION, and every older one must still load.
"""

import gzip
import io
import itertools
import json
import os
import zlib
from collections.abc import Hashable, Iterable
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
from ...limits import limits
from .exact_json import decode, encode
from .records import fit_records, read_fits, read_spec, spec_records

if TYPE_CHECKING:
    from ..table import FitTable

# The arguments of `FitTable`.
Contents = tuple[list[Hashable], list[Results], FitSpec, Ends]

FORMAT = "heavytails-fits"
VERSION = 3

_START = b'{"format":"%s"' % FORMAT.encode()
_PIECE_BYTES = 1 << 20
_dump = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def to_bytes(table: "FitTable") -> bytes:
    """The contents of the table's file."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "series": encode(table.series),
        **spec_records([results.model for results in table._columns], table._spec),
        "ends": {name: encode(column) for name, column in table._ends._asdict().items()},
        "tails": encode(table._columns[0].stats[:, TAILS:]),
    }
    file = io.BytesIO()
    with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
        for records in itertools.chain([[header]], map(fit_records, table._columns)):
            packed.writelines(f"{_dump(record)}\n".encode() for record in records)
    return file.getvalue()


def _unpack(file: BinaryIO, name: str) -> list[bytes]:
    content = bytearray()
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            content += packed.read(len(_START))
            while content.startswith(_START) and (piece := packed.read(_PIECE_BYTES)):
                content += piece
                limits.check("bytes", len(content), name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        if content or not isinstance(error, gzip.BadGzipFile):  # Else it is not gzipped at all.
            raise _damaged(name) from error
    if not content.startswith(_START):
        raise DataError(f"{name} is not a table that FitTable.save wrote.")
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
        results.truncations = spec.truncations(count)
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
        unknown = [one["family"] for one in header["families"] if not _is_known(one["family"])]
        if header["version"] <= VERSION and not unknown:
            return _contents(header, lines)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, IndexError) as error:
        raise _damaged(name) from error
    newer = f"{name} was saved by a newer version of heavytails. Upgrade to open it."
    if header["version"] > VERSION:
        raise DataError(newer)
    raise DataError(
        f"The family {unknown[0]!r} is unknown. If it is a SciPy family of your own, fit it to "
        f"any series first, as its code is never saved. If not, {newer}"
    )


def read(path: str | os.PathLike[str]) -> Contents:
    with Path(path).expanduser().open("rb") as file:
        return _read(file, os.fspath(path))


def from_bytes(contents: Iterable[bytes], name: str) -> Contents:
    """One table of the series in all these files' contents; `name` is for messages."""
    parts = (_read(io.BytesIO(content), name) for content in contents)
    series, columns, specs, ends = zip(*parts, strict=True)
    joined = list(map(Results.concatenate, zip(*columns, strict=True)))
    return [one for own in series for one in own], joined, specs[0], Ends.joined(ends)
