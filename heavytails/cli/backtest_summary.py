"""What `heavytails backtest` writes and prints."""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ..backtesting.result import Backtest
from .terminal import number, print_table, print_text

_TESTS = {
    "kupiec": "Kupiec",
    "independence": "Indep.",
    "joint": "Joint",
    "acerbi_szekely": "A-S",
    "mcneil_frey": "M-F",
}
_LOSSES = {"quantile": "quantile loss", "fissler_ziegel": "Fissler-Ziegel loss"}


def _stack(parts: Mapping[tuple[Hashable, ...], pd.DataFrame], names: list[str]) -> pd.DataFrame:
    filled = {key: part for key, part in parts.items() if len(part)}
    names = [*names, str(next(iter(filled.values())).index.name or "row")]
    return pd.concat(list(filled.values()), keys=list(filled), names=names)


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


def _print_tests(result: Backtest) -> None:
    """P-values for one series; for more, the shares that pass."""
    alone = len(result.series) == 1
    table = result.summary().droplevel("series").swaplevel() if alone else result.overview()
    rows = []
    for level, family in itertools.product(result.levels, result.families):
        row: Any = table.xs((level, family))
        if alone:
            cells = [row["traffic_light"] if row["days"] else "-"]
            cells += [number(row[f"{test}_pvalue"], ".3f") for test in _TESTS]
        else:
            cells = [number(row[f"{test}_passed"], ".0%") for test in _TESTS]
            cells.insert(0, number(row["green"], ".0%"))
        rows.append((_percent(level), family, *cells))
    title = "Tests: p-values" if alone else "Tests: the share of series that pass at 5%"
    headings = ("Level", "Family", "Zone" if alone else "Green", *_TESTS.values())
    print_table(title, headings, rows, "<<")
    print_text("A-S (Acerbi-Szekely) and M-F (McNeil-Frey) test shortfall; the others test VaR.")


def _print_ranking(result: Backtest, loss: str) -> None:
    table = result.ranking(loss).join(result.overview()[["breach_rate"]]).reset_index()
    rows = [
        (
            _percent(row["level"]),
            row["family"],
            number(row["breach_rate"], ".2%"),
            number(row["loss"], "#.5g"),
            number(row["pvalue"], ".3f") + ("*" if row["significant"] else ""),
            f"{row['wins']:,}",
        )
        for row in table.to_dict("records")
    ]
    title = f"Best first, by {_LOSSES[loss]} over {table['days'].max():,} forecasts"
    print_table(title, ("Level", "Family", "Breached", "Loss", "p", "Wins"), rows, "<<>><")
    print_text("p: Diebold-Mariano test against the level's best; * is significantly worse.")


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


def print_summary(result: Backtest, loss: str) -> None:
    filtered = "no filter" if result.filter is None else f"{result.filter.name} filter"
    often = "day" if result.refit_every == 1 else f"{result.refit_every} days"
    print_text(
        f"{len(result.series):,} series; {'expanding ' if result.expanding else ''}window of "
        f"{result.window:,}, refitted every {often}; {filtered}."
    )
    _print_tests(result)
    _print_ranking(result, loss)
