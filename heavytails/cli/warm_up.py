"""Small uses of each part of the library, by which `heavytails compile` reaches every kernel."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heavytails_kernels.contract.batch import fit_rows
from heavytails_kernels.contract.law import LOGPDF
from heavytails_kernels.jit.watch import cache_folder

from ..backtesting.run import backtest
from ..core.interface import kernels_of
from ..engine.compiling import compile_ahead
from ..estimation.model import choose_models
from ..estimation.warm_up import prepare
from ..families.registry import get_family
from ..fitting.many import fit_many
from ..fitting.single import fit
from ..portfolios.build import portfolio
from ..tails.many import tail_index_many
from ..tails.peaks import peaks_over_threshold

_ALONE: dict[str, Any] = {"n_jobs": 1, "progress": False}


def compile_everything(families: list[str], n_jobs: int, progress: bool | None) -> Path | None:
    """Compile the kernels, and return the folder that holds their cache, if there is one."""
    prepare(choose_models(families, None), n_jobs, progress)
    family = "t" if "t" in families else families[0]  # The normal needs fewer shared kernels.
    uses = [partial(_warm_up, use, family) for use in _USES]
    compile_ahead([*uses, *(partial(_densities, name) for name in families)], n_jobs, progress)
    folder = cache_folder(fit_rows)
    if folder is None:
        return None
    return folder.parents[1] if folder.name == "__pycache__" else folder.parent


def _warm_up(use: Callable[[Any, str], object], family: str) -> None:
    returns = 0.01 * np.random.default_rng(0).standard_t(4, (300, 3))
    with warnings.catch_warnings(action="ignore"):
        use(returns, "normal" if get_family(family).positive else family)


def _densities(family: str) -> None:
    for law in get_family(family).laws:
        LOGPDF.address(kernels_of(law).logpdf)


def _filters(returns: Any, family: str) -> None:
    for filter in (None, "ewma", "arch", "robust"):
        table = fit_many(returns, family, filter=filter, **_ALONE)
        table.to_frame()
        table.risk()
        table.risk(horizon=2)


def _backtests(returns: Any, family: str) -> None:
    for filter in (None, "robust"):
        names = [family, "historical", "evt"]
        backtest(returns[:, 0], names, window=200, levels=0.92, filter=filter, **_ALONE).summary()


def _diagnostics(returns: Any, family: str) -> None:
    fitted = fit(returns[:, 0], family)
    fitted.gof(resamples=19, **_ALONE)
    fitted.confint(resamples=39, **_ALONE)
    fitted.dist.ppf(np.linspace(0.0, 1.0, 50_000))


def _general_search(returns: Any, family: str) -> None:
    fit(returns[:, 0], "normal", fixed={"mu": 0.0})


def _portfolios(returns: Any, family: str) -> None:
    book = portfolio(returns, [1, 1, -1], families=family, window=280, **_ALONE)
    book.risk(horizon=2, paths=1000)
    book.backtest(paths=1000)


def _tails(returns: Any, family: str) -> None:
    tail_index_many(returns, **_ALONE)
    peaks_over_threshold(returns[:, 0]).expected_shortfall()


_USES = (_filters, _backtests, _diagnostics, _general_search, _portfolios, _tails)
