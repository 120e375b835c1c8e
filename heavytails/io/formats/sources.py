"""Paths, folders, archives and streams to the bytes of each file, within the size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...errors import DataError, import_extra
from ...limits import limits
from ..atomic import STANDARD_STREAM, PathLike
from .partitions import is_partition, partition_series, with_partitions

Input = PathLike | IO[bytes] | IO[str]

STANDARD_INPUT, OPEN_FILE = "standard input", "the open file"
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq"}
_TABLES |= {".feather", ".arrow"}
_PACKED = {".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"}
_NOTICES = {"readme", "license", "licence"}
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
_DEEPEST_NESTING = 3


@dataclass(frozen=True)
class File:
    """One table's bytes, unpacked."""

    name: str
    content: bytes


def stem_of(name: str) -> str:
    """The name for a file's only series: "BRK.B" for "us/BRK.B.csv.gz"."""
    path = PurePosixPath(name)
    while path.suffix.lower() in _TABLES | _PACKED:
        path = path.with_suffix("")
    return partition_series(name, path.name)


def as_inputs(path: Input | Iterable[Input]) -> list[Input]:
    """One input or several, as a list."""
    if _is_input(path):
        return [path]  # type: ignore[list-item]
    listed = isinstance(path, Iterable) and not hasattr(path, "shape")
    inputs: list[Any] = list(path) if listed else [path]  # type: ignore[arg-type]
    if not all(map(_is_input, inputs)):
        raise TypeError(
            f"Expected a path, an open file or a list of them, not this {type(path).__name__}. "
            "Data that are already in memory go straight to fit or fit_many."
        )
    if not inputs:
        raise DataError("The list of files is empty. Give at least one file or folder.")
    return inputs


def _is_input(path: object) -> bool:
    return isinstance(path, str | os.PathLike) or hasattr(path, "read")


def label_of(inputs: Sequence[Input]) -> str:
    """A short name for the inputs together."""
    if len(inputs) > 1:
        return f"{label_of(inputs[:1])} and {len(inputs) - 1:,} more"
    path = inputs[0]
    if not isinstance(path, str | os.PathLike):
        name = getattr(path, "name", None)
        return Path(name).name if isinstance(name, str) else OPEN_FILE
    return (
        STANDARD_INPUT if os.fspath(path) == STANDARD_STREAM else Path(os.path.abspath(path)).name
    )


def list_files(paths: Iterable[PathLike]) -> Iterator[Path]:
    """The files that the paths name. A folder gives the tables in it, a pattern its matches."""
    for given in paths:
        path = Path(given).expanduser()
        if os.fspath(given) == STANDARD_STREAM or (path.exists() and not path.is_dir()):
            yield path
        elif path.is_dir():
            yield from _folder_tables(path)
        elif matches := sorted(glob.glob(str(path))):  # Windows' shells expand no patterns.
            yield from list_files(matches)
        else:
            is_address = str(path).startswith(("http:", "https:", "ftp:", "s3:"))
            cure = "Download it first" if is_address else "Check the name and the folder"
            raise FileNotFoundError(f"There is no file or folder {given}. {cure}.")


def _folder_tables(folder: Path) -> list[Path]:
    tables = list(_tables_below(folder))
    if not tables:
        raise DataError(
            f"The folder {folder} holds no CSV, TSV, Excel or Parquet file. Subfolders are not "
            "searched: name them, or the files themselves."
        )
    return tables


def _tables_below(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if is_partition(path.name) and path.is_dir():
            yield from _tables_below(path)
        elif _is_table(path.name) and path.is_file():
            yield path


def _is_wanted(name: str) -> bool:
    """False for what systems and publishers put beside the data."""
    path = PurePosixPath(name)
    hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not hidden and path.stem.lower() not in _NOTICES


def _is_table(name: str) -> bool:
    return _is_wanted(name) and PurePosixPath(name).suffix.lower() in _TABLES | _PACKED


def open_files(inputs: Sequence[Input]) -> Iterator[File]:
    """Every file in the inputs, one at a time. Formats are told by content, not by name."""
    total = 0
    for given in inputs:
        paths = list_files([given]) if isinstance(given, str | os.PathLike) else [given]
        for path in paths:
            name = label_of([path])
            if isinstance(path, Path) and name != STANDARD_INPUT:
                name = with_partitions(path)
            for file in _unpacked(File(name, _content(path, name))):
                total += len(file.content)
                limits.check("bytes", total, label_of(inputs))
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


def _unpacked(file: File, depth: int = 0) -> Iterator[File]:
    unpack = _unpacker(file.content)
    if unpack is None:
        yield file
        return
    if depth == _DEEPEST_NESTING:
        raise DataError(f"{file.name} is an archive inside other archives. Unpack it first.")
    try:
        for member in unpack(file):
            yield from _unpacked(member, depth + 1)
    except DataError:
        raise
    except _DAMAGE as error:
        raise damaged(file.name, error) from error


def damaged(name: str, cause: object) -> DataError:
    """The error for a file that its format's own reader rejects."""
    return DataError(
        f"{name} is damaged or cut short ({str(cause).rstrip('.')}). Download or export it again."
    )


def _unpacker(content: bytes) -> Callable[[File], Iterable[File]] | None:
    for signatures, opener in _DECOMPRESSORS.items():
        if content.startswith(signatures):
            return lambda file: [_decompressed(file, opener)]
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


def _chosen_members(sizes: dict[str, int], archive: str) -> list[str]:
    """The tables in an archive, or its only file whatever that is called."""
    names = sorted(filter(_is_table, sizes)) or list(filter(_is_wanted, sizes))
    if not names or (len(names) > 1 and not _is_table(names[0])):
        raise DataError(
            f"{archive} holds no CSV, TSV, Excel or Parquet file. Save the table as one of those."
        )
    limits.check("bytes", sum(sizes[name] for name in names), archive)
    return names


def _zip_members(file: File) -> Iterator[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        sizes = {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}
        for name in _chosen_members(sizes, file.name):
            try:
                with archive.open(name) as stream:
                    content = b"".join(_chunks(stream, file.name))
            except RuntimeError as error:
                raise DataError(
                    f"{file.name} has a password or an unusual compression. Unpack it first."
                ) from error
            yield File(name, content)


def _tar_members(file: File) -> Iterator[File]:
    with tarfile.open(fileobj=io.BytesIO(file.content), mode="r:") as archive:
        sizes = {item.name: item.size for item in archive if item.isfile()}
        for name in _chosen_members(sizes, file.name):
            stream = archive.extractfile(name)
            yield File(name, stream.read() if stream else b"")
