"""A book's data and settings, checked."""

from collections.abc import Sequence
from dataclasses import dataclass

from heavytails_kernels.jit.decorators import Vector

from .history import History
from .joint import Joint
from .marginals import Marginal, Recipe

_FULL_UP_TO, _FACTORS = 50, 10


@dataclass(frozen=True)
class Book:
    history: History
    amounts: Vector  # For each series of the history; all 0 without positions.
    recipe: Recipe
    df: float | None
    factors: int | str | None

    def join(
        self, history: History, marginals: Sequence[Marginal], end: int, most_ahead: int = 0
    ) -> Joint:
        """The joint models of some of the series, from the days before `end`."""
        factors = self.factors
        if isinstance(factors, str):
            factors = _FACTORS if len(marginals) > _FULL_UP_TO else None
        window = range(max(end - self.recipe.window, 0), end)
        return Joint(history, marginals, window, most_ahead, self.df, factors)
