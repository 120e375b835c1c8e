"""Fitting several families to many series."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..arguments import ZEROS
from ..data.panel import Panel, as_panel
from ..engine.chunks import run_tasks
from ..engine.panels import map_panel
from ..errors import DataError
from ..estimation.filtered import make_batch
from ..estimation.first_use import prepare
from ..estimation.model import Model, choose_models
from ..estimation.outcome import Outcomes
from ..estimation.rows import Reader
from ..volatility.filters import Filter, as_filter
from ..volatility.panels import PanelFilter
from .fits import Fits
from .observation import (
    PLAIN,
    Observation,
    estimate_observed,
    note_zeros_in_cells,
    observation_of,
    split_censored,
)
from .record import Recipe
from .table import FitTable

_FITS_WORTH_THREADS = 2000  # Fewer are read before a pool of threads would pay.
_SLOWER = 10.0  # Roughly, the general search against a family's own fit.


def _fit_chunk(
    models: Sequence[Model], zeros: str, chunk: tuple[Vector, Indices, Filter | None]
) -> list[Matrix]:
    """A row for each series: of stats, of filtering, then of each model's result."""
    values, starts, filter = chunk
    batch, filtering = make_batch(values, starts, zeros, filter)
    return [batch.stats, filtering, *(model.estimator.fit_batch(batch) for model in models)]


def _fit_observed_chunk(
    models: Sequence[Model], zeros: str, chunk: tuple[Vector, Indices, Sequence[Observation]]
) -> list[Any]:
    """The same, with why each series was refused, if it was, in place of the filtering."""
    values, starts, observations = chunk
    samples, refusals = [], np.full(len(observations), "", object)
    for at, observation in enumerate(observations):
        try:
            samples.append(observation.apply(values[starts[at] : starts[at + 1]], zeros))
        except DataError as error:
            samples.append(Observation().apply(np.empty(0), zeros))
            refusals[at] = str(error)
    rows, stats = zip(*(estimate_observed(model, samples) for model in models), strict=True)
    return [stats[0], refusals, *rows]


def fit_panel(
    panel: Panel,
    models: Sequence[Model],
    zeros: str,
    filter: Filter | None,
    n_jobs: int = -1,
    progress: bool | None = False,
    executor: Any = None,
    observation: Observation = PLAIN,
) -> Fits:
    """`fit_many`, for arguments that have been checked."""
    zeros = observation.settle_zeros(zeros, filter)
    matched = PanelFilter.match(panel, filter)
    filter, problems, filter_of = matched.filter, matched.problems, matched.of_chunk
    microseconds = sum(model.estimator.microseconds for model in models) + matched.microseconds
    if filter is not None:
        models = [model.for_residuals() for model in models]

    def observations_of(positions: range) -> list[list[Observation]]:
        return [list(map(observation.of, positions))]

    if executor is None:
        shared = partial(_fit_chunk, [], zeros, (*panel.chunk(range(0)), filter_of(range(0))[0]))
        prepare(models, n_jobs, progress, also=[shared])
    running = "Fitting", n_jobs, progress, executor
    if observation:
        work, microseconds = partial(_fit_observed_chunk, models, zeros), _SLOWER * microseconds
        stats, filtering, *found = map_panel(work, panel, microseconds, *running, observations_of)
        problems = {at: reason for at, reason in enumerate(filtering) if reason} | dict(problems)
    else:
        work = partial(_fit_chunk, models, zeros)
        stats, filtering, *found = map_panel(work, panel, microseconds, *running, filter_of)

    def read(place: int) -> Outcomes:
        return Reader.of(models[place], filter).read(found[place], stats, filtering)

    places = range(len(models))
    if len(models) * len(stats) < _FITS_WORTH_THREADS:
        outcomes = list(map(read, places))
    else:
        by_place = dict(run_tasks(read, places, n_jobs=n_jobs))
        outcomes = [by_place[place] for place in places]
    for column in outcomes:
        for position, reason in problems.items():
            column.status[position], column.flags[position] = "failed", ("unusable",)
            column.message[position] = reason
    note_zeros_in_cells(outcomes, panel, observation, zeros)
    recipes = [Recipe(model.name, model.options, zeros, filter) for model in models]
    return Fits(
        panel.names, recipes, outcomes, dataclasses.replace(panel, source=None), observation
    )


def fit_many(
    data: Any,
    families: Any = None,
    *,
    filter: str | Filter | None = None,
    zeros: str = "keep",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
    weights: Any = None,
    truncate: tuple[float | None, float | None] | None = None,
    resolution: Any = None,
) -> FitTable:
    """Fit each family to each series. Every row equals what `fit` gives.

    A series that cannot be fitted gets "failed" rows with the reason, and stops nothing.

    Args:
        data: A 2-D array or table whose columns are series, or a dict or list of series.
        families: A name, several names, "all", or "positive" for those of positive data. None
            gives "normal", "t", "dpu", "utp", "gnl" and "laplace_weibull".
        filter: "ewma", "arch", "garch", "gjr", or an object such as `GARCH(mu=0)`. Each series is
            filtered once, and the families are fitted to its standardised residuals.
        zeros: "auto" is for returns: it spreads exact zeros that are rounded small moves, and sets
            those aside that are stale prices. "keep" fits them, and "drop" takes them as missing.
        options: For each family, the keywords that `fit` would take: `{"utp": {"margin": 1}}`.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook, once the
            work has taken a second.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.
        weights: As for `fit`: one for each row, or a table like the data.
        truncate: As for `fit`, the same for all series.
        resolution: As for `fit`: a number, one for each row, or a table like the data.

    Returns:
        A `FitTable`, with a `Fit` for each series and family.

    Raises:
        DataError: The data are no table of series, or are over `limits`.
        ValueError: A family is unknown, or an option is out of range.
        TypeError: A family has no such option.

    Warns:
        DataWarning: The data look like prices, or zeros, as they were treated, bias some fits.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()[["USD", "JPY"]]
        >>> table = ht.fit_many(returns, ["normal", "t"], zeros="auto")
        >>> table.best()["family"].to_dict()
        {'USD': 't', 'JPY': 't'}
    """
    models = choose_models(families, options)
    filter = None if filter is None else as_filter(filter)
    ZEROS.check("zeros", zeros)
    data, censored = split_censored(data)
    panel = as_panel(data, deferred=True)
    observation = observation_of(panel, weights, truncate, resolution, censored)
    fits = fit_panel(panel, models, zeros, filter, n_jobs, progress, executor, observation)
    fits.warn_of_zeros(stacklevel=2)
    return FitTable(fits)
