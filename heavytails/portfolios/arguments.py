"""Checks of a portfolio's arguments that go by name: positions, stresses and models."""

import collections
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import Interval, Options
from ..errors import DataError, some_names, with_guess

MODELS = ("copula", "historical", "book")
NAMES_SHOWN = 20  # Enough of a book's holdings to act on.


def listed(names: Iterable[object]) -> str:
    return some_names(names, NAMES_SHOWN)


def model_names(models: Any, able: Sequence[str] = MODELS, stressed: bool = False) -> list[str]:
    """The distinct models that an argument names; for None, all that are `able` to serve."""
    argument, able = ("the model of a stress", MODELS[:1]) if stressed else ("the model", able)
    asked = able if models is None else [models] if isinstance(models, str) else list(models)
    names = [Options(able).check(argument, str(name).strip().lower()) for name in asked or [models]]
    return list(dict.fromkeys(names))


def refuse_unknown(names: Iterable[Hashable], known: Sequence[Hashable], complaint: str) -> None:
    """Raise `complaint`, whose {} stands for the names that are not known."""
    present = set(known)
    if unknown := [name for name in names if name not in present]:
        guessed = [with_guess(name, known) for name in unknown[:NAMES_SHOWN]]
        raise DataError(complaint.format(listed([*guessed, *unknown[NAMES_SHOWN:]])))


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    return is_real and math.isfinite(value)


def _named_numbers(given: Any, argument: str) -> dict[Hashable, float]:
    """A mapping or a pandas Series of finite numbers, each under a name of its own."""
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(
            f'{argument} must map names to numbers, as a dict or a pandas Series: {{"IBM": 0.1}}; '
            f"got a {type(given).__name__}"
        )
    pairs = list(given.items())
    counts = collections.Counter(name for name, _ in pairs)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise DataError(f"{argument} names {listed(repeated)} more than once. Give one for each.")
    if odd := [f"{name}: {value!r}" for name, value in pairs if not _is_number(value)]:
        raise DataError(f"{argument} must be finite numbers; got {listed(odd)}.")
    return {name: float(value) for name, value in pairs}


def check_positions(positions: Any, series: Sequence[Hashable]) -> dict[Hashable, float]:
    """The amounts by name. A list must have one for each series, and None gives them all 0."""
    if positions is None:
        return dict.fromkeys(series, 0.0)
    if isinstance(positions, list | tuple | np.ndarray):
        if len(positions) != len(series):
            raise DataError(
                f"There are {len(positions)} positions for {len(series)} series. Give one for "
                "each, or a dict from names to amounts."
            )
        positions = dict(zip(series, positions, strict=True))
    amounts = _named_numbers(positions, "positions")
    refuse_unknown(amounts, series, "The returns have no series for these positions: {}.")
    if not any(amounts.values()):
        raise DataError("The book is empty: at least one position must not be 0.")
    return amounts


def check_stress(given: Any, series: Sequence[Hashable], max_gain: float) -> dict[Hashable, float]:
    """Tomorrow's simple returns by name; empty without a stress."""
    if given is None or (hasattr(given, "__len__") and len(given) == 0):
        return {}
    gains = _named_numbers(given, "given")
    refuse_unknown(gains, series, "given names {}, which the book lacks. A position of 0 adds it.")
    for name, gain in gains.items():
        argument = f"given[{name!r}], a simple return up to max_gain (-0.1 is a fall of 10%),"
        Interval(-1.0, max_gain, "(]").check(argument, gain)
    return gains
