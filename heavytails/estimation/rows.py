"""The one reader of result rows: from the kernels' numbers to statuses, flags, laws and doubts.

`judge` does the arithmetic, and gives a *verdict* for each row:
four integers, on which alone the status and flags depend. `read` adds the words.
"""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples.flags import VOLATILITY_LEAP, flag_samples
from heavytails_kernels.samples.zeros import AUTO
from heavytails_kernels.volatility import recursion as states_of

from ..core.distribution import Distribution
from ..core.family import Estimator, Note
from ..core.law_risk import law_losses
from ..volatility.filters import Filter
from . import notes as words
from .doubts import DEFAULT_LEVEL, by_law, flag_distributions, is_doubtful, notes_of
from .model import Model
from .outcome import NO_LAW, STATUSES, Bools, Outcomes

# Columns of a verdict.
STATUS, FLAGS, FILTER_NOTES, FINDINGS = range(4)

_INVALID = -1  # In place of the notes, where a row's parameters make no law.
_LEAP = 25.0  # A calm stock that halves in a day reaches about half of this.


class Wording(NamedTuple):
    """What a verdict says. The two halves of the message are still to be filled in."""

    status: str
    flags: tuple[str, ...]
    doubtful: bool
    of_fit: str  # Its fields are the fitted values', which under a filter are residuals.
    of_series: str


@functools.cache
def _closed_domains(law: type[Distribution]) -> Matrix:
    """The least and the greatest float that each parameter may be."""
    domains = law._domains.values()
    low = [d.low if d.holds(d.low) else np.nextafter(d.low, d.high) for d in domains]
    high = [d.high if d.holds(d.high) else np.nextafter(d.high, d.low) for d in domains]
    return np.array([low, high])


def _are_laws(law: type[Distribution], params: Matrix) -> Bools:
    """Rounding on extreme data can give parameters that are none, and must not stop a table."""
    low, high = _closed_domains(law)
    holds: Bools = ((params >= low) & (params <= high)).all(axis=1)
    for condition in law._columns(params)._conditions().values():
        holds &= condition
    return holds


def _have_leapt(states: Matrix, stats: Matrix) -> Bools:
    """Whether tomorrow's sigma is far beyond the geometric mean of the sample's."""
    log_usual = states[:, states_of.LOG_SIGMAS] / np.maximum(stats[:, stat.SIZE], 1.0)
    with np.errstate(all="ignore"):  # The state of a filter that failed means nothing.
        return np.sqrt(states[:, states_of.VARIANCE]) > _LEAP * np.exp(log_usual)


def fitted_laws(
    laws: Sequence[type[Distribution]], rows: Matrix, units: Matrix | None = None
) -> Iterator[tuple[list[int], list[Distribution]]]:
    """For each class, the positions of the rows that hold such a law, and those laws.

    `units` has a shift and a scale for each row, to which its law is converted.
    """
    numbers = np.where(rows[:, result.STATUS] < result.FAILED, rows[:, result.LAW], NO_LAW)
    for law, positions, params in by_law(laws, numbers, rows[:, result.PARAMS :]):
        found = {}
        for at, own in zip(positions.tolist(), params.tolist(), strict=True):
            with contextlib.suppress(ValueError, ArithmeticError):  # Lost in rounding: no fit.
                found[at] = law(*own) if units is None else law(*own)._affine(*units[at].tolist())
        if found:
            yield list(found), list(found.values())


def usable(verdicts: Indices) -> Bools:
    """Whether each fit gives risk figures: it neither failed nor is degenerate."""
    spikes = (verdicts[:, FLAGS] | verdicts[:, FILTER_NOTES]) & result.DEGENERATE
    found: Bools = (verdicts[:, STATUS] < result.FAILED) & (spikes == 0)
    return found


