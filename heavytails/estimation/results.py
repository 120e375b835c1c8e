"""The results of fitting one model to many samples, as columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heavytails_kernels.contract import sample as stat
from heavytails_kernels.contract.result import BOUNDARY, FAILED, NOT_CONVERGED
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples import flags as check
from heavytails_kernels.volatility.recursion import MU, VARIANCE

from ..core.distribution import Distribution
from ..core.flags import Fields, Flag, Flags, at_level, codes, is_doubtful, is_unranked
from ..core.interface import domains, from_row, law_losses, support, tail_indices, unchecked
from ..core.truncated import as_seen

STATUSES = ("ok", "boundary", "not_converged", "failed", "skipped")  # By status code.
NO_LAW = -1
DEFAULT_LEVEL = np.array([0.99])
QUALITY_COLUMNS = ("doubtful", "rounded_zeros", "stale_zeros")  # The last of a table of fits.

Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]

_OUTER_LOSS = stat.TAILS + 5  # In a sketch of 2,500 values, about the 37th largest loss.
_STATUS_NAMES = np.array(STATUSES, object)


def map_distinct(
    function: Callable[..., Any], column: Objects, dtype: Any = object
) -> NDArray[Any]:
    """`function` of each entry, called once for each distinct object. Most fits share theirs."""
    entries = column.ravel().tolist()
    distinct = dict(zip(map(id, entries), entries, strict=True))
    found = {key: function(entry) for key, entry in distinct.items()}
    return np.fromiter(map(found.get, map(id, entries)), dtype, len(entries)).reshape(column.shape)


def map_runs(function: Callable[..., Any], dtype: Any, *columns: NDArray[Any]) -> Any:
    """`function` of each row of the columns, called once for each run of equal rows.

    Flags seldom change from one refit to the next, so this is much quicker than a call for each.
    """
    is_new = np.ones(len(columns[0]) + 1, bool)
    is_new[1:-1] = reduce(np.logical_or, (column[1:] != column[:-1] for column in columns))
    (edges,) = is_new.nonzero()
    found = map(function, *(column[edges[:-1]].tolist() for column in columns))
    return np.fromiter(found, dtype, edges.size - 1).repeat(edges[1:] - edges[:-1])


def by_law(
    laws: Sequence[type[Distribution]], numbers: Indices, params: Matrix
) -> Iterator[tuple[type[Distribution], Indices, Matrix]]:
    """Each of the `laws` whose index occurs in `numbers`, with those rows and their parameters."""
    for number, law in enumerate(laws):
        (rows,) = (numbers == number).nonzero()
        if rows.size:
            yield law, rows, params[rows, : len(domains(law))]


def named_params(
    laws: Sequence[type[Distribution]], numbers: Indices, params: Matrix
) -> dict[str, Vector]:
    """Each parameter's column. Those of a limiting class are prefixed with its name."""
    columns = {name: np.full(numbers.size, np.nan) for name in domains(laws[0])}
    for law, rows, own in by_law(laws, numbers, params):
        prefix = "" if law is laws[0] else f"{law.__name__.lower()}_"
        for name, values in zip(domains(law), own.T, strict=True):
            if prefix:
                columns[prefix + name] = np.full(numbers.size, np.nan)
            columns[prefix + name][rows] = values
    return columns


