"""Tells prices from returns and from plain values, or says that it cannot.

A series "wanders" if, as in a random walk, each value is close in rank to the one before.
"""

from typing import cast

import numpy as np
import pandas as pd

from ...arguments import option
from ...errors import DataError
from ..cells.grid import Floats
from ..cells.vocabulary import CLOSE, RETURN, word
from ..log import Log, listed
from ..options import Kind
from .schema import Schema

_JUDGED = 24  # Series sampled from those with negative numbers, and as many from those without.
_LONGEST = 5000
_SHORTEST = 20  # Fewer moves than this say nothing about serial dependence.
_WANDERING, _INDEPENDENT = 0.5, 0.75  # Thresholds of `_rank_step`.
_LARGEST_USUAL_MOVE = 0.3  # In logs. Even monthly prices move far less, most of the time.
_PEGGED_MOVE = 0.002

_LEVELS, _UNCLEAR = "levels", "unclear"
_CONFLICTS = ("prices", "returns"), ("prices", "values"), ("prices", _LEVELS), ("returns", _LEVELS)


def guess_kind(frame: pd.DataFrame, schema: Schema, log: Log, expected: Kind | None = None) -> Kind:
    """What the table holds. One piece of a panel need only agree with the `expected` kind."""
    label, field, ordered, percent = schema.label, schema.field, schema.ordered, schema.percent == 1
    values = frame.to_numpy()
    negative = (values < 0).any(axis=0)
    guesses: dict[str, list[int]] = {}
    for group in (np.flatnonzero(negative), np.flatnonzero(~negative)):
        for column in group[:: -(-group.size // _JUDGED) or 1].tolist():
            series = values[:, column][np.isfinite(values[:, column])]
            name = word(field.partition(" or ")[0] or frame.columns[column])
            if series.any():
                guesses.setdefault(_judge(series, name, ordered, percent), []).append(column)
    if "prices" in guesses and "returns" in guesses and _are_rates(values, guesses):
        del guesses["prices"]
    names = {guess: listed(frame.columns[columns], 3) for guess, columns in guesses.items()}
    if expected is None:
        return _settle(names, ordered, label, log)
    if set(names) - {_UNCLEAR}:
        _settle({expected: "others", **names}, ordered, label, Log())
    return expected


def looks_like_prices(series: Floats) -> bool:
    """Whether finite numbers are positive and clearly wander."""
    return _wanders(series, ordered=True) and series.min() > 0 and _judge_dated(series) == "prices"


def _settle(names: dict[str, str], ordered: bool, label: str, log: Log) -> Kind:
    """One kind for the table. `names` lists, for each guess, some series that got it."""
    say = f"{option('kind')}: prices, returns or values"
    for first, second in _CONFLICTS:
        if first in names and second in names:
            rest = "wander as levels or cumulative returns do" if first == "returns" else "do not"
            raise DataError(
                f"In {label}, some columns look like {first} ({names[first]}) and some {rest} "
                f"({names[second]}). Choose among them with {option('columns')}, or say what all "
                f"are with {say}."
            )
    if set(names) == {_UNCLEAR}:
        raise DataError(
            f"Cannot tell whether {label} holds prices, returns or plain values: no number in "
            f"{names[_UNCLEAR]} is negative, but they do not clearly wander as prices do. "
            f"Say which with {say}."
        )
    if "prices" in names and not ordered:
        log.warn("undated_prices", label, names["prices"])
    if _LEVELS in names:
        log.warn("levels", label, names[_LEVELS])
        return "values"
    if ordered and "returns" in names:
        return "returns"  # Any values among them are rates in percent.
    return cast(Kind, next((kind for kind in ("prices", "values") if kind in names), "returns"))


def _are_rates(values: Floats, guesses: dict[str, list[int]]) -> bool:
    """Whether the price-like series are as small as the returns, as a risk-free rate is."""
    returns, rates = np.abs(values[:, guesses["returns"]]), values[:, guesses["prices"]]
    return bool(np.nanmedian(rates, axis=0).max() < np.nanmedian(returns))


def _judge(series: Floats, name: str, ordered: bool, percent: bool) -> str:
    """The guess for one series, which has no missing values and not only zeros."""
    below_zero = float(np.mean(series < 0))
    is_level = below_zero < 0.25 or (below_zero < 1 and name in CLOSE and _wanders(series, ordered))
    if ordered and name in CLOSE and is_level:
        return "prices"  # Even in percent, as bonds' are; or partly negative, from adjustments.
    if percent or (name in RETURN and np.median(np.abs(series)) < 1):
        if not below_zero and name not in RETURN:
            return "values"
        return _LEVELS if name != "rf" and _wanders(series, ordered) else "returns"
    if below_zero and not _has_stray_negatives(series, below_zero, ordered):
        if not _is_sorted(series) and _wanders(series, ordered):
            return _LEVELS
        return "returns" if ordered or below_zero > 0.2 else "values"
    positive = series[series > 0]
    return _judge_dated(positive) if ordered else _judge_undated(positive, name)


def _wanders(series: Floats, ordered: bool) -> bool:
    return ordered and _rank_step(series) < _WANDERING


def _has_stray_negatives(series: Floats, below_zero: float, ordered: bool) -> bool:
    """Whether these are prices with a bad tick or two."""
    level = np.median(series)
    if ordered and below_zero <= 1 / 3 and level > 5 * np.median(np.abs(series - level)):
        return bool(level > 1 or usual_move(series[series > 0]) < 0.05)
    return below_zero < 0.05 and _rank_step(series[series > 0]) < _WANDERING


def _judge_dated(series: Floats) -> str:
    move, rank_step = usual_move(series), _rank_step(series)
    near_one = abs(np.median(series) - 1) < 0.03  # As gross returns are.
    if rank_step > _INDEPENDENT and (near_one or series.size > 2 * _SHORTEST):
        return "prices" if move < _PEGGED_MOVE and not near_one else _UNCLEAR
    if np.isnan(rank_step) and series.min() >= 1:
        return "prices"
    could_be_returns = np.isnan(rank_step) and series.max() < 0.2 and move > 0.05
    return "prices" if move < _LARGEST_USUAL_MOVE and not could_be_returns else _UNCLEAR


def _judge_undated(series: Floats, name: str) -> str:
    rank_step = _rank_step(series)
    if rank_step > _INDEPENDENT or (series.size >= _SHORTEST and _is_sorted(series)):
        return "values"
    wanders = rank_step < _WANDERING and usual_move(series) < _LARGEST_USUAL_MOVE
    return "prices" if wanders or name in CLOSE else _UNCLEAR


def _changes(series: Floats) -> Floats:
    """The first `_LONGEST` values that differ from the one before, so stale prices do not count."""
    changed: Floats = series[np.diff(series, prepend=np.nan) != 0]
    return changed[:_LONGEST]


def usual_move(series: Floats) -> float:
    """The median absolute log change of positive values, leaving out repeats."""
    moves = np.abs(np.diff(np.log(_changes(series))))
    return float(np.median(moves)) if moves.size else 0.0


def _is_sorted(series: Floats) -> bool:
    """Whether nearly every step goes one way, as in values sorted within a few groups."""
    rises = np.diff(_changes(series)) > 0
    return bool(rises.size) and not 0.05 < rises.mean() < 0.95


def _rank_step(series: Floats) -> float:
    """The mean absolute step between successive ranks, over its value for independent draws.

    It is near 0 for a random walk and near 1 for independent draws; NaN if too short to tell.
    """
    changes = _changes(series)
    if changes.size < _SHORTEST:
        return np.nan
    ranks = np.searchsorted(np.sort(changes), changes)
    return float(np.abs(np.diff(ranks)).mean() / (changes.size / 3))
