"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import DataError

PathLike = str | os.PathLike[str]

STANDARD_STREAM = "-"

_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space or choose another place",
    errno.EDQUOT: "the disk quota is used up. Free some space or choose another place",
    errno.ENOENT: "its folder does not exist. Create the folder or choose another place",
    errno.ENOTDIR: "its folder is a file. Choose another place",
    errno.EISDIR: "it is a folder. Give a file name",
    errno.EACCES: "permission is denied. Close it if it is open, or choose another place",
    errno.EROFS: "the disk is read-only. Choose another place",
}


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    if os.fspath(path) == STANDARD_STREAM:
        return
    target = Path(path).expanduser()
    if any(_same_file(target, source) for source in inputs):
        raise DataError(f"The output {path} is also an input. Choose another name for it.")
    if obstacle := _obstacle(target):
        raise _write_error(path, OSError(obstacle, os.strerror(obstacle)))


@contextlib.contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, whose content replaces `path` if the block ends without error.

    The temporary file has the target's own name, inside a hidden folder beside it, so writers
    that go by the name or record it (gzip, zip) behave as they would on the target.
    """
    check_output(path)
    target = Path(path).expanduser()
    # Not `mkdtemp`: on Windows mode 0o700 is an owner-only ACL, which a moved file keeps.
    folder = target.resolve().parent / f".heavytails-{os.urandom(8).hex()}"
    try:
        if _is_stream(target):
            yield target
            return
        folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
        draft = folder / target.name
        draft.touch()
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())  # Some file systems report a full disk only now.
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target.resolve())  # Write through a link, not over it.
    except OSError as error:
        raise _write_error(path, error) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _same_file(target: Path, source: PathLike) -> bool:
    try:
        if os.fspath(source) == STANDARD_STREAM:  # The shell may have redirected it from a file.
            return target.is_file() and os.path.samestat(target.stat(), os.fstat(0))
        return target.samefile(Path(source).expanduser())
    except OSError:
        return False


def _is_stream(target: Path) -> bool:
    """Whether the target is a pipe or a device, which must be written to and never replaced."""
    return target.exists() and not (target.is_dir() or target.is_file())


def _obstacle(target: Path) -> int | None:
    """The error number that writing to `target` would end with."""
    if target.is_dir():
        return errno.EISDIR
    if target.exists() and not os.access(target, os.W_OK):
        return errno.EACCES
    if _is_stream(target):
        return None
    folder = target.resolve().parent
    if not folder.is_dir():
        return errno.ENOTDIR if folder.exists() else errno.ENOENT
    return None if os.access(folder, os.W_OK | os.X_OK) else errno.EACCES


def _write_error(path: PathLike, error: OSError) -> OSError:
    # With a full disk, a writer that needs a temporary folder reports that it found none.
    misleads = error.errno == errno.ENOENT and _obstacle(Path(path).expanduser()) is None
    cause = _CAUSES.get(0 if misleads else error.errno or 0, error.strerror or str(error))
    kept = " The earlier file is unchanged." if os.path.isfile(path) else ""
    plain = type(error) if type(error).__module__ == "builtins" else OSError
    explained = plain(f"Cannot write {path}: {cause}.{kept}")
    explained.errno = error.errno
    return explained
