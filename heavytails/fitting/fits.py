"""What is known of many fits, by columns. `FitTable` adds what can be done with it."""

import copy
import difflib
import warnings
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix

from ..arguments import CRITERIA
from ..data.ends import Ends, find_ends
from ..data.panel import Panel
from ..errors import DataWarning, some_names
from ..estimation.doubts import AUTO_INSTEAD, SERIES_ENDED, USE_AUTO
from ..estimation.outcome import Outcomes
from ..families.registry import family_name
from .observation import PLAIN, Observation
from .record import FitRecord, Recipe, Source

UNRANKED = -1

_Record = TypeVar("_Record", bound=FitRecord)
_NAMES_SHOWN = 3


def as_criterion(criterion: str) -> str:
    return CRITERIA.check("criterion", str(criterion).lower())


class Fits:
    """A series is known by its *position*, and a family by its *place*."""

    def __init__(
        self,
        series: Sequence[Hashable],
        recipes: Sequence[Recipe],
        outcomes: Sequence[Outcomes],
        behind: Panel | Ends,
        observation: Observation = PLAIN,
    ) -> None:
        self.observation = observation
        self.series, self.recipes, self.outcomes = list(series), list(recipes), list(outcomes)
        self.families, self.filter = [recipe.family for recipe in recipes], recipes[0].filter
        self.panel, self._behind = behind if isinstance(behind, Panel) else None, behind
        if self.filter is not None:
            early = self.ends.early()
            for column in self.outcomes:
                column.note(early, SERIES_ENDED)

    @cached_property
    def ends(self) -> Ends:
        return self._behind if isinstance(self._behind, Ends) else find_ends(self._behind)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.series)}

    def position(self, name: Hashable) -> int:
        if name in self._positions:
            return self._positions[name]
        spelled = {str(known).upper(): known for known in self.series}
        near = [spelled[key] for key in difflib.get_close_matches(str(name).upper(), spelled)]
        hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
        raise KeyError(f"the table has no series {name!r}.{hint}")

    def place(self, family: Any) -> int:
        try:
            return self.families.index(family if family in self.families else family_name(family))
        except ValueError:
            held = ", ".join(self.families)
            raise KeyError(f"the table has no family {family!r}; it has {held}") from None

    def make(self, kind: type[_Record], position: int, place: int) -> _Record:
        if self.panel is None:
            source = Source(as_of=self.ends.as_of[position])
        else:
            source = Source(self.panel.series(position), self.panel.labels(position))
        recipe = self.recipes[place]
        if self.filter is not None:
            recipe = recipe._replace(filter=self.filter._of([self.series[position]]))
        source = source._replace(observation=self.observation.of(position))
        return kind(recipe, self.outcomes[place][position], source)

    def record(self, position: int, place: int) -> FitRecord:
        return self.make(FitRecord, position, place)

    def records(self, position: int) -> list[FitRecord]:
        return [self.record(position, place) for place in range(len(self.families))]

    def field(self, name: str) -> Any:
        """A field of `Outcomes` as an array, by position and place."""
        columns = [getattr(outcomes, name) for outcomes in self.outcomes]
        if isinstance(columns[0], list):
            columns = [np.fromiter(column, object, len(column)) for column in columns]
        return np.column_stack(columns)

    def scores(self, criterion: str) -> Matrix:
        """By position and place; lower is better, and a fit that may not compete has inf."""
        scores = -self.field("loglik") if criterion == "loglik" else self.field(criterion)
        return np.where(self.field("is_eligible"), scores, np.inf)

    def ranking(self, criterion: str) -> Indices:
        """Each series' places, best first, then UNRANKED. Of equals, fewer parameters win."""
        scores = self.scores(criterion)
        order = np.lexsort((self.field("nparams"), scores), axis=1)
        return np.where(np.take_along_axis(scores, order, 1) < np.inf, order, UNRANKED)

    def winners(self, criterion: str) -> "Fits":
        """A copy in which only each series' best fit has a law, so that no other costs time."""
        best, kept = self.ranking(criterion)[:, 0], copy.copy(self)
        kept.outcomes = [column.only(best == place) for place, column in enumerate(self.outcomes)]
        return kept

    def warn_of_zeros(self, stacklevel: int) -> None:
        """One warning for all the series whose zeros, as they were treated, spoil the fits."""
        zeros = self.recipes[0].zeros
        if zeros == "auto":
            return
        flag = "stale_zeros" if zeros == "keep" else "gap_at_zero"
        spoilt = np.flatnonzero(np.any([column.has(flag) for column in self.outcomes], axis=0))
        if spoilt.size:
            names = some_names((repr(self.series[at]) for at in spoilt), _NAMES_SHOWN)
            warn_of_zeros(flag, f"the series {names}", self.observation, stacklevel + 1)


def warn_of_zeros(flag: str, where: str, observation: Observation, stacklevel: int) -> None:
    cause = "Stale prices" if flag == "stale_zeros" else "The holes that dropping zeros left"
    is_off = flag == "stale_zeros" and observation.resolution is not None
    cure = AUTO_INSTEAD if is_off else USE_AUTO
    warnings.warn(
        f"{cause} in {where} bias the ranking and the tails ({flag}). Use {cure}.",
        DataWarning,
        stacklevel=stacklevel + 1,
    )
