"""`Fit.plot` and `FitTable.plot`: from fits to the plots of their sample."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .. import plots
from ..engine.panel import as_panel
from ..errors import DataError

if TYPE_CHECKING:
    from .result import Fit
    from .table import FitTable

_OF_LAWS = ("overview", "density", "qq", "pp", "tails", "moment_ratios")
_OF_ONE_LAW = ("join_profile", "core_profile", "tail_profile")
_OF_DATA = ("acf", "pacf")


def plot_fits(fits: Sequence[Fit], kind: str, data: Any, options: dict[str, Any]) -> Any:
    """Draw fits of one series, leaving out those that failed."""
    kinds = (*_OF_LAWS, *_OF_ONE_LAW, *_OF_DATA)
    if kind not in kinds:
        raise ValueError(f"kind must be one of {', '.join(kinds)}; got {kind!r:.60}")
    fitted = {fit.family: fit._fitted_sample(data) for fit in fits if fit.params}
    if not fitted:
        raise DataError(f"There is no fit of this series to plot. {fits[0].message}")
    first, draw = next(iter(fitted.values())), getattr(plots, kind)
    if kind in _OF_DATA:
        return draw(first.values, **options)
    if kind in _OF_LAWS:
        return draw(first.values, {name: one.dist for name, one in fitted.items()}, **options)
    if len(fitted) > 1:
        raise ValueError(f"{kind} shows one fit; call table[series, family].plot({kind!r})")
    return draw(first.values, first.dist, **options)


def plot_series(
    table: FitTable, name: Hashable, kind: str, data: Any, options: dict[str, Any]
) -> Any:
    fits = [table[name, family] for family in table.families]
    if isinstance(data, Mapping) or len(getattr(data, "shape", ())) == 2:
        panel = as_panel(data)
        if name not in panel.names:
            raise DataError(f"The data lack the series {name!r}. Name it as when it was fitted.")
        data = panel.series(panel.names.index(name))
    return plot_fits(fits, kind, data, options)
