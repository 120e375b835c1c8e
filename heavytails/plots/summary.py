"""Four views of one sample in one figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._points import Residuals, Sample
from ._style import Laws, as_mapping, new_figure
from .agreement import density, pp, qq, tails

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def overview(data: Any, laws: Laws, *, ax: Any = None) -> list[Axes]:
    """The density, QQ, tail and PP plots together.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        ax: Four axes to draw on; a new figure by default.

    Returns:
        The four axes.

    Raises:
        ValueError: `ax` is not four axes.
    """
    sample, named = Sample(data), as_mapping(laws)  # Checked before a figure is opened.
    values = sample.values.view(Residuals) if sample.are_residuals else sample.values
    axes = list(np.ravel(new_figure(10.0, 7.0).subplots(2, 2) if ax is None else ax))
    if len(axes) != 4:
        raise ValueError(f"ax must be four axes, as from plt.subplots(2, 2); got {len(axes)}")
    return [
        density(values, named, ax=axes[0]),
        qq(values, named, ax=axes[1]),
        tails(values, named, ax=axes[2]),
        pp(values, named, difference=True, ax=axes[3]),
    ]
