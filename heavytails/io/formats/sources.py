"""Paths, folders, archives and streams to the bytes of each file, within the size limit."""

import bz2
import contextlib
import glob
import gzip
import io
import itertools
import lzma
import os
import posixpath
import sys
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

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
_CHUNK = 1 << 22
_CHUNKS_HELD = 32  # A stream that unpacks to more is first measured against the limit.
_DEEPEST_NESTING, _DEEPEST_FOLDER = 3, 12


class File(NamedTuple):
    """One table's bytes, unpacked."""

    name: str
    content: bytes
    frame: Any = None  # In place of the content, for a table in memory.


def as_inputs(path: Any) -> list[Input]:
    """One input or several, as a list."""
    is_list = isinstance(path, Iterable) and not (_is_input(path) or hasattr(path, "shape"))
    inputs = list(path) if is_list else [path]
    if not all(map(_is_input, inputs)):
        raise TypeError(
            "Expected a path, an open file, a DataFrame or a list of them, not this "
            f"{type(path).__name__}. Returns that are in memory go straight to fit or fit_many."
        )
    if not inputs:
        raise DataError("The list of files is empty. Give at least one file or folder.")
    return inputs


def _is_input(given: object) -> bool:
    return isinstance(given, str | os.PathLike) or _is_frame(given) or hasattr(given, "read")


def _is_frame(given: object) -> bool:
    return hasattr(given, "iloc") or hasattr(given, "to_pandas")


def is_path(given: Any) -> bool:
    """Whether an input names files on disk."""
    return isinstance(given, str | os.PathLike) and os.fspath(given) != STANDARD_STREAM


def label_of(inputs: Sequence[Any]) -> str:
    """A short name for the inputs together."""
    given = inputs[0]
    if len(inputs) > 1:
        return f"{label_of([given])} and {len(inputs) - 1:,} more"
    if isinstance(given, str | os.PathLike):
        return Path(os.path.abspath(given)).name if is_path(given) else STANDARD_INPUT
    if _is_frame(given):
        return FRAME
    return Path(given.name).name if isinstance(getattr(given, "name", None), str) else OPEN_FILE


def list_files(paths: Iterable[PathLike], log: Log) -> Iterator[tuple[Path, str]]:
    """The files that the paths name, each with its name. A pattern gives its matches."""
    for given in paths:
        path = Path(given).expanduser()
        if not is_path(given):
            yield path, STANDARD_INPUT
        elif path.is_dir():
            yield from ((path / own, with_partitions(path, own)) for own in _tables(path, log))
        elif path.exists():
            yield path, with_partitions(path.parent, path.name)
        elif matches := sorted(glob.glob(str(path))):  # Windows' shells expand no patterns.
            yield from list_files(matches, log)
        else:
            is_address = str(path).startswith(("http:", "https:", "ftp:", "s3:"))
            remedy = "Download it first" if is_address else "Check the name and the folder"
            raise FileNotFoundError(f"There is no file or folder {given}. {remedy}.")


def _tables(folder: Path, log: Log) -> list[str]:
    def listing(place: str) -> tuple[list[str], list[str]]:
        if place.count("/") > _DEEPEST_FOLDER or (place and not os.access(folder / place, os.R_OK)):
            return [], []
        items = list(os.scandir(folder / place))
        return [at.name for at in items if at.is_file()], [at.name for at in items if at.is_dir()]

    return tables_in(listing, f"The folder {folder}", log)


def open_files(inputs: Sequence[Input], log: Log) -> Iterator[File]:
    """Every file in the inputs, one at a time. Formats are told by content, not by name."""
    total, label = 0, label_of(inputs)
    for packed in (file for given in inputs for file in _as_stored(given, log)):
        for file in _unpacked(packed, log):
            total += len(file.content)
            limits.check("bytes", total, label)
            yield file


def open_one_file(path: Input, log: Log) -> File:
    """The file in an input that must hold only one, as those of bins and of positions must."""
    inputs = as_inputs(path)
    file, *others = open_files(inputs, log)
    if others:
        raise DataError(f"{label_of(inputs)} holds {len(others) + 1} files. Give just one file.")
    return file


