"""`Fit.plot` and `FitTable.plot`: from fits to the plots of their sample."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ... import plots
from ...core.truncated import as_seen
from ...data.panel import as_panel
from ...diagnostics.observed import values_to_plot
from ...errors import DataError
from ...plots._points import Residuals
from ..fits import Fits
from ..record import FitRecord

_OF_LAWS = ("overview", "density", "qq", "pp", "tails", "moment_ratios")
_OF_ONE_LAW = ("join_profile", "core_profile", "tail_profile")
_OF_DATA = ("acf", "pacf")


def _label(fit: FitRecord) -> str:
    """The family, with the reason if this fit is not to be trusted."""
    if not fit._outcome.is_eligible:
        return f"{fit.family} ({fit._why_unranked})"
    return f"{fit.family} (doubtful)" if fit.doubtful else fit.family


def plot_fits(fits: Sequence[FitRecord], kind: str, data: Any, options: dict[str, Any]) -> Any:
    """Draw fits of one series, leaving out those that failed."""
    kinds = (*_OF_LAWS, *_OF_ONE_LAW, *_OF_DATA)
    if kind not in kinds:
        raise ValueError(f"kind must be one of {', '.join(kinds)}; got {kind!r:.60}")
    fitted = {_label(fit): fit._fitted_sample(data) for fit in fits if fit.params}
    if not fitted:
        raise DataError(f"There is no fit of this series to plot. {fits[0].message}")
    first, draw = next(iter(fitted.values())), getattr(plots, kind)
    if (likelihood := first.likelihood) is not None and kind not in _OF_DATA:
        if kind in _OF_ONE_LAW:
            raise ValueError(f"{kind} profiles the likelihood of plain values; choose another kind")
        first = first._replace(values=values_to_plot(likelihood, first.dist))
        for name, one in fitted.items():
            fitted[name] = one._replace(dist=as_seen(one.dist, likelihood.truncation))
    values = first.values if fits[0].filter is None else first.values.view(Residuals)
    if kind in _OF_DATA:
        return draw(values, **options)
    if kind in _OF_LAWS:
        axes = draw(values, {name: one.dist for name, one in fitted.items()}, **options)
        if likelihood is not None and likelihood.counts.size:
            title = "Censored or rounded values are placed by the law"
            np.ravel(axes)[0].set_title(title, fontsize="small", loc="right")
        return axes
    if len(fitted) > 1:
        raise ValueError(f"{kind} shows one fit; call table[series, family].plot({kind!r})")
    return draw(values, first.dist, **options)


def plot_series(table: Fits, name: Hashable, kind: str, data: Any, options: dict[str, Any]) -> Any:
    fits = table.records(table.position(name))
    if isinstance(data, Mapping) or len(getattr(data, "shape", ())) == 2:
        panel = as_panel(data)
        if name not in panel.names:
            raise DataError(f"The data lack the series {name!r}. Name it as when it was fitted.")
        data = panel.series(panel.names.index(name))
    return plot_fits(fits, kind, data, options)
