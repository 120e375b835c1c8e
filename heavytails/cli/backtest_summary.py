"""What `heavytails backtest` writes and prints."""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ..risk.result import Backtest
from .terminal import number, print_table, print_text

_TESTS = {
    "kupiec": "Kupiec",
    "independence": "Indep.",
    "acerbi_szekely": "A-S",
    "mcneil_frey": "M-F",
}
_LOSSES = {"quantile": "quantile loss", "fissler_ziegel": "Fissler-Ziegel loss"}


def _stack(parts: Mapping[tuple[Hashable, ...], pd.DataFrame], names: list[str]) -> pd.DataFrame:
    filled = {key: part for key, part in parts.items() if len(part)}
    return pd.concat(filled, names=[*names, next(iter(filled.values())).index.name or "row"])


def all_forecasts(result: Backtest) -> pd.DataFrame:
    keys = itertools.product(result.series, result.families, result.levels)
    return _stack({key: result.forecasts(*key) for key in keys}, ["series", "family", "level"])


def all_params(result: Backtest) -> pd.DataFrame:
    """Every rolling fit, with the parameters named like `dpu_alpha`."""
    common = ("nobs", "loglik", "status", "flags", "volatility")
    of_filter = () if result.filter is None else (f"{result.filter.name}_",)
    parts: dict[tuple[Hashable, ...], pd.DataFrame] = {}
    for series, family in itertools.product(result.series, result.families):
        table = result.params(family, series)
        own = [name for name in table.columns if not (name in common or name.startswith(of_filter))]
        parts[series, family] = table.rename(columns={name: f"{family}_{name}" for name in own})
    return _stack(parts, ["series", "family"])


def _test_cells(row: Any, alone: bool) -> list[str]:
    if alone:
        light = row["traffic_light"] if row["days"] else "-"
        return [light, *(number(row[f"{test}_pvalue"], ".3f") for test in _TESTS)]
    return [number(row[name], ".0%") for name in ("green", *(f"{test}_passed" for test in _TESTS))]


def print_summary(result: Backtest, loss: str) -> None:
    """A table for each level: p-values for one series, and for more the shares that pass."""
    alone = len(result.series) == 1
    tests = result.summary().droplevel("series").swaplevel() if alone else result.overview()
    ranking = result.ranking(loss)
    filtered = "no filter" if result.filter is None else f"{result.filter.name} filter"
    often = "day" if result.refit_every == 1 else f"{result.refit_every} days"
    print_text(
        f"{len(result.series):,} series; {'expanding ' if result.expanding else ''}window of "
        f"{result.window:,}, refitted every {often}; {filtered}."
    )
    for level in result.levels:
        rows = []
        for family, rank in ranking.xs(level).iterrows():
            row: Any = tests.xs((level, family))
            gap = number(rank["pvalue"], ".3f") + ("*" if rank["significant"] else " ")
            rows.append(
                (
                    family,
                    number(rank["loss"], "#.5g"),
                    gap,
                    f"{int(row['breaches']):,}" if alone else f"{rank['wins']:,}",
                    number(row["breach_rate"], ".2%"),
                    *_test_cells(row, alone),
                )
            )
        counted, zone = ("Breaches", "Zone") if alone else ("Wins", "Green")
        headings = ("Family", "Loss", "p", counted, "Rate", zone, *_TESTS.values())
        days = ranking.xs(level)["days"].max()
        title = f"Level {100 * level:g}%, by {_LOSSES[loss]} over {days:,} forecasts"
        print_table(title, headings, rows, "<")
    shown = "p-values" if alone else "the share of series that pass at 5%"
    print_text("")
    print_text(
        "p: Diebold-Mariano test against the first row; * is significantly worse. Rate: share of "
        f"days on which VaR was breached. The tests show {shown}: Kupiec and independence for "
        "VaR, Acerbi-Szekely and McNeil-Frey for shortfall."
    )