def _as_stored(given: Any, log: Log) -> Iterator[File]:
    """One input's files, which may still be compressed or be archives."""
    if _is_frame(given):
        yield File(FRAME, b"", given)
    elif is_path(given):
        for path, name in list_files([given], log):
            limits.check("bytes", path.stat().st_size, name)
            with path.open("rb") as stream:  # The size of a pipe is known only once it is read.
                content = stream.read() if path.is_file() else b"".join(_chunks(stream, name))
            yield File(name, content)
    else:
        name = label_of([given])
        source = given if hasattr(given, "read") else getattr(sys.stdin, "buffer", sys.stdin)
        yield File(name, b"".join(_chunks(source, name)))


def _chunks(stream: IO[Any], name: str) -> Iterator[bytes]:
    """A stream's bytes, which stop with an error as soon as they pass the limit."""
    total = 0
    while chunk := stream.read(_CHUNK):
        total += len(chunk)
        limits.check("bytes", total, name)
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _unpacked(file: File, log: Log, depth: int = 0) -> Iterator[File]:
    """The file itself; or, if it is compressed or an archive, the files in it."""
    with reporting_damage(file.name):
        members = _members(file, log)
        if members is None:
            yield file
        elif depth == _DEEPEST_NESTING:
            raise DataError(f"{file.name} is an archive inside other archives. Unpack it first.")
        else:
            yield from (own for member in members for own in _unpacked(member, log, depth + 1))


@contextlib.contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn a library's failure on the file `name` into one clear error."""
    try:
        yield
    except (DataError, MemoryError, ImportError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # A damaged file can raise nearly anything inside a library.
        raise damaged(name, error) from error


def damaged(name: str, cause: object) -> DataError:
    """The error for a file that its format's own reader rejects."""
    reason = str(cause).rstrip(".")
    return DataError(f"{name} is damaged or cut short ({reason}). Download or export it again.")


def _members(file: File, log: Log) -> Iterator[File] | None:
    """The files one level down, read lazily from memory; None for a file that is not packed."""
    content = file.content
    for signatures, opener in _DECOMPRESSORS.items():
        if content.startswith(signatures):
            return _decompressed(file, opener)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(content):
        zipped = zipfile.ZipFile(io.BytesIO(content))
        sizes = {item.filename: item.file_size for item in zipped.infolist() if not item.is_dir()}
        return _archived_tables(sizes, zipped.open, file.name, log)
    if content[257:263] in (b"ustar\x00", b"ustar "):
        tar = tarfile.TarFile(fileobj=io.BytesIO(content))
        sizes = {item.name: item.size for item in tar if item.isfile()}
        return _archived_tables(sizes, tar.extractfile, file.name, log)
    return None


def is_workbook(content: bytes) -> bool:
    """Whether the content is an Excel workbook, which is a zip archive too."""
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).namelist() if content[:2] == b"PK" else []
        return "xl/workbook.xml" in parts
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def _decompressed(file: File, opener: Callable[[IO[bytes]], Any]) -> Iterator[File]:
    chunks = _chunks(opener(io.BytesIO(file.content)), file.name)
    held = list(itertools.islice(chunks, _CHUNKS_HELD))
    if rest := sum(map(len, chunks)):
        size = rest + sum(map(len, held))
        held.clear()
        held.append(opener(io.BytesIO(file.content)).read(size))
    content = b"".join(held)
    held.clear()  # This generator lives on while the file is parsed.
    yield File(file.name, content)


def _archived_tables(
    sizes: dict[str, int], open_member: Callable[[str], Any], archive: str, log: Log
) -> Iterator[File]:
    """The tables among an archive's members, named as in the folder that it unpacks to."""
    members = {posixpath.normpath(name.replace("\\", "/")).lstrip("/"): name for name in sizes}
    members = {name: own for name, own in members.items() if name.count("/") <= _DEEPEST_FOLDER}
    names = tables_in(listing_of(members), archive, log)
    limits.check("bytes", sum(sizes[members[name]] for name in names), archive)
    for name in names:
        try:
            content = b"".join(_chunks(open_member(members[name]), archive))
        except RuntimeError as error:
            problem = "has a password or an unusual compression"
            raise DataError(f"{archive} {problem}. Unpack it first.") from error
        yield File(name, content)
