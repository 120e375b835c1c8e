"""Fitting what a command has read, and saying what was done to it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from ..data.zeros import choose_zeros
from .options import as_wrong_call
from .reading import reporting

if TYPE_CHECKING:
    import pandas as pd

    from ..fitting.table import FitTable


def check_request(request: Mapping[str, Any]) -> None:
    """Refuse keywords of `fit_many` that no data could serve, before any are read."""
    from ..estimation.model import choose_models
    from ..estimation.spec import fit_spec

    with as_wrong_call():
        choose_models(request["families"], request["options"])
        fit_spec("keep", request["filter"], None, request["truncate"], request["resolution"])


def fit_frame(data: "pd.DataFrame", request: Mapping[str, Any], quiet: bool) -> "FitTable":
    """`request` holds keywords of `fit_many`; `zeros` may be None, for the default."""
    from ..fitting.many import fit_many

    keywords = {**request, "zeros": choose_zeros(request["zeros"], data.attrs["kind"])}
    with reporting():
        table = fit_many(data, progress=False if quiet else None, **keywords)
    tell_of_zeros(table, quiet)
    return table


def tell_of_zeros(table: "FitTable", quiet: bool) -> None:
    results = table._columns[0]
    acts = [
        f"{counts.sum():,} in {(counts > 0).sum():,} series were {act}"
        for counts, act in (
            (results.stale_zeros, "set aside as stale prices"),
            (results.rounded_zeros, "spread as rounded moves"),
        )
        if counts.any()
    ]
    if acts and not quiet:
        click.echo(f"Zeros: {', and '.join(acts)}. --zeros keep fits them as they are.", err=True)
