"""What `heavytails backtest` writes and prints."""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ...backtesting.refits import TRUST_COLUMNS
from ...backtesting.result import Backtest, with_trust_last
from ...backtesting.standings import describe_design, describe_doubtful, standings
from ..terminal import number, print_table, print_text

_TESTS = {
    "kupiec": "Kupiec",
    "independence": "Indep.",
    "joint": "Joint",
    "acerbi_szekely": "A-S",
    "mcneil_frey": "M-F",
}


def _stack(parts: Mapping[tuple[Hashable, ...], pd.DataFrame], names: list[str]) -> pd.DataFrame:
    filled = {key: part for key, part in parts.items() if len(part)}
    names = [*names, str(next(iter(filled.values())).index.name or "row")]
    return pd.concat(list(filled.values()), keys=list(filled), names=names)


def all_forecasts(result: Backtest) -> pd.DataFrame:
    keys = itertools.product(result.series, result.families, result.levels)
    return _stack({key: result.forecasts(*key) for key in keys}, ["series", "family", "level"])


def all_params(result: Backtest) -> pd.DataFrame:
    """Every rolling fit, with the parameters named like `dpu_alpha`."""
    common = ("nobs", "loglik", "status", "flags", "volatility", *TRUST_COLUMNS)
    of_filter = () if result.filter is None else (f"{result.filter.name}_",)
    parts: dict[tuple[Hashable, ...], pd.DataFrame] = {}
    for series, family in itertools.product(result.series, result.families):
        table = result.params(family, series)
        own = [name for name in table.columns if not (name in common or name.startswith(of_filter))]
        parts[series, family] = table.rename(columns={name: f"{family}_{name}" for name in own})
    return with_trust_last(_stack(parts, ["series", "family"]))


def _print_tests(result: Backtest) -> None:
    """P-values for one series; for more, the shares that pass."""
    alone = len(result.series) == 1
    table = result.summary().droplevel("series").swaplevel() if alone else result.overview()
    tests = {name: heading for name, heading in _TESTS.items() if not (alone and name == "joint")}
    rows = []
    for level, family in itertools.product(result.levels, result.families):
        row: Any = table.xs((level, family))
        if alone:
            cells = [
                row[zone] if row["days"] else "-"
                for zone in ("traffic_light", "worst_traffic_light")
            ]
            cells += [number(row[f"{test}_pvalue"], ".3f") for test in tests]
        else:
            cells = [number(row[f"{test}_passed"], ".0%") for test in tests]
            cells.insert(0, number(row["green"], ".0%"))
        rows.append((f"{100 * level:g}%", family, *cells))
    title = "Tests: p-values" if alone else "Tests: the share of series that pass at 5%"
    zones = ("Zone", "Worst") if alone else ("Green",)
    print_table(title, ("Level", "Family", *zones, *tests.values()), rows, "<<")
    if alone:
        print_text("Zone: the Basel traffic light over all days. Worst: over the worst 250.")
    print_text("A-S (Acerbi-Szekely) and M-F (McNeil-Frey) test shortfall; the others test VaR.")


def print_summary(result: Backtest, loss: str) -> None:
    print_text(describe_design(result._windows, len(result.series)))
    if doubts := describe_doubtful(result.summary()):
        print_text(doubts)
    _print_tests(result)
    title, headings, rows, footnote = standings(result.ranking(loss), result.overview(), loss)
    print_table(title, headings, rows, "<<")
    for line in footnote.splitlines():
        print_text(line)