@dataclass
class Results:
    """Each array has a row for each sample. Indexing by a slice or by rows gives those fits.

    Under a volatility filter, the parameters are those of the next period in the data's units,
    and `residuals` holds the model's own fits to the standardised residuals.
    """

    model: Any  # A `Model`, or a `TailModel`.
    fields: dict[str, Any]  # For the flags' templates. The other attributes are the columns.
    status_code: Indices  # An index into `STATUSES`.
    flag_sets: Objects  # A tuple of `Flag`.
    doubtful: Bools  # For a long position at `DEFAULT_LEVEL`.
    loglik: Vector  # NaN without a fit.
    nparams: Indices
    nobs: Indices
    rounded_zeros: Indices  # Those that zeros="auto" spread,
    stale_zeros: Indices  # and those that it set aside.
    law: Indices  # An index into `model.laws`, or NO_LAW without a fit.
    params: Matrix  # In the order of that class; further columns mean nothing.
    stats: Matrix  # Summary statistics of the fitted values; see `contract.sample`.
    series_stats: Matrix  # Those of the series, before any filter.
    # Those of `check_levels` at the levels that `fit_batch` was given, as (fits, levels).
    level_bits: Any = None
    losses: Any = None
    states: Matrix | None = None  # The filter's; see `volatility.recursion`.
    residuals: Results | None = None
    truncations: Objects | None = None  # Each sample's (low, high), if they are truncated.

    def __len__(self) -> int:
        return len(self.law)

    def __getitem__(self, rows: Any) -> Results:
        model, fields, *columns = vars(self).values()
        chosen: list[Any] = [None if column is None else column[rows] for column in columns]
        return Results(model, fields, *chosen)

    @classmethod
    def concatenate(cls, parts: Sequence[Results]) -> Results:
        """The fits of all the parts, which are of one model, in order."""
        columns: dict[str, Any] = {}
        for name, first in vars(parts[0]).items():
            if isinstance(first, np.ndarray | Results):
                join: Any = cls.concatenate if name == "residuals" else np.concatenate
                columns[name] = join([getattr(part, name) for part in parts])
        return replace(parts[0], **columns)

    # The columns that users see, under their public names.

    @property
    def status(self) -> Objects:
        return _STATUS_NAMES[self.status_code]

    @property
    def flags(self) -> Objects:
        return map_distinct(codes, self.flag_sets)

    @property
    def message(self) -> Objects:
        texts: Objects = map_distinct(self._shared_message, self.flag_sets)
        if (rows := np.flatnonzero(np.equal(texts, None))).size:  # type: ignore[call-overload]
            # Rendering is slow, so fits with the same flags and fields share one text.
            keys = list(zip(map(id, self.flag_sets[rows]), self._shown_stats(rows), strict=True))
            examples = dict(zip(keys, rows.tolist(), strict=True))
            rendered = {key: " ".join(self.sentences(row)) for key, row in examples.items()}
            texts[rows] = np.fromiter(map(rendered.get, keys), object)
        return texts

    def _shared_message(self, flags: Flags) -> str | None:
        """The message of every fit with these flags; None if it needs a fit's own statistics."""
        no_stats = Fields((), **self.fields)
        try:
            return " ".join(filter(None, [flag.text(no_stats) for flag in flags]))
        except IndexError:
            return None

    def _shown_stats(self, rows: Indices) -> list[bytes]:
        """For each of these fits, the summary statistics that its message can depend on."""
        stats = np.stack([one[rows, : stat.TAILS] for one in (self.stats, self.series_stats)], 1)
        stats[..., [stat.CENTRE, stat.SPREAD, stat.GRID_SHARE]] = 0.0
        # Without ties, this is the least value, which only the reason for a failure may name.
        is_shown = (stats[..., stat.TIES] > 1.0) | (self.status_code[rows, None] == FAILED)
        stats[~is_shown, stat.TIED_VALUE] = 0.0
        return list(map(np.ndarray.tobytes, stats))

    @property
    def aic(self) -> Vector:
        return 2.0 * self.nparams - 2.0 * self.loglik

    @property
    def bic(self) -> Vector:
        return self.nparams * np.log(np.maximum(self.nobs, 1)) - 2.0 * self.loglik

    def sentences(self, row: int, flags: Flags | None = None, **fields: Any) -> list[str]:
        """The text of each of one fit's flags, or of these `flags` with these further fields."""
        texts = []
        for flag in self.flag_sets[row] if flags is None else flags:
            stats = (self.stats if flag.of_residuals else self.series_stats)[row].tolist()
            texts.append(flag.text(Fields(stats, **self.fields, **fields)))
        return list(filter(None, texts))

    def named_params(self) -> dict[str, Vector]:
        return named_params(self.model.laws, self.law, self.params)

    # What the package asks of them.

    @property
    def has_fit(self) -> Bools:
        return self.law > NO_LAW

    @property
    def is_usable(self) -> Bools:
        """Whether each row has a fit that is not degenerate."""
        return np.where(map_distinct(is_unranked, self.flag_sets, bool), False, self.has_fit)

    @property
    def gives_risk(self) -> Bools:
        return self.is_usable & ~self.has("looks_like_prices")

    @property
    def are_positive(self) -> Bools:
        """Whether nearly all of each series is above 0. A missing price may be written as 0."""
        return self.series_stats[:, _OUTER_LOSS] < 0.0

    @property
    def is_ranked(self) -> Bools:
        """Whether each fit may take part in a ranking, for which it must also have converged."""
        return self.is_usable & (self.status_code <= BOUNDARY)

    @property
    def stale_share(self) -> Vector:
        """The chance of a day on which the price is not updated, so that the return is 0."""
        return self.stale_zeros / np.maximum(self.stats[:, stat.SIZE] + self.stale_zeros, 1.0)

    @property
    def own(self) -> Results:
        """The model's own fits: under a filter, those to the residuals."""
        return self if self.residuals is None else self.residuals

    @property
    def units(self) -> tuple[Vector, Vector]:
        """The filter's mu and next sigma, which turn a residual into a return; else 0 and 1."""
        if self.states is None:
            return np.zeros(len(self)), np.ones(len(self))
        variances = self.states[:, VARIANCE]
        return self.states[:, MU], np.sqrt(np.where(variances > 0.0, variances, math.nan))

    def has(self, code: str) -> Bools:
        return map_distinct(lambda own: code in codes(own), self.flag_sets, bool)

    def by_law(self) -> Iterator[tuple[type[Distribution], Indices, Matrix]]:
        """Each class of distribution that was fitted, with its rows and their parameters."""
        return by_law(self.model.laws, self.law, self.params)

    def dist(self, row: int = 0) -> Distribution:
        """The distribution of a row that has a fit."""
        return from_row(self.model.laws[self.law[row]], self.params[row])

    def only(self, kept: Bools) -> Results:
        """A copy in which only the `kept` fits have a distribution."""
        residuals = self.residuals and self.residuals.only(kept)
        return replace(self, law=np.where(kept, self.law, NO_LAW), residuals=residuals)

    def check_levels(self, levels: Vector, short: bool = False) -> tuple[Indices, Matrix]:
        """Check each distribution and its VaR against the sample that it was fitted to.

        Returns the bits of `CHECK_FLAGS` and the VaR of the fitted values, as (fits, levels).
        """
        bits = np.zeros((len(self), levels.size), np.int64)
        losses = np.full(bits.shape, math.nan)
        for law, rows, params in self.own.by_law():
            laws, limits = unchecked(law, params.T), np.empty((rows.size, 4))
            limits[:, check.LOW], limits[:, check.HIGH] = support(laws)
            limits[:, check.LEFT_INDEX], limits[:, check.RIGHT_INDEX] = tail_indices(laws)
            losses[rows] = var = law_losses(law, params, 1.0 - levels, short)
            sample = (
                self.stats[rows, stat.SIZE],
                self.stale_share[rows],
                self.stats[rows, stat.TAILS :],
            )
            if self.truncations is not None:  # The sample shows only the truncated distribution.
                seen = map(as_seen, map(self.dist, rows), self.truncations[rows])
                var = np.array([one.ppf(levels) if short else -one.ppf(1 - levels) for one in seen])
            found = np.empty(var.shape, np.int64)
            check.flag_distributions(
                limits, self.model.positive, *sample, levels, short, var, found
            )
            bits[rows] = found
        return bits, losses

    def flags_at(self, level_bits: Indices) -> tuple[Objects, Bools]:
        """The flag sets and `doubtful` as (fits, levels), given the bits of `check_levels`."""
        bits = level_bits * self.has_fit[:, None]
        flag_sets = self.flag_sets[:, None].repeat(bits.shape[1], axis=1)
        doubtful = np.repeat(self.status_code[:, None] >= NOT_CONVERGED, bits.shape[1], axis=1)
        some = (bits != 0) | self.flag_sets.astype(bool)[:, None]  # Most fits have no flag.
        flag_sets[some] = np.fromiter(map(at_level, flag_sets[some], bits[some].tolist()), object)
        doubtful[some] |= map_distinct(is_doubtful, flag_sets[some], bool)
        return flag_sets, doubtful

    def add(self, rows: Any, *flags: Flag) -> None:
        """Add flags to those of these rows that have a fit and lack them."""
        rows = np.arange(len(self))[rows]
        rows = rows[self.has_fit[rows]]
        self.flag_sets[rows] = map_distinct(
            lambda own: (*own, *(flag for flag in flags if flag.code not in codes(own))),
            self.flag_sets[rows],
        )
        self.doubtful[rows] |= is_doubtful(flags)

    def refuse(self, rows: Any, *flags: Flag, status_code: int = FAILED) -> None:
        """Take the fit from these rows, and give these flags as the reason."""
        self.status_code[rows], self.law[rows] = status_code, NO_LAW
        self.loglik[rows], self.doubtful[rows] = math.nan, True
        self.flag_sets[rows] = np.fromiter([flags], object)
        if self.residuals is not None:
            self.residuals.refuse(rows, *flags, status_code=status_code)
