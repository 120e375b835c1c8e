"""Numba dispatchers that compile less than the stock ones, and whose cache cannot go stale.

This is the only module that reaches into Numba's caching and code generation; tests guard it.
"""

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import caching, codegen, compiler
from numba.core.registry import CPUDispatcher

from .stamp import source_stamp

# `_LinkOnly` is known to work up to this Numba. A later one compiles its own, slower way.
_NEWEST_KNOWN = (0, 68)


class _CheckedFile(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Entries that say what they hold, as processes that write at once can swap their files."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[1] if entry and entry[0] == (self._source_stamp, key) else None


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba checks an entry against the function's own file alone, so a caller would keep the
    old code of a callee that an upgrade changed. This checks the callees' files too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = source_stamp(function.__module__)
        self._cache_file = _CheckedFile(self._cache_path, self._impl.filename_base, stamp)


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that stays IR. Its caller links, optimises and emits it, as it would again anyway."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_LinkOnly":
        return self  # For `set_env`, which would write into machine code.

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _CalleeCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "callee"), *rest)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it. Python cannot call this."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a copy for each constant that is passed.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it: compiled with all its callees in one piece, and cached."""

    _cache: Any

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._options = options
        super().__init__(function, targetoptions=dict(options))

    @functools.cached_property
    def _callee(self) -> _Callee:
        is_known = numba.version_info.short <= _NEWEST_KNOWN
        pipeline = _CalleeCompiler if is_known else compiler.Compiler
        options = {**self._options, "no_cpython_wrapper": True}
        return _Callee(self.py_func, targetoptions=options, pipeline_class=pipeline)

    @property
    def _numba_type_(self) -> Any:
        # Numba also asks while it makes a dispatcher, when that has no type yet.
        return self._callee._type if hasattr(self, "_type") else types.Dispatcher(self)

    def compile(self, signature: Any) -> Any:
        if isinstance(self._cache, caching.NullCache):
            with contextlib.suppress(RuntimeError):  # Nowhere to write: compile in each process.
                self._cache = _Cache(self.py_func)
        # Compiling makes millions of objects, and collecting them meanwhile costs a tenth.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()
