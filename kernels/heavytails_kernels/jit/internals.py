"""Which of Numba's private parts this folder may use. Each has a slower, stock substitute."""

import functools
import pkgutil

import numba

# The shortcuts that could crash a process, rather than raise, are kept to releases that have
# passed our tests. Raise this when a new one has.
_NEWEST_TESTED = (0, 68)


def _exist(*names: str) -> bool:
    try:
        for name in names:
            pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return False
    return True


@functools.cache
def has_option(name: str) -> bool:
    """Whether `numba.jit` takes an option that it does not document."""
    return _exist(f"cpu:CPUTargetOptions.{name}")


INTERPRETED = bool(numba.config.DISABLE_JIT)

IS_TESTED = tuple(map(int, numba.__version__.split(".")[:2])) <= _NEWEST_TESTED

# For `dispatch`.
CAN_COMPILE_LEAN = IS_TESTED and _exist(
    "codegen:JITCodeLibrary._optimize_final_module",
    "codegen:JITCodeLibrary._finalize_final_module",
    "codegen:JITCodeLibrary._finalize_dynamic_globals",
    "codegen:JITCPUCodegen.set_env",
    "compiler:Compiler",
    "cpu:CPUTargetOptions._nrt",
    "cpu:CPUTargetOptions.forceinline",
    "cpu:CPUTargetOptions.no_cfunc_wrapper",
    "cpu:CPUTargetOptions.no_cpython_wrapper",
    "registry:CPUDispatcher._numba_type_",
    "registry:CPUDispatcher.get_call_template",
)

# For `native`, and `intrinsics.call_python`.
CAN_CALL_NATIVELY = _exist(
    "base:BaseContext.add_linking_libs",
    "base:BaseContext.declare_function",
    "base:BaseContext.get_python_api",
    "callconv:CPUCallConv.call_function",
    "callconv:CPUCallConv.get_function_type",
    "callconv:CPUCallConv.return_exc",
    "callconv:CPUCallConv.return_status_propagate",
    "codegen:JITCodeLibrary.get_pointer_to_function",
    "compiler:CompileResult.fndesc",
    "compiler:CompileResult.library",
    "cpu:CPUContext.call_conv",
    "funcdesc:FunctionDescriptor.llvm_func_name",
    "pythonapi:PythonAPI.call_function_objargs",
    "pythonapi:PythonAPI.float_as_double",
    "pythonapi:PythonAPI.gil_ensure",
    "types:Callable.get_impl_key",
    "types:Opaque",
)
