"""A Numba dispatcher that compiles less than the stock one: callees get no machine code."""

import functools
import gc
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import CPUDispatcher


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
    """A kernel as Python calls it: compiled with all its callees in one piece."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._options = options
        super().__init__(function, targetoptions=dict(options))

    @functools.cached_property
    def _callee(self) -> _Callee:
        options = {**self._options, "no_cpython_wrapper": True}
        return _Callee(self.py_func, targetoptions=options, pipeline_class=_CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        # Numba also asks while it makes a dispatcher, when that has no type yet.
        return self._callee._type if hasattr(self, "_type") else types.Dispatcher(self)

    def compile(self, signature: Any) -> Any:
        # Compiling makes millions of objects, and collecting them meanwhile costs a tenth.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()
