"""The options `fixed` and `symmetric`, checked and merged."""

import difflib
import itertools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .distribution import Distribution

Params = Mapping[str, float]
# What a tied parameter equals: another one, a number, or a function of the untied ones.
Tie = str | float | Callable[[Params], float]


class Constraints(NamedTuple):
    """Parameters that are held at numbers, and ones that follow others."""

    held: Params
    ties: Mapping[str, str | Callable[[Params], float]]

    @property
    def settled(self) -> set[str]:
        return {*self.held, *self.ties}

    def holding(self, **values: float) -> "Constraints":
        return Constraints({**self.held, **values}, self.ties)

    def tie(self, params: dict[str, float]) -> None:
        """Set the tied parameters from the others."""
        for name, tie in self.ties.items():
            params[name] = params[tie] if isinstance(tie, str) else tie(params)


def check_held(name: str, law: type[Distribution], fixed: Mapping[str, Any]) -> dict[str, float]:
    for param, value in fixed.items():
        if param not in law._domains:
            near = difflib.get_close_matches(str(param).lower(), law._domains, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise ValueError(
                f"{name} has no parameter {param!r} to hold.{hint} "
                f"Its parameters are {', '.join(law._domains)}."
            )
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name}: {param} must be held at one real number; got {value!r:.60}")
        if not law._domains[param].holds(float(value)):
            raise ValueError(
                f"{name}: {param} cannot be held at {value}; it must lie in {law._domains[param]}"
            )
    return {param: float(value) for param, value in fixed.items()}


def _with_symmetry(
    name: str, symmetry: Mapping[str, Tie] | None, held: dict[str, float]
) -> Constraints:
    if symmetry is None:
        raise ValueError(f"{name} has no two tails to tie, so it cannot be symmetric")
    ties: dict[str, str | Callable[[Params], float]] = {}
    for param, tie in symmetry.items():
        if callable(tie) and param in held:
            raise ValueError(
                f"a symmetric {name} works {param} out from its other parameters, so hold those"
            )
        if callable(tie) or (isinstance(tie, str) and not held.keys() & {param, tie}):
            ties[param] = tie
            continue
        if isinstance(tie, str):
            value = held.setdefault(tie, held.get(param, math.nan))
        else:
            value = float(tie)
        if held.setdefault(param, value) != value:
            raise ValueError(
                f"a symmetric {name} has {param} = {tie}, but fixed gives {param} = {held[param]}"
                + (f" and {tie} = {value}" if isinstance(tie, str) else "")
            )
    return Constraints(held, ties)


def _check_jointly(name: str, law: type[Distribution], constraints: Constraints) -> None:
    """Conditions between parameters are orderings, so a few extreme values settle them."""
    trials = (0.5, 1.0, 0.0, 1e150, -1e150, *constraints.held.values())
    free = {
        param: [value for value in trials if domain.holds(value)]
        for param, domain in law._domains.items()
        if param not in constraints.settled
    }
    problems = []
    for values in itertools.product(*free.values()):
        params = {**constraints.held, **dict(zip(free, values, strict=True))}
        constraints.tie(params)
        try:
            law(**params)
        except ValueError as error:
            problems.append(str(error).partition(": ")[2].partition("; got")[0])
        else:
            return
    if problems:
        raise ValueError(f"no {name} law has {dict(constraints.held)}: {problems[0]}")


def read_constraints(
    name: str,
    law: type[Distribution],
    symmetry: Mapping[str, Tie] | None,
    options: Mapping[str, Any],
) -> Constraints:
    """Raises ValueError or TypeError for constraints that no law of the family can meet."""
    held = check_held(name, law, options.get("fixed") or {})
    symmetric = options.get("symmetric", False)
    constraints = _with_symmetry(name, symmetry, held) if symmetric else Constraints(held, {})
    _check_jointly(name, law, constraints)
    return constraints
