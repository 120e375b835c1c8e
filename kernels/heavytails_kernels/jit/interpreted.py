"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, for debuggers and coverage.

Compiled arithmetic gives inf or NaN where Python's raises, and kernels rely on that. So here every
float is NumPy's: a kernel's arguments, its literals, and the results of `float` and of `math`.
"""

import functools
import math
from collections.abc import Callable
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

_BY_NUMPY = (
    "exp expm1 log log1p log2 log10 pow sqrt hypot copysign "
    "sin cos tan sinh cosh tanh asin acos atan atan2 asinh acosh atanh"
)


def _as_numpy(value: Any) -> Any:
    """A float as NumPy's, also within a tuple or among the literals of a function's code."""
    if isinstance(value, CodeType):
        return value.replace(co_consts=_as_numpy(value.co_consts))
    if type(value) is tuple:
        return tuple(map(_as_numpy, value))
    return np.float64(value) if type(value) is float else value


@functools.cache
def _quiet_math() -> SimpleNamespace:
    from scipy.special import erf, gamma, gammaln

    quiet = {name: _as_numpy(value) for name, value in vars(math).items()}
    quiet |= {name: getattr(np, name) for name in _BY_NUMPY.split()}
    return SimpleNamespace(**quiet | {"erf": erf, "gamma": gamma, "lgamma": gammaln})


def interpret(function: Callable[..., Any]) -> Callable[..., Any]:
    function.__code__ = _as_numpy(function.__code__)
    function.__globals__["float"] = np.float64
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _quiet_math()

    @functools.wraps(function)
    def quietly(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return _as_numpy(function(*_as_numpy(arguments), **keywords))

    return quietly
