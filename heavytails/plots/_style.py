"""What all plots share: their axes, their colours and how distributions are named."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..core.distribution import Distribution
from ..core.scipy_laws import as_law, law_name
from ..errors import import_extra
from ..families.registry import as_list

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure
else:
    Axes = Any  # Matplotlib is optional, and is imported only to draw.

# One distribution, several, or several with their labels. SciPy's serve too, and have no one type.
Laws = Distribution | Iterable[Distribution] | Mapping[str, Distribution] | Any

# After Okabe and Ito (2008): told apart with any kind of colour vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b52ab", "#8c6d31")
BLUE, RED = COLOURS[:2]
INK, GREY, PALE = "#2b3440", "#8a94a0", "#d5dae0"


def matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


def new_figure(width: float, height: float) -> "Figure":
    figure: Figure = matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")
    return figure


def prepare(ax: Axes | None, width: float = 6.0) -> Axes:
    """The caller's axes, or new ones, with a light frame."""
    if ax is None:
        ax = new_figure(width, 4.0).add_subplot()
    elif not isinstance(ax, matplotlib("axes").Axes):
        raise TypeError(f"ax must be one Matplotlib axes; got a {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=GREY, alpha=0.2, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, legend: Any = None) -> Axes:
    """Label the axes, and put a legend at the location `legend` if one is given."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if isinstance(ax.xaxis.get_major_locator(), matplotlib("ticker").AutoLocator):
        ax.locator_params(axis="x", nbins=6)  # Returns have long tick labels.
    if legend is not None:
        ax.legend(loc=legend, frameon=False, fontsize="small")
    return ax


def plain_numbers(axis: Any, ticks: Iterable[float]) -> None:
    """Put ticks such as 3, 10 and 30 on a non-linear axis, in place of powers of ten."""
    ticker = matplotlib("ticker")
    axis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def as_text(label: object) -> str:
    """A label that Matplotlib shows as it is, though it hold dollar signs."""
    return str(label).replace("$", r"\$")


def as_mapping(laws: Laws) -> dict[str, Distribution]:
    """Distributions by label: by default their class's name, numbered if it recurs."""
    if isinstance(laws, Mapping):
        return {label: as_law(law) for label, law in laws.items()}
    named: dict[str, Distribution] = {}
    for number, law in enumerate(as_list(laws), 1):
        name = law_name(law)
        named[f"{name} ({number})" if name in named else name] = as_law(law)
    return named


def labelled(laws: Laws) -> list[tuple[str, Distribution, str]]:
    """Each distribution's label, the distribution and its colour."""
    pairs = zip(as_mapping(laws).items(), itertools.cycle(COLOURS))
    return [(as_text(label), law, colour) for (label, law), colour in pairs]
