"""Compiled kernels on disk: never stale, and never the reason that a fit stops.

Numba's own cache checks an entry against the function's file alone, so a caller would keep the
old code of a callee that an upgrade changed; and it raises on a damaged file or a full disk.
Here an entry is one file, which starts with a digest of its content and of all the source behind
it. Whatever goes wrong in reading or writing, even a name that Numba has dropped, the kernel is
just compiled.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from .internals import CAN_COMPILE_LEAN, IS_TESTED
from .processors import serving_targets
from .stamp import source_stamp

_DIGEST_BYTES = 32

# Why kernels that this process compiled were not kept.
failures: list[str] = []


class DiskCache:
    """One function's entries. It stands in for the `Cache` of a Numba dispatcher."""

    def __init__(self, function: Callable[..., Any], replaced: Any) -> None:
        self._function, self._replaced = function, replaced
        # Now, since an upgrade may replace the files before this process compiles what it read.
        self._stamp = f"{source_stamp(function.__module__)} {function.__code__.co_firstlineno}"

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks goes to the cache that this replaced, which keeps nothing."""
        return getattr(self._replaced, name)

    @functools.cached_property
    def cache_path(self) -> str | None:
        """The first folder of Numba's choice that can be written to."""
        try:
            from numba.core.caching import FunctionCache

            return str(FunctionCache(self._function).cache_path)
        except Exception:
            return None

    def load_overload(self, signature: Any, context: Any, *more: Any) -> Any:
        with contextlib.suppress(Exception):
            for target in serving_targets(context.codegen().magic_tuple()):
                for folder in filter(None, (self.cache_path, self._first_choice())):
                    if content := self._read(Path(folder, self._name(signature, target))):
                        return _rebuild(content, context)
        return None

    def save_overload(self, signature: Any, compiled: Any, *more: Any) -> None:
        try:
            if self.cache_path is None:
                raise OSError("no folder for the cache can be written to")
            name = self._name(signature, compiled.codegen.magic_tuple())
            self._write(Path(self.cache_path, name), _reduce(compiled))
        except Exception as error:
            failures.append(str(error))

    def _first_choice(self) -> str:
        """Numba passes over a read-only folder, but a container image has its cache there."""
        from numba.core.caching import InTreeCacheLocator, UserProvidedCacheLocator

        locator = UserProvidedCacheLocator if numba.config.CACHE_DIR else InTreeCacheLocator
        return str(locator(self._function, inspect.getfile(self._function)).get_cache_path())

    def _name(self, signature: Any, target: tuple[str, ...]) -> str:
        """All that shapes the code but its source, so that a new entry replaces a stale one."""
        module, name, config = self._function.__module__, self._function.__qualname__, numba.config
        versions = sys.implementation.cache_tag, numba.__version__, llvm.llvm_version_info
        options = CAN_COMPILE_LEAN, bool(config.BOUNDSCHECK), config.OPT, config.DEBUGINFO_DEFAULT
        key = repr((module, name, signature, target, versions, options))
        if " at 0x" in key:
            raise ValueError(f"{name} is compiled for an object of this process")
        digest = hashlib.sha256(key.encode()).hexdigest()[:16]
        return f"{module.rpartition('.')[2]}.{self._function.__name__}-{digest}.kernel"

    def _digest(self, path: Path, content: bytes) -> bytes:
        return hashlib.sha256(f"{self._stamp} {path.name}".encode() + content).digest()

    def _read(self, path: Path) -> bytes | None:
        try:
            whole = path.read_bytes()
        except OSError:
            return None
        digest, content = whole[:_DIGEST_BYTES], whole[_DIGEST_BYTES:]
        return content if digest == self._digest(path, content) else None

    def _write(self, path: Path, content: bytes) -> None:
        draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._digest(path, content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _reduce(compiled: Any) -> bytes:
    from numba.core.serialize import dumps

    if compiled.lifted or compiled.library.has_dynamic_globals:
        raise ValueError(f"{compiled.fndesc.qualname} holds an address of this process")
    module = compiled.library._final_module
    outside = (
        one.name for one in (*module.functions, *module.global_variables) if one.is_declaration
    )
    symbols = [name for name in outside if llvm.address_of_symbol(name)]
    reduced = compiled._reduce()
    if CAN_COMPILE_LEAN:
        reduced = _slimmed(reduced, compiled.fndesc)
    return pickle.dumps((symbols, dumps(reduced)))


def _slimmed(reduced: tuple[Any, ...], descriptor: Any) -> tuple[Any, ...]:
    """Without the parts that are slow to load, and that a `Kernel` has no use for.

    No other kernel links to it, so its bitcode need only name its two entries. And the
    environments of Numba's own functions hold nothing, but each would import a large module.
    """
    (name, kind, (machine_code, _)), *middle, environments = reduced
    entries = descriptor.llvm_func_name, descriptor.llvm_cpython_wrapper_name
    stub = llvm.parse_assembly("".join(f'@"{entry}" = global i8 0\n' for entry in entries))
    needed = [
        one
        for one in environments
        if one.consts or not one.globals["__name__"].startswith("numba.")
    ]
    return (name, kind, (machine_code, stub.as_bitcode())), *middle, needed


def _rebuild(content: bytes, context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    symbols, reduced = pickle.loads(content)
    # Numba would first import all that it can compile, which takes longer than most fits.
    rtsys.initialize(context)
    if not (IS_TESTED and all(map(llvm.address_of_symbol, symbols))):
        context.refresh()
    if not all(map(llvm.address_of_symbol, symbols)):
        return None  # Loading would end the process.
    return CompileResult._rebuild(context, *pickle.loads(reduced))
