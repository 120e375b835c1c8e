"""A filter made ready for the series of a panel."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from ..data.labels import check_time_order
from ..data.panel import Panel
from .filters import Filter


class PanelFilter(NamedTuple):
    panel: Panel
    filter: Filter | None
    problems: Mapping[int, str]  # Why a series cannot be used at all, by position.

    @classmethod
    def match(cls, panel: Panel, filter: Filter | None) -> Self:
        """Raises DataError if there is a filter and the dates are out of order."""
        if filter is None:
            return cls(panel, None, panel.problems)
        for labels in panel.own_indexes or [panel.index]:
            check_time_order(labels)
        filter, mismatches = filter._matched(panel)
        return cls(panel, filter, {**mismatches, **panel.problems})

    @property
    def microseconds(self) -> float:
        return 0.0 if self.filter is None else self.filter._microseconds

    def of_chunk(self, positions: range) -> list[Filter | None]:
        """The `extras` of `map_panel`: the filter for only these series."""
        names = self.panel.names[positions.start : positions.stop]
        return [self.filter and self.filter._of(names)]
