"""`Fit.plot` and `FitTable.plot`: from fits to the plots of their sample."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import plots
from ...arguments import Options
from ...data.panel import as_panel
from ...diagnostics.observed import values_to_plot
from ...errors import DataError
from ...plots._points import Residuals

if TYPE_CHECKING:
    from ..result import Fit
    from ..table import FitTable

_OF_LAWS = ("overview", "density", "qq", "pp", "tails", "moment_ratios")
_OF_ONE_LAW = ("join_profile", "core_profile", "tail_profile")
_OF_DATA = ("acf", "pacf")


def _label(fit: Fit) -> str:
    """The family, with the reason if this fit is not to be trusted."""
    if not fit._is_ranked:
        return f"{fit.family} ({fit._why_unranked})"
    return f"{fit.family} (doubtful)" if fit.doubtful else fit.family


def plot_fits(fits: Sequence[Fit], kind: str, data: Any, options: dict[str, Any]) -> Any:
    """Draw fits of one series, leaving out those that failed."""
    Options([*_OF_LAWS, *_OF_ONE_LAW, *_OF_DATA]).check("kind", kind)
    if not (fitted := [fit for fit in fits if fit.params]):
        raise DataError(f"There is no fit of this series to plot. {fits[0].message}")
    sample, first, draw = fitted[0]._sample(data), fitted[0].residual_dist, getattr(plots, kind)
    values = sample.values if fits[0].filter is None else sample.values.view(Residuals)
    if kind in _OF_DATA:
        return draw(values, **options)
    if kind in _OF_LAWS:
        laws = {_label(fit): sample.as_seen(fit.residual_dist) for fit in fitted}
        axes = draw(values if sample.is_plain else values_to_plot(sample, first), laws, **options)
        if sample.counts.size:
            title = "Censored or rounded values are placed by the fit"
            np.ravel(axes)[0].set_title(title, fontsize="small", loc="right")
        return axes
    if not sample.is_plain:
        raise ValueError(f"{kind} profiles the likelihood of plain values; choose another kind")
    if len(fitted) > 1:
        raise ValueError(f"{kind} shows one fit; call table[series, family].plot({kind!r})")
    return draw(values, first, **options)


def plot_series(
    table: FitTable, name: Hashable, kind: str, data: Any, options: dict[str, Any]
) -> Any:
    fits = table._fits(table._series_index(name))
    if isinstance(data, Mapping) or len(getattr(data, "shape", ())) == 2:
        panel = as_panel(data)
        if name not in panel.names:
            raise DataError(f"The data lack the series {name!r}. Name it as when it was fitted.")
        data = panel.series(panel.names.index(name))
    return plot_fits(fits, kind, data, options)
