"""What the papers' scripts share: their arguments, and our numbers beside the published ones."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.backend_bases import FigureCanvasBase

import heavytails as ht


class Row(NamedTuple):
    """One quantity. It has no tolerance where the paper has no number, or one that we dispute."""

    name: str
    published: float | None
    ours: float
    tolerance: float | None = None
    note: str = ""

    @property
    def agrees(self) -> bool:
        if self.published is None or self.tolerance is None:
            return False
        return bool(abs(self.ours - self.published) <= self.tolerance)


Tables = dict[str, list[Row]]  # By heading.


def rows(
    names: Iterable[str],
    published: Iterable[float],
    ours: Iterable[float],
    tolerance: float | None = None,
    note: str = "",
) -> list[Row]:
    return [Row(*row, tolerance, note) for row in zip(names, published, ours, strict=True)]


def unpublished(figures: Mapping[str, float], prefix: str = "") -> list[Row]:
    return [Row(f"{prefix} {name}".strip(), None, value) for name, value in figures.items()]


def panels(count: int, across: int = 2) -> Iterator[Any]:
    """The axes of a new figure, one after another."""
    down = -(-count // across)
    figure = plt.figure(figsize=(5.2 * across, 3.7 * down), layout="constrained")
    return (figure.add_subplot(down, across, place + 1) for place in range(count))


def monthly_rates(path: Path, first: str, last: str) -> np.ndarray[Any, Any]:
    """The first column of a file of monthly rates, which must have each month of the span."""
    rates = ht.read_returns(path, kind="values").iloc[:, 0].dropna()
    months = pd.period_range(first, last, freq="M")
    if isinstance(rates.index, pd.DatetimeIndex):
        rates = rates[first:last]
        if pd.DatetimeIndex(rates.index).to_period("M").equals(months):
            return rates.to_numpy()
    raise ht.DataError(f"{path} must have one rate for each month from {first} to {last}.")


def daily_returns(path: Path, tickers: Sequence[str], first: str, last: str) -> pd.DataFrame:
    """The log returns of these columns of a file of prices, dated from `first` to `last`."""
    returns = ht.read_returns(path, kind="prices", columns=tickers)
    if not isinstance(returns.index, pd.DatetimeIndex) or returns[first:last].empty:
        raise ht.DataError(f"{path} must have dated prices from {first} to {last}.")
    return returns[first:last]


def _verdict(row: Row) -> str:
    if row.tolerance is None:
        return row.note
    return f"{'within' if row.agrees else 'NOT within'} {row.tolerance:.2g}"


def print_tables(tables: Tables) -> None:
    for heading, table in tables.items():
        width = max(len(heading), *(len(row.name) + 2 for row in table))
        print(f"\n{heading:<{width}}{'published':>12}{'ours':>14}")
        for row in table:
            theirs = "-" if row.published is None else f"{row.published:.7g}"
            ours = format(row.ours, ".3f" if abs(row.ours) >= 100.0 else ".5g")
            print(f"{'  ' + row.name:<{width}}{theirs:>12}{ours:>14}  {_verdict(row)}".rstrip())


def new_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    figure = Path(parser.prog).with_suffix(".png")
    parser.add_argument("--figure", type=Path, default=figure, help=f"default: {figure}")
    return parser


def run(parser: argparse.ArgumentParser, study: Callable[..., Tables]) -> Tables:
    """Call `study` with the script's own arguments, print its tables and save its figure."""
    arguments = vars(parser.parse_args())
    figure = arguments.pop("figure")
    if figure.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        parser.error(f"--figure must name a picture, such as a .png or .pdf file; got {figure}")
    try:
        tables = study(**arguments)
        print_tables(tables)
        plt.savefig(figure, dpi=120)
    except (ht.DataError, OSError) as error:
        parser.exit(1, f"Error: {error}\n")
    plt.close()
    print(f"\nThe figure is in {figure}.")
    return tables