class Reader:
    """Reads one estimator's rows. One without `laws` is a baseline, whose rows hold no law.

    `stats` are those of the fitted values, and `filtering` is the second result of `make_batch`.
    """

    def __init__(
        self,
        name: str,
        estimator: Estimator,
        laws: Sequence[type[Distribution]] = (),
        positive: bool = False,
        filter: Filter | None = None,
    ) -> None:
        self._name, self._estimator, self._filter = name, estimator, filter
        self._laws, self._positive = laws, positive

    @classmethod
    def of(cls, model: Model, filter: Filter | None = None) -> Self:
        return cls(model.name, model.estimator, model.family.laws, model.family.positive, filter)

    def _own_stats(self, stats: Matrix, filtering: Any) -> Matrix:
        return stats if self._filter is None else filtering[:, : stat.STATS].copy()

    def judge(self, rows: Matrix, stats: Matrix, filtering: Any = None) -> Indices:
        return self.judge_at(DEFAULT_LEVEL, rows, stats, filtering)[0]

    def judge_at(
        self, levels: Vector, rows: Matrix, stats: Matrix, filtering: Any = None
    ) -> tuple[Indices, Indices, Matrix]:
        """The verdicts, at the first level; and at every level, each law's findings and VaR."""
        verdicts = np.zeros((len(rows), 4), np.int64)
        losses = np.full((len(rows), levels.size), np.nan)
        of_laws = np.zeros(losses.shape, np.int64)
        verdicts[:, : FLAGS + 1] = rows[:, result.STATUS : result.FLAGS + 1]
        status, findings = verdicts[:, STATUS], np.empty(len(rows), np.int64)
        own_stats = self._own_stats(stats, filtering)
        flag_samples(own_stats, findings)
        _, stale = treated_zeros(own_stats)
        if self._filter is not None:
            self._judge_filter(filtering[:, stat.STATS + states_of.FLAGS], verdicts)
            findings |= VOLATILITY_LEAP * _have_leapt(filtering[:, stat.STATS :], stats)
        numbers = np.where(status < result.FAILED, rows[:, result.LAW], NO_LAW)
        for law, at, params in by_law(self._laws, numbers, rows[:, result.PARAMS :]):
            if not (holds := _are_laws(law, params)).all():
                verdicts[at[~holds], :FINDINGS] = result.FAILED, _INVALID, 0
                at, params = at[holds], params[holds]
            sizes, tails = stats[at, stat.SIZE], stats[at, stat.TAILS :]
            shares = stale[at] / (sizes + stale[at])
            losses[at] = law_losses(law._kernels, params, 1.0 - levels, False)
            of_laws[at] = flag_distributions(
                law, params, self._positive, sizes, tails, levels, False, shares, losses[at]
            )
        verdicts[:, FINDINGS] = (findings | of_laws[:, 0]) * (status < result.FAILED)
        return verdicts, of_laws, losses

    def _judge_filter(self, notes: Any, verdicts: Indices) -> None:
        if self._positive:
            verdicts[:] = result.SKIPPED, 0, 0, 0
            return
        bits = notes.astype(np.int64)
        own = np.where(bits & states_of.UNCONVERGED, result.NOT_CONVERGED, result.BOUNDARY)
        verdicts[:, FILTER_NOTES] = bits * (verdicts[:, STATUS] < result.FAILED)
        verdicts[:, STATUS] = np.maximum(verdicts[:, STATUS], own * (bits != 0))
        refused = (bits & states_of.NO_FIT) != 0
        verdicts[refused, :FILTER_NOTES] = result.FAILED, 0
        verdicts[refused, FILTER_NOTES] = bits[refused]

    def word(self, verdict: Sequence[int]) -> Wording:
        code, bits, filter_bits, findings = verdict
        of_fit: list[Note] = [words.NO_VALID_LAW]
        if self._positive and self._filter is not None:
            of_fit = [words.POSITIVE_FAMILY]
        elif bits != _INVALID:
            known = {**words.SHARED_NOTES, **self._estimator.flags} if bits else {}
            of_fit = [known[1 << place] for place in range(bits.bit_length()) if bits >> place & 1]
        of_series = notes_of(findings)
        if filter_bits:
            of_series += [note for bit, note in words.FILTER_NOTES.items() if filter_bits & bit]
        flags = tuple(dict.fromkeys(note.flag for note in (*of_fit, *of_series)))
        sentences = [note.message for note in of_fit]
        if code == result.NOT_CONVERGED and not filter_bits & states_of.UNCONVERGED:
            sentences.insert(0, words.NOT_CONVERGED_MESSAGE)
        return Wording(
            STATUSES[code],
            flags,
            is_doubtful(STATUSES[code], flags, findings),
            " ".join(sentences),
            " ".join(note.message for note in of_series),
        )

    def read(
        self, rows: Matrix, stats: Matrix, filtering: Any = None, verdicts: Indices | None = None
    ) -> Outcomes:
        """The fits in full. `verdicts` are those of `judge`, if it has been called."""
        verdicts = self.judge(rows, stats, filtering) if verdicts is None else verdicts
        own_stats = self._own_stats(stats, filtering)
        if self._filter is None:
            return self._outcomes(rows, stats, own_stats, verdicts)
        converted = self._in_units(rows, filtering, verdicts)
        found = self._outcomes(converted, stats, own_stats, verdicts)
        found.nparams += self._filter._nparams
        refused = found.law == NO_LAW
        found.nobs[refused] = own_stats[refused, stat.SIZE]
        unfiltered = verdicts.copy()
        unfiltered[~refused, STATUS], unfiltered[:, FILTER_NOTES] = rows[~refused, result.STATUS], 0
        found.residuals = self._outcomes(rows, stats, own_stats, unfiltered)
        found.states = filtering[:, stat.STATS :].copy()
        found.states[:, states_of.FLAGS] = 0.0  # They are flags now.
        return found

    def _in_units(self, rows: Matrix, filtering: Matrix, verdicts: Indices) -> Matrix:
        """Rows for tomorrow's laws in the data's units. One that is lost in rounding fails."""
        rows, states = rows.copy(), filtering[:, stat.STATS :]
        rows[:, result.LOGLIK] -= states[:, states_of.LOG_SIGMAS]
        rows[:, result.STATUS] = verdicts[:, STATUS]
        lost = (verdicts[:, STATUS] < result.FAILED) & bool(self._laws)
        sigmas = np.sqrt(np.maximum(states[:, states_of.VARIANCE], 0.0))
        units = np.column_stack([states[:, states_of.MU], sigmas])
        for positions, laws in fitted_laws(self._laws, rows, units):
            params = [list(law.params.values()) for law in laws]
            rows[positions, result.PARAMS : result.PARAMS + len(params[0])] = params
            lost[positions] = False
        verdicts[lost] = result.FAILED, _INVALID, 0, 0
        return rows

    def _outcomes(self, rows: Matrix, stats: Matrix, own: Matrix, verdicts: Indices) -> Outcomes:
        keys = list(map(tuple, verdicts.tolist()))
        known = {key: self.word(key) for key in set(keys)}
        wordings = [known[key] for key in keys]
        fitted = verdicts[:, STATUS] < result.FAILED
        rounded, stale = treated_zeros(own)
        return Outcomes(
            self._laws,
            self._positive,
            status=[wording.status for wording in wordings],
            flags=[wording.flags for wording in wordings],
            message=self._messages(wordings, stats, own),
            nobs=stats[:, stat.SIZE].round().astype(np.int64),
            nparams=np.full(len(rows), self._estimator.nparams),
            loglik=np.where(fitted, rows[:, result.LOGLIK], np.nan),
            law=np.where(fitted, rows[:, result.LAW], NO_LAW).astype(np.int64),
            params=rows[:, result.PARAMS :],
            doubtful=np.array([wording.doubtful for wording in wordings], bool),
            rounded_zeros=rounded,
            stale_zeros=stale,
            tails=stats[:, stat.TAILS :],
        )

    def _messages(self, wordings: Sequence[Wording], stats: Matrix, own: Matrix) -> list[str]:
        given: dict[str, Any] = {"family": self._name, "needed": self._estimator.needed_size}
        if self._filter is not None:
            given |= {"filter": self._filter.name, "least": self._filter._least_size}

        def filled(text: str, source: Matrix, at: int) -> str:
            if "{" not in text:
                return text
            return text.format_map(words.Fields(given, source[at, : stat.TAILS].tolist()))

        return [
            f"{filled(of_fit, stats, at)} {filled(of_series, own, at)}".strip()
            if of_fit or of_series
            else ""
            for at, (_, _, _, of_fit, of_series) in enumerate(wordings)
        ]


def treated_zeros(stats: Matrix) -> Indices:
    """How many zeros were spread as rounded, and how many set aside as stale."""
    counts = stats[:, stat.ROUNDED_ZEROS : stat.STALE_ZEROS + 1].T
    treated: Indices = (counts * (stats[:, stat.ZERO_POLICY] == AUTO)).astype(np.int64)
    return treated
