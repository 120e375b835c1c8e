"""A folder that keeps the finished pieces of a run, so that the run can resume.

`run.json` says which run the folder belongs to. Each `piece-N` is one line of JSON, which holds
the reader's log and a digest, followed by that piece's table as `FitTable.save` writes it.
"""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ... import __version__
from ...errors import DataError
from ...io.atomic import PathLike, check_output, written_whole

_FORMAT, _VERSION = "heavytails checkpoint", 1
_MANIFEST = "run.json"


class Finished(NamedTuple):
    """One piece's results."""

    table: bytes
    log: Any


class Checkpoint:
    """Opening one refuses a folder that holds anything but a run with these `settings`."""

    def __init__(self, folder: PathLike, settings: Mapping[str, Any]) -> None:
        self.folder = Path(folder).expanduser()
        settings = {"version of heavytails": __version__, **settings}
        self._settings = json.loads(json.dumps(settings, default=repr))
        self._earlier = self._read_manifest()
        before = self._settings if self._earlier is None else self._earlier["settings"]
        for name in {**self._settings, **before}:
            if before.get(name) != self._settings.get(name):
                raise self._refusal(
                    f"holds a run with other options: {name} was {before.get(name)!r} and is now "
                    f"{self._settings.get(name)!r}"
                )

    def _refusal(self, cause: str) -> DataError:
        return DataError(
            f"The checkpoint {self.folder} {cause}. Name another folder, or delete this one to "
            "start again."
        )

    def _read_manifest(self) -> dict[str, Any] | None:
        manifest = self.folder / _MANIFEST
        if not self.folder.is_dir():
            if self.folder.exists():
                raise DataError(f"The checkpoint {self.folder} is a file. Name a folder.")
            check_output(self.folder)
            return None
        if not manifest.exists():
            if any(not path.name.startswith(".") for path in self.folder.iterdir()):
                raise DataError(
                    f"The checkpoint {self.folder} already holds other files. Name a new or empty "
                    "folder."
                )
            return None
        cause = "is damaged"
        with contextlib.suppress(ValueError, KeyError, TypeError):
            found = json.loads(manifest.read_bytes())
            if found["format"] == _FORMAT and found["version"] == _VERSION:
                return {"settings": dict(found["settings"]), "input": found["input"]}
            if found["format"] == _FORMAT and found["version"] > _VERSION:
                cause = "was written by a newer version of heavytails"
        raise self._refusal(cause)

    def begin(self, digest: str) -> None:
        """Start, or resume, the run on the input that has this digest."""
        if self._earlier is not None:
            if self._earlier["input"] != digest:
                raise self._refusal("holds a run on other data: the input has changed since")
            return
        self.folder.mkdir(exist_ok=True)
        manifest = {"format": _FORMAT, "version": _VERSION, "input": digest}
        with written_whole(self.folder / _MANIFEST) as draft:
            draft.write_text(json.dumps(manifest | {"settings": self._settings}, indent=2) + "\n")

    def _path(self, number: int) -> Path:
        return self.folder / f"piece-{number:06d}"

    def read(self, number: int) -> Finished | None:
        """A piece's results; None if they are absent or damaged, so that it is fitted again."""
        try:
            line, _, table = self._path(number).read_bytes().partition(b"\n")
            head = json.loads(line)
            finished = Finished(table, head["log"])
            return finished if head["digest"] == _digest(number, finished) else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def write(self, number: int, finished: Finished) -> None:
        head = {"digest": _digest(number, finished), "log": finished.log}
        with written_whole(self._path(number)) as draft:
            draft.write_bytes(json.dumps(head).encode() + b"\n" + finished.table)


def _digest(number: int, finished: Finished) -> str:
    return hashlib.sha256(json.dumps([number, finished.log]).encode() + finished.table).hexdigest()
