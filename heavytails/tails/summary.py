"""The `Summary` of one tail's estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.summary import Summary, Table

if TYPE_CHECKING:
    from .index import TailIndex
    from .peaks import Peaks


def _of_one_tail(tail: TailIndex | Peaks, method: str, figures: dict[str, str]) -> Summary:
    basis = f"the {tail.k:,} most extreme of {tail.nobs:,} values"
    title = f"{tail.side.capitalize()} tail, by {method} from {basis}"
    return Summary([tail.message, Table(title, list(figures), [list(figures.values())])])


def summarise_index(tail: TailIndex) -> Summary:
    lower, upper = tail.confint()
    figures = {"index": tail.index, "95% from": lower, "to": upper, "xi": tail.xi}
    return _of_one_tail(tail, tail.method, {name: f"{x:.3g}" for name, x in figures.items()})


def summarise_peaks(peaks: Peaks) -> Summary:
    figures = {"threshold": peaks.threshold, "xi": peaks.xi, "scale": peaks.scale}
    if peaks.share >= 0.01:
        figures["99% VaR"] = peaks.value_at_risk(0.99)
        figures["99% expected shortfall"] = peaks.expected_shortfall(0.99)
    cells = {name: f"{figure:.4g}" for name, figure in figures.items()}
    return _of_one_tail(peaks, "a generalized Pareto distribution", cells)
