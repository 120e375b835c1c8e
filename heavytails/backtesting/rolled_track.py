"""One series' forecasts, put back on its own rows and in its own units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as volatility

from ..estimation.filtered import FILTER_NOTES
from ..estimation.outcome import STATUSES
from . import rolling
from .names import BASELINES
from .rolling import Plan, Rolled
from .shortfall import probe_days
from .track import EVERY_DAY, SHORTFALL, Days, Span, Track


def count_forecasts(series: Vector, window: int) -> int:
    """How many different forecasts the rows get: those in a gap share the next return's."""
    return max(int(np.count_nonzero(~np.isnan(series[:-1]))) - window + 1, 0)


def _is_usable(sigma: Vector) -> Any:
    return (sigma > 0.0) & (sigma < np.inf)


@dataclass(frozen=True)
class RolledTrack(Track):
    """Forecast number d is made from the first window + d values that are present."""

    plan: Plan
    series: Vector
    rolled: Rolled

    def in_units(self, standard: Matrix, numbers: Indices) -> Matrix:
        """The residuals' losses as the data's. The last two axes are `numbers` and levels."""
        if self.plan.filter is None:
            return standard
        sigma = self.rolled.sigma[numbers, None]
        mu = self.rolled.windows[numbers // self.plan.refit_every, rolling.MU, None]
        return np.where(_is_usable(sigma), sigma, np.nan) * standard - mu

    def _risk(self, standard: Matrix, numbers: Indices) -> Matrix:
        return self.in_units(standard.take(numbers // self.plan.refit_every, axis=-2), numbers)

    def by_row(self, place: int, measure: int, level: int) -> Vector:
        """A forecaster's VaR (measure 0) or shortfall (1) for every row."""
        present = ~np.isnan(self.series)
        numbers = np.cumsum(present) - present - self.plan.window
        found, standard = np.full(self.series.size, np.nan), self.rolled.risk[place, measure]
        found[numbers >= 0] = self._risk(standard, numbers[numbers >= 0])[:, level]
        return found

    def rows(self) -> Indices:
        """The row of the return that each forecast is for; after the last return, the next row."""
        present = np.flatnonzero(~np.isnan(self.series))
        return np.append(present, present[-1:] + 1)[self.plan.window :][: self.rolled.sigma.size]

    def days(self, span: Span = EVERY_DAY) -> Days:
        rows = self.rows()
        numbers = np.flatnonzero(np.isfinite(self.series[rows]))
        numbers = numbers[span.of(rows[numbers])]
        rows, risk = rows[numbers], self._risk(self.rolled.risk, numbers)
        return Days(rows, self.series[rows], self.rolled.sigma[numbers], risk)

    def usable(self, place: int) -> Any:
        """Whether each refit gave a forecast."""
        return np.isfinite(self.rolled.risk[place, 0]).all(axis=-1)

    def failed_days(self, place: int) -> int:
        """How many of `days` have no forecast."""
        tested = np.isfinite(self.series)[~np.isnan(self.series)][self.plan.window :]
        fitted = np.repeat(self.usable(place), min(self.plan.refit_every, tested.size))
        forecast = fitted[: tested.size] & _is_usable(self.rolled.sigma[: tested.size])
        return int(np.count_nonzero(tested & ~forecast))

    def verdicts(self, place: int) -> Iterator[tuple[int, str, tuple[str, ...]]]:
        """Each run of refits that ended alike: its length, status and flags."""
        fits, windows, usable = self.rolled.fits[place], self.rolled.windows, self.usable(place)
        keys = [*fits.T[result.STATUS : result.PARAMS], *windows.T[: rolling.LOG_SIGMAS], usable]
        changes = np.ones(usable.size, bool)
        changes[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
        firsts, known = np.flatnonzero(changes), {}
        runs = zip(*(key[firsts].tolist() for key in keys), strict=True)
        for first, length, key in zip(
            firsts, np.diff(firsts, append=usable.size), runs, strict=True
        ):
            if key not in known:
                known[key] = self._verdict(place, int(first), usable[first])
            yield length, *known[key]

    def flags(self, place: int, span: Span = EVERY_DAY) -> tuple[str, ...]:
        """The flags that any of a forecaster's refits has."""
        return tuple(dict.fromkeys(flag for _, _, own in self.verdicts(place) for flag in own))

    def _verdict(self, place: int, refit: int, usable: bool) -> tuple[str, tuple[str, ...]]:
        row, window = self.rolled.fits[place][refit].tolist(), self.rolled.windows[refit]
        bits, code = int(window[rolling.FILTER_NOTES]), int(row[result.STATUS])
        flags = [note.flag for bit, note in FILTER_NOTES.items() if bits & bit]
        if not bits & volatility.NO_FIT:
            flags = self.plan.forecasters[place].flags(row, usable) + flags
        flags += ["ties"] if window[rolling.TIED] else []
        if bits:
            own = result.NOT_CONVERGED if bits & volatility.UNCONVERGED else result.BOUNDARY
            code = max(code, own)
        return STATUSES[code if usable else max(code, result.FAILED)], tuple(dict.fromkeys(flags))

    def probes(self) -> tuple[Matrix, Matrix]:
        plan, rolled = self.plan, self.rolled
        if not rolled.sigma.size:
            return rolled.probes, rolled.probes
        numbers = probe_days(int(np.count_nonzero(~np.isnan(self.series))) - plan.window)
        return self.in_units(-rolled.probes, numbers), self._risk(
            rolled.risk[:, SHORTFALL], numbers
        )

    def fits(self, place: int) -> tuple[Indices, dict[str, Any]]:
        forecaster, records = self.plan.forecasters[place], list(self._records(place))
        names = ["nobs", "loglik", "status", "flags", *forecaster.param_names]
        names += [*filter_columns(self.plan), *(name for record in records for name in record)]
        columns = {
            name: [one.get(name, np.nan) for one in records] for name in dict.fromkeys(names)
        }
        if forecaster.name in BASELINES:  # Neither is a law for all the values.
            del columns["loglik"]
        return self.rows()[:: self.plan.refit_every], columns

    def _records(self, place: int) -> Iterator[dict[str, Any]]:
        """Each refit, as `fit` of its window would report it."""
        plan, forecaster, filter = self.plan, self.plan.forecasters[place], self.plan.filter
        verdicts = [verdict for length, *verdict in self.verdicts(place) for _ in range(length)]
        sigmas = self.rolled.sigma[:: plan.refit_every].tolist()
        for refit, (row, window, usable) in enumerate(
            zip(
                self.rolled.fits[place].tolist(),
                self.rolled.windows.tolist(),
                self.usable(place).tolist(),
                strict=True,
            )
        ):
            size = plan.window + (refit * plan.refit_every if plan.expanding else 0)
            status, flags = verdicts[refit]
            nobs = size - (0 if filter is None else filter._skip)
            record: dict[str, Any] = {"nobs": nobs, "status": status, "flags": flags}
            if usable:
                record["loglik"] = row[result.LOGLIK] - window[rolling.LOG_SIGMAS]
                record |= forecaster.params(row, window[rolling.MU], sigmas[refit])
            if usable and filter is not None:
                values = [*window[rolling.FILTER_PARAMS :], sigmas[refit]]
                record |= zip(filter_columns(plan), values, strict=True)
            yield record


def filter_columns(plan: Plan) -> list[str]:
    if plan.filter is None:
        return []
    return [*(f"{plan.filter.name}_{name}" for name in plan.filter._columns()), "volatility"]
