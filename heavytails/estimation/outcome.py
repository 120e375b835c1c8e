"""How fits ended: one as an `Outcome`, and one family's many, by columns, as `Outcomes`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heavytails_kernels.contract.sample import TAIL_RANKS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.distribution import Distribution
from ..core.family import Family, Note
from .doubts import CAUSES, by_law, flag_distributions, flags_at, is_doubtful

STATUSES = ("ok", "boundary", "not_converged", "failed", "skipped")
NO_LAW = -1
NO_TAILS = (0.0,) * (2 * TAIL_RANKS)

Bools = NDArray[np.bool_]


class Filtered(NamedTuple):
    """What lies behind a fit made through a volatility filter."""

    residuals: Outcome  # The family's own fit, to the standardised residuals.
    state: tuple[float, ...]  # See `heavytails_kernels.volatility.recursion`.


def _is_eligible(status: str, flags: Sequence[str]) -> bool:
    return status in ("ok", "boundary") and "degenerate" not in flags


class Outcome(NamedTuple):
    """How the fit of one family to one series ended. `dist` is None if there is no fit."""

    status: str
    flags: tuple[str, ...]
    message: str
    nobs: int
    nparams: int
    loglik: float = math.nan
    dist: Distribution | None = None
    filtered: Filtered | None = None
    doubtful: bool = True
    rounded_zeros: int = 0
    stale_zeros: int = 0
    tails: tuple[float, ...] = NO_TAILS  # A sketch of the fitted values; see `samples.screen`.

    @property
    def aic(self) -> float:
        return 2.0 * self.nparams - 2.0 * self.loglik

    @property
    def bic(self) -> float:
        return self.nparams * math.log(max(self.nobs, 1)) - 2.0 * self.loglik

    @property
    def stale_share(self) -> float:
        """The chance of a day on which the price is not updated, so that the return is 0."""
        return self.stale_zeros / max(self.nobs + self.stale_zeros, 1)

    @property
    def is_eligible(self) -> bool:
        """Whether the fit may take part in a ranking."""
        return _is_eligible(self.status, self.flags)


@dataclasses.dataclass
class Outcomes:
    """The fields of `Outcome` for many fits of one family, without an object for each."""

    laws: Sequence[type[Distribution]]
    positive: bool
    status: list[str]
    flags: list[tuple[str, ...]]
    message: list[str]
    nobs: Indices
    nparams: Indices
    loglik: Vector
    law: Indices  # A position in `laws`, or NO_LAW.
    params: Matrix  # In the order of that law's class; the rest of a row means nothing.
    doubtful: Bools
    rounded_zeros: Indices
    stale_zeros: Indices
    tails: Matrix
    # Under a filter; their rows mean nothing where there is no law.
    residuals: Outcomes | None = None
    states: Matrix | None = None

    @classmethod
    def of(cls, family: Family, outcomes: Sequence[Outcome]) -> Outcomes:
        numbers = np.full(len(outcomes), NO_LAW)
        params = np.full((len(outcomes), max(len(law._domains) for law in family.laws)), np.nan)
        for position, outcome in enumerate(outcomes):
            if outcome.dist is not None:
                numbers[position] = family.laws.index(type(outcome.dist))
                params[position, : len(outcome.dist._domains)] = outcome.dist._vector
        fields: dict[str, Any] = {
            name: (list if name in _WORDS else np.array)([getattr(one, name) for one in outcomes])
            for name in (*_WORDS, *_NUMBERS, "tails")
        }
        found = cls(family.laws, family.positive, law=numbers, params=params, **fields)
        if filtered := next((one.filtered for one in outcomes if one.filtered), None):
            missing = (math.nan,) * len(filtered.state)
            pairs = [one.filtered or Filtered(one, missing) for one in outcomes]
            found.residuals = cls.of(family, [pair.residuals for pair in pairs])
            found.states = np.array([pair.state for pair in pairs])
        return found

    @classmethod
    def joined(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """The fits of all the parts, in order."""
        fields: dict[str, Any] = {
            name: [one for part in parts for one in getattr(part, name)] for name in _WORDS
        }
        for name in (*_NUMBERS, "law", "params", "tails"):
            fields[name] = np.concatenate([getattr(part, name) for part in parts])
        found = cls(parts[0].laws, parts[0].positive, **fields)
        # A part in which every fit failed has no states.
        if widths := {part.states.shape[1] for part in parts if part.states is not None}:
            found.residuals = cls.joined([part.residuals or part for part in parts])
            found.states = np.concatenate(
                [
                    np.full((len(part), *widths), np.nan) if part.states is None else part.states
                    for part in parts
                ]
            )
        return found

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, position: int) -> Outcome:
        fields = {name: getattr(self, name)[position] for name in _WORDS}
        fields |= {name: getattr(self, name).item(position) for name in _NUMBERS}
        if (number := self.law.item(position)) != NO_LAW:
            law = self.laws[number]
            fields["dist"] = law(*self.params[position, : len(law._domains)].tolist())
            if self.residuals is not None and self.states is not None:
                state = tuple(self.states[position].tolist())
                fields["filtered"] = Filtered(self.residuals[position], state)
        return Outcome(**fields, tails=tuple(self.tails[position].tolist()))

    @property
    def aic(self) -> Vector:
        return 2.0 * self.nparams - 2.0 * self.loglik

    @property
    def bic(self) -> Vector:
        figures: Vector = self.nparams * np.log(np.maximum(self.nobs, 1)) - 2.0 * self.loglik
        return figures

    @property
    def stale_share(self) -> Vector:
        shares: Vector = self.stale_zeros / np.maximum(self.nobs + self.stale_zeros, 1)
        return shares

    @property
    def is_eligible(self) -> Bools:
        return np.array(list(map(_is_eligible, self.status, self.flags)), bool)

    def only(self, kept: Bools) -> Outcomes:
        """These fits, of which only the `kept` have a law."""
        residuals = self.residuals and self.residuals.only(kept)
        return dataclasses.replace(self, law=np.where(kept, self.law, NO_LAW), residuals=residuals)

    def has(self, flag: str) -> Bools:
        return np.array([flag in flags for flags in self.flags], bool)

    def by_law(self) -> Iterator[tuple[type[Distribution], Indices, Matrix]]:
        """Each class of law that was fitted, with its positions and its rows of parameters."""
        return by_law(self.laws, self.law, self.params)

    def named_params(self) -> dict[str, Vector]:
        """Each parameter's column. A limit law's carry its name, as their letters mean others."""
        names = self.laws[0]._domains
        columns = dict(zip(names, np.full((len(names), len(self)), np.nan), strict=True))
        for law, positions, params in self.by_law():
            prefix = "" if law is self.laws[0] else f"{law.__name__.lower()}_"
            for name, values in zip(law._domains, params.T, strict=True):
                if prefix:
                    columns[prefix + name] = np.full(len(self), np.nan)
                columns[prefix + name][positions] = values
        return columns

    def note(self, positions: Iterable[int], note: Note) -> None:
        """Add a note, whose message has no fields, to those of these fits that have a law."""
        for at in positions:
            if self.law[at] != NO_LAW and note.flag not in self.flags[at]:
                self.flags[at] += (note.flag,)
                self.message[at] = f"{self.message[at]} {note.message}".lstrip()
                self.doubtful[at] |= note.flag in CAUSES

    def judged_at(self, levels: Vector, short: bool) -> tuple[list[tuple[str, ...]], Bools]:
        """`flags` and `doubtful` for a position, by fit and then by level."""
        findings = np.zeros((len(self), levels.size), np.int64)
        for law, at, params in (self.residuals or self).by_law():
            stats = self.nobs[at], self.tails[at], levels, short, self.stale_share[at]
            findings[at] = flag_distributions(law, params, self.positive, *stats)
        findings[self.law == NO_LAW] = 0
        keys = [
            (status, flags, bits)
            for status, flags, row in zip(self.status, self.flags, findings.tolist(), strict=True)
            for bits in row
        ]
        flags_of = {key: flags_at(*key[1:]) for key in set(keys)}
        doubts = {key: is_doubtful(key[0], flags, key[2]) for key, flags in flags_of.items()}
        return [flags_of[key] for key in keys], np.array([doubts[key] for key in keys], bool)


_WORDS = ("status", "flags", "message")
_NUMBERS = ("nobs", "nparams", "loglik", "doubtful", "rounded_zeros", "stale_zeros")
