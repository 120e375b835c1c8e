"""Paths, folders, archives and streams to the bytes of each file, within the size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import posixpath
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ...errors import DataError, import_extra
from ...limits import limits
from ..atomic import STANDARD_STREAM, PathLike
from ..log import Log
from .folders import listing_of, tables_in, with_partitions

Input = PathLike | IO[bytes] | IO[str] | Any  # Or a table in memory.

STANDARD_INPUT, OPEN_FILE, FRAME = "standard input", "the open file", "the table"
_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
    (b"\x28\xb5\x2f\xfd",): lambda stream: import_extra(
        "pyarrow", "io", "Unpacking Zstandard"
    ).CompressedInputStream(stream, "zstd"),
}
_DAMAGE = (
    *(EOFError, OSError, ValueError, NotImplementedError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_CHUNK = 1 << 22
_HELD_UNMEASURED = 1 << 27  # A stream that unpacks to more is measured before it is kept.
_DEEPEST_NESTING, _DEEPEST_FOLDER = 3, 12


@dataclass(frozen=True)
class File:
    """One table's bytes, unpacked."""

    name: str
    content: bytes
    frame: Any = None  # In place of the content, for a table in memory.


def as_inputs(path: Input | Iterable[Input]) -> list[Input]:
    """One input or several, as a list."""
    if _is_input(path):
        return [path]
    listed = isinstance(path, Iterable) and not hasattr(path, "shape")
    inputs: list[Any] = list(path) if listed else [path]  # type: ignore[arg-type]
    if not all(map(_is_input, inputs)):
        raise TypeError(
            "Expected a path, an open file, a DataFrame or a list of them, not this "
            f"{type(path).__name__}. Returns that are in memory go straight to fit or fit_many."
        )
    if not inputs:
        raise DataError("The list of files is empty. Give at least one file or folder.")
    return inputs


def _is_input(path: object) -> bool:
    return isinstance(path, str | os.PathLike) or _is_frame(path) or hasattr(path, "read")


def _is_frame(data: object) -> bool:
    return hasattr(data, "iloc") or hasattr(data, "to_pandas")


def label_of(inputs: Sequence[Input]) -> str:
    """A short name for the inputs together."""
    if len(inputs) > 1:
        return f"{label_of(inputs[:1])} and {len(inputs) - 1:,} more"
    path = inputs[0]
    if _is_frame(path):
        return FRAME
    if not isinstance(path, str | os.PathLike):
        name = getattr(path, "name", None)
        return Path(name).name if isinstance(name, str) else OPEN_FILE
    return (
        STANDARD_INPUT if os.fspath(path) == STANDARD_STREAM else Path(os.path.abspath(path)).name
    )


def list_files(paths: Iterable[PathLike], log: Log) -> Iterator[tuple[Path, str]]:
    """The files that the paths name, each with its name. A pattern gives its matches."""
    for given in paths:
        path = Path(given).expanduser()
        if os.fspath(given) == STANDARD_STREAM:
            yield path, STANDARD_INPUT
        elif path.is_dir():
            yield from ((path / own, with_partitions(path, own)) for own in _tables(path, log))
        elif path.exists():
            yield path, with_partitions(path.parent, path.name)
        elif matches := sorted(glob.glob(str(path))):  # Windows' shells expand no patterns.
            yield from list_files(matches, log)
        else:
            is_address = str(path).startswith(("http:", "https:", "ftp:", "s3:"))
            cure = "Download it first" if is_address else "Check the name and the folder"
            raise FileNotFoundError(f"There is no file or folder {given}. {cure}.")


def _tables(folder: Path, log: Log) -> list[str]:
    def listing(place: str) -> tuple[list[str], list[str]]:
        if place.count("/") > _DEEPEST_FOLDER or (place and not os.access(folder / place, os.R_OK)):
            return [], []
        items = list(os.scandir(folder / place))
        return [at.name for at in items if at.is_file()], [at.name for at in items if at.is_dir()]

    return _some(tables_in(listing, log), f"The folder {folder}")


def _some(names: list[str], holder: str) -> list[str]:
    if names:
        return names
    raise DataError(
        f"{holder} holds no CSV, TSV, Excel or Parquet file. Give the table in one of these "
        "formats, or name the file itself if it has another extension."
    )


