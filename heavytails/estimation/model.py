"""A family together with the options that a user chose for it."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..core.family import Estimator, Family
from ..families.registry import family_name, family_names, get_family


def check_constraint_types(options: Mapping[str, Any]) -> None:
    """For every method alike, also those that hold or tie parameters themselves."""
    fixed, symmetric = options.get("fixed", {}), options.get("symmetric", False)
    if not isinstance(fixed, Mapping):
        raise TypeError(f'fixed maps names to values, as in {{"df": 4}}; got {fixed!r:.60}')
    if not isinstance(symmetric, bool | np.bool_):
        raise TypeError(f"symmetric is True or False; got {symmetric!r:.60}")


def _move_held_bounds(options: dict[str, Any], ends: tuple[str, ...]) -> None:
    """Holding both ends is another way to give `bounds`."""
    fixed = options.get("fixed", {})
    if not fixed.keys() & set(ends):
        return
    if not fixed.keys() >= set(ends) or options.keys() & {"bounds", "margin"}:
        raise ValueError(
            f"{' and '.join(ends)} are held together and once: give bounds=({', '.join(ends)})"
        )
    options["fixed"] = rest = dict(fixed)
    options["bounds"] = tuple(map(rest.pop, ends))


class Model:
    """What to fit. The options are checked when it is made; it pickles as its name and options."""

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        self.name = family_name(name)
        self.options = {key: value for key, value in (options or {}).items() if value is not None}
        self.family: Family = get_family(self.name)
        check_constraint_types(self.options)
        _move_held_bounds(self.options, self.family.bounds)
        self.estimator: Estimator = self._settle()

    def __reduce__(self) -> tuple[type["Model"], tuple[str, dict[str, Any]]]:
        return Model, (self.name, self.options)

    def for_residuals(self) -> "Model":
        """The model to fit to a volatility filter's residuals."""
        defaults = self.family.residual_options
        return Model(self.name, {**defaults, **self.options}) if defaults else self

    def _settle(self) -> Estimator:
        options, methods = dict(self.options), self.family.methods
        method = options.pop("method", next(iter(methods)))
        if method not in methods:
            raise ValueError(
                f"{self.name} has no method {method!r}; it has {', '.join(map(repr, methods))}"
            )
        accepted = methods[method].options
        # A method that knows how to hold or tie parameters does so itself.
        fixed = None if "fixed" in accepted else options.pop("fixed", None)
        symmetric = False if "symmetric" in accepted else options.pop("symmetric", False)
        for option in options:
            if option not in accepted:
                known = dict.fromkeys([*accepted, "method", "fixed", "symmetric"])
                raise TypeError(
                    f"{self.name} (method {method!r}) has no option {option!r}; "
                    f"its options are {', '.join(known)}"
                )
        estimator = methods[method].make(**accepted | options)
        if fixed is not None or symmetric is not False:
            from .constrained import constrain

            return constrain(self, estimator, fixed, symmetric)
        return estimator


@functools.cache
def default_model(name: str) -> Model:
    return Model(name)


def choose_models(
    families: str | Iterable[str] | None, options: Mapping[str, Mapping[str, Any]] | None
) -> list[Model]:
    """The models of a request for several families, with `options` keyed by family."""
    names = family_names(families)
    chosen = {}
    for key, own in (options or {}).items():
        if not isinstance(own, Mapping):
            raise TypeError(
                f'options are given for each family, as in {{"utp": {{"margin": 1}}}}; '
                f"got {key!r}: {own!r}"
            )
        if family_name(key) not in names:
            raise ValueError(f"options were given for {key!r}, which is not among the families")
        chosen[family_name(key)] = own
    return [Model(name, chosen[name]) if name in chosen else default_model(name) for name in names]
