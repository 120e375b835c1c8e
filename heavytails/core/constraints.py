"""The options `fixed` and `symmetric`, checked and merged."""

import itertools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..errors import with_guess
from .axes import Params
from .distribution import Distribution

# What each tied parameter equals: another one, a number, or a function of the untied ones.
Ties = Mapping[str, str | float | Callable[[Params], float]]


class Constraints(NamedTuple):
    """Parameters that are held at numbers, and ones that are tied to others."""

    held: Params
    ties: Mapping[str, str | Callable[[Params], float]]

    @property
    def names(self) -> set[str]:
        return {*self.held, *self.ties}

    def tie(self, params: dict[str, float]) -> None:
        """Set the tied parameters from the others."""
        for name, tie in self.ties.items():
            params[name] = params[tie] if isinstance(tie, str) else tie(params)


def check_held(name: str, law: type[Distribution], fixed: Mapping[str, Any]) -> dict[str, float]:
    held = {}
    for param, value in fixed.items():
        if param not in law._domains:
            unknown, known = with_guess(param, law._domains), ", ".join(law._domains)
            raise ValueError(f"{name} has no parameter {unknown} to hold; it has {known}")
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name}: {param} must be held at one real number; got {value!r:.60}")
        held[param] = law._domains[param].check(f"{name}: the held {param}", value)
    return held


def _with_symmetry(name: str, symmetry: Ties | None, held: dict[str, float]) -> Constraints:
    if symmetry is None:
        raise ValueError(f"{name} has no two tails to tie, so it cannot be symmetric")
    ties: dict[str, str | Callable[[Params], float]] = {}
    for param, tie in symmetry.items():
        if callable(tie) and param in held:
            raise ValueError(f"a symmetric {name} derives {param} from the others, so hold those")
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
    """Conditions between parameters are orderings, so a few extreme values test them."""
    trials = (0.5, 1.0, 0.0, 1e150, -1e150, *constraints.held.values())
    free = {
        param: [value for value in trials if domain.holds(value)]
        for param, domain in law._domains.items()
        if param not in constraints.names
    }
    problems = []
    for values in itertools.product(*free.values()):
        params = {**constraints.held, **dict(zip(free, values, strict=True))}
        constraints.tie(params)
        trial = law._unchecked(params[param] for param in law._domains)
        broken = [condition for condition, holds in trial._conditions().items() if not holds]
        if not broken:
            return
        problems += broken
    if problems:
        raise ValueError(f"no {name} distribution has {dict(constraints.held)}: {problems[0]}")


def read_constraints(
    name: str, law: type[Distribution], symmetry: Ties | None, options: Mapping[str, Any]
) -> Constraints:
    """Raises ValueError or TypeError for constraints that no member of the family can meet."""
    held = check_held(name, law, options.get("fixed") or {})
    symmetric = options.get("symmetric", False)
    constraints = _with_symmetry(name, symmetry, held) if symmetric else Constraints(held, {})
    _check_jointly(name, law, constraints)
    return constraints