def open_files(inputs: Sequence[Input], log: Log) -> Iterator[File]:
    """Every file in the inputs, one at a time. Formats are told by content, not by name."""
    total, label = 0, label_of(inputs)
    for given in inputs:
        if _is_frame(given):
            yield File(FRAME, b"", given)
            continue
        found: Iterable[tuple[Any, str]] = [(given, label_of([given]))]
        if isinstance(given, str | os.PathLike):
            found = list_files([given], log)
        for path, name in found:
            for file in _unpacked(File(name, _content(path, name)), log):
                total += len(file.content)
                limits.check("bytes", total, label)
                yield file


def _content(path: Path | IO[bytes] | IO[str], name: str) -> bytes:
    if not isinstance(path, Path):
        return b"".join(_chunks(path, name))
    if str(path) == STANDARD_STREAM:
        return b"".join(_chunks(getattr(sys.stdin, "buffer", sys.stdin), name))
    limits.check("bytes", path.stat().st_size, name)
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else b"".join(_chunks(stream, name))


def _chunks(stream: IO[Any], name: str) -> Iterator[bytes]:
    total = 0
    while chunk := stream.read(_CHUNK):
        total += len(chunk)
        limits.check("bytes", total, name)
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _unpacked(file: File, log: Log, depth: int = 0) -> Iterator[File]:
    unpack = _unpacker(file.content)
    if unpack is None:
        yield file
        return
    if depth == _DEEPEST_NESTING:
        raise DataError(f"{file.name} is an archive inside other archives. Unpack it first.")
    try:
        for member in unpack(file, log):
            yield from _unpacked(member, log, depth + 1)
    except DataError:
        raise
    except _DAMAGE as error:
        raise damaged(file.name, error) from error


def damaged(name: str, cause: object) -> DataError:
    """The error for a file that its format's own reader rejects."""
    return DataError(
        f"{name} is damaged or cut short ({str(cause).rstrip('.')}). Download or export it again."
    )


def _unpacker(content: bytes) -> Callable[[File, Log], Iterable[File]] | None:
    for signatures, opener in _DECOMPRESSORS.items():
        if content.startswith(signatures):
            return lambda file, log: [_decompressed(file, opener)]
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None if is_workbook(content) else _zip_members
    return _tar_members if content[257:263] in (b"ustar\x00", b"ustar ") else None


def is_workbook(content: bytes) -> bool:
    """Whether the content is an Excel workbook, which is a zip archive too."""
    if not content.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def _decompressed(file: File, opener: Callable[[IO[bytes]], Any]) -> File:
    held: list[bytes] = []
    size = 0
    with opener(io.BytesIO(file.content)) as stream:
        for chunk in _chunks(stream, file.name):
            size += len(chunk)
            if size <= _HELD_UNMEASURED:
                held.append(chunk)
    if size <= _HELD_UNMEASURED:
        return File(file.name, b"".join(held))
    held.clear()
    with opener(io.BytesIO(file.content)) as stream:
        return File(file.name, stream.read(size))


def _chosen_members(sizes: dict[str, int], archive: str, log: Log) -> list[tuple[str, str]]:
    """The tables in an archive, each with its name in the folder that it unpacks to."""
    members = {posixpath.normpath(name.replace("\\", "/")).lstrip("/"): name for name in sizes}
    members = {name: own for name, own in members.items() if name.count("/") <= _DEEPEST_FOLDER}
    names = _some(tables_in(listing_of(members), log), archive)
    limits.check("bytes", sum(sizes[members[name]] for name in names), archive)
    return [(members[name], name) for name in names]


def _zip_members(file: File, log: Log) -> Iterator[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        sizes = {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}
        for member, name in _chosen_members(sizes, file.name, log):
            try:
                with archive.open(member) as stream:
                    content = b"".join(_chunks(stream, file.name))
            except RuntimeError as error:
                raise DataError(
                    f"{file.name} has a password or an unusual compression. Unpack it first."
                ) from error
            yield File(name, content)


def _tar_members(file: File, log: Log) -> Iterator[File]:
    with tarfile.open(fileobj=io.BytesIO(file.content), mode="r:") as archive:
        sizes = {item.name: item.size for item in archive if item.isfile()}
        for member, name in _chosen_members(sizes, file.name, log):
            stream = archive.extractfile(member)
            yield File(name, stream.read() if stream else b"")
