"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, for debuggers and coverage.

Compiled arithmetic gives inf or NaN where Python's raises, and kernels rely on that. So here they
compute with NumPy's floats, and their `math` is one that does not raise.
"""

import functools
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

_BY_NUMPY = "exp expm1 log log1p log2 log10 pow sqrt sin cos tan sinh cosh asin acos acosh atanh"


@functools.cache
def _quiet_math() -> SimpleNamespace:
    from scipy.special import gamma, gammaln

    quiet = {name: getattr(np, name) for name in _BY_NUMPY.split()}
    return SimpleNamespace(**vars(math) | quiet | {"gamma": gamma, "lgamma": gammaln})


def _as_numpy(value: Any) -> Any:
    return np.float64(value) if type(value) is float else value


def interpret(function: Callable[..., Any]) -> Callable[..., Any]:
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _quiet_math()

    @functools.wraps(function)
    def quietly(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return _as_numpy(function(*map(_as_numpy, arguments), **keywords))

    return quietly
