"""The model "book": one law and filter, fitted to what today's positions would have made."""

from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..volatility.filters import GJR
from .history import History
from .marginals import Marginal, Recipe
from .simulation import Request, Threads

FIGURES = ("value_at_risk", "expected_shortfall", "standard_error")

_MUCH_MISSING = 0.05  # Of the gross exposure, on the average day.
_MOST_LOSS = 0.5  # Of it too. The law of profits knows nothing of how much can be lost.


class OwnHistory(NamedTuple):
    marginal: Marginal | str  # Or why there is none.
    flags: tuple[str, ...]
    gross: float

    @classmethod
    def fit(cls, history: History, positions: Vector, end: int, window: int) -> "OwnHistory":
        """To the days before `end`. The law is of profits, in the positions' unit."""
        profits, missing = history.profits(positions, end)
        recipe = Recipe({"book": ("skew_t",)}, GJR(), "keep", window)
        (marginal,) = recipe.fit(["book"], profits[None], Threads(None))
        gross = float(np.abs(positions).sum())
        if isinstance(marginal, str):
            return cls(marginal, ("no_fit",), gross)
        is_patchy = missing[marginal.days].mean() > _MUCH_MISSING
        return cls(marginal, ("incomplete_history",) if is_patchy else (), gross)

    def risk(self, levels: Vector, request: Request) -> tuple[Matrix, list[tuple[str, ...]]]:
        """VaR, shortfall and its standard error, in the shape (3, levels); and each level's flags.

        Over several days the profits are added up, as if the positions were kept at their size.
        """
        if isinstance(self.marginal, str):
            return np.full((3, levels.size), np.nan), [self.flags] * levels.size
        table = self.marginal.fit.risk(
            levels.tolist(),
            horizon=request.horizon,
            paths=request.paths,
            random_state=request.stream,
        )
        doubts = table["doubtful"] | (table["expected_shortfall"] > _MOST_LOSS * self.gross)
        flags = [(*self.flags, *["doubtful_fit"] * doubtful) for doubtful in doubts]
        return table[list(FIGURES)].to_numpy().T, flags
