"""Correlograms."""

import math
from typing import Any

import numpy as np

from ..diagnostics import serial
from ..diagnostics._inputs import varying_values
from ._points import Residuals
from ._style import BLUE, GREY, PALE, Axes, finish, matplotlib, prepare

_NORMAL_975 = 1.959963984540054


def _correlogram(
    data: Any, lags: int | None, squared: bool, ax: Axes | None, *, is_partial: bool
) -> Axes:
    values = varying_values(data, 3, "a correlogram")
    if lags is None:
        lags = max(1, min(round(10.0 * math.log10(values.size)), values.size // 4))
    correlate = serial.pacf if is_partial else serial.acf
    correlations = correlate(values**2 if squared else values, lags)
    steps, band = np.arange(1, lags + 1), _NORMAL_975 / math.sqrt(values.size)
    ax = prepare(ax)
    ax.axhspan(-band, band, color=PALE, alpha=0.6, linewidth=0, label="95% without dependence")
    ax.axhline(0.0, color=GREY, linewidth=0.8)
    ax.vlines(steps, 0.0, correlations, color=BLUE, linewidth=1.3)
    ax.plot(steps, correlations, "o", color=BLUE, markersize=3.5)
    ax.set_xlim(0.0, lags + 1.0)
    ax.margins(y=0.15)  # Room for the legend.
    ax.xaxis.set_major_locator(matplotlib("ticker").MaxNLocator(integer=True))
    name = "Partial autocorrelation" if is_partial else "Autocorrelation"
    if isinstance(data, Residuals):
        name += " of squared residuals" if squared else " of residuals"
    elif squared:
        name += " of squares"
    return finish(ax, "Lag", name, "upper right")


def acf(
    data: Any, lags: int | None = None, *, squared: bool = False, ax: Axes | None = None
) -> Axes:
    """A series' autocorrelations, with the band that holds 95% of those of independent values.

    Args:
        data: One series. Missing values are dropped.
        lags: The last lag; by default 10 log10(n).
        squared: Take the squares of the values, whose autocorrelation shows volatility clustering.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    return _correlogram(data, lags, squared, ax, is_partial=False)


def pacf(
    data: Any, lags: int | None = None, *, squared: bool = False, ax: Axes | None = None
) -> Axes:
    """The partial autocorrelations, drawn as `acf` draws the plain ones.

    Args:
        data: One series. Missing values are dropped.
        lags: The last lag; by default 10 log10(n).
        squared: Take the squares of the values. The last lag outside the band then suggests the
            order of an ARCH model.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    return _correlogram(data, lags, squared, ax, is_partial=True)
