"""A family together with the options that a user chose for it."""

import functools
import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.search.starts import no_start

from ..core.constraints import read_constraints
from ..core.distribution import Distribution
from ..core.family import Estimator, Family
from ..families.registry import family_name, family_names, get_family, portable_name
from .search import Search, Searched, search_flags

_SEARCH_MICROSECONDS = 2000.0


def _normalise_constraints(options: dict[str, Any], ends: tuple[str, ...]) -> None:
    """Check the types of `fixed` and `symmetric`, for every method alike.

    Holding both `ends` of the support is another way to give `bounds`, so they are moved there.
    """
    fixed, symmetric = options.get("fixed", {}), options.get("symmetric", False)
    if not isinstance(fixed, Mapping):
        raise TypeError(f'fixed maps names to values, as in {{"df": 4}}; got {fixed!r:.60}')
    if not isinstance(symmetric, bool | np.bool_):
        raise TypeError(f"symmetric is True or False; got {symmetric!r:.60}")
    if not fixed.keys() & set(ends):
        return
    if not fixed.keys() >= set(ends) or options.keys() & {"bounds", "margin"}:
        raise ValueError(
            f"{' and '.join(ends)} are held together and once: give bounds=({', '.join(ends)})"
        )
    options["fixed"] = rest = dict(fixed)
    options["bounds"] = tuple(map(rest.pop, ends))


def _check_is_likelihood(family: Family, options: Mapping[str, Any], who: str) -> None:
    method = options.get("method", family.default_method)
    if method != "mle":
        remedy = 'use method="mle"' if "mle" in family.methods else "choose another family"
        raise ValueError(f"{who} need maximum likelihood, not the method {method!r}; {remedy}")


def _build(name: str, given: Mapping[str, Any]) -> tuple[Estimator, Search]:
    """The estimator of plain samples, and the general search."""
    family = get_family(name)
    chosen = given.get("method", family.default_method)
    if chosen not in family.methods:
        known = ", ".join(map(repr, family.methods))
        raise ValueError(f"{name} has no method {chosen!r}; it has {known}")
    method = family.methods[chosen]
    for option in given:
        if option not in (accepted := [*method.options, "method", "fixed", "symmetric"]):
            raise TypeError(
                f"{name} (method {chosen!r}) has no option {option!r}; "
                f"its options are {', '.join(dict.fromkeys(accepted))}"
            )
    options = {**method.options, **given}
    own = method.make(**{option: options[option] for option in method.options})
    own = replace(own, flags={**search_flags(family), **own.flags})
    search = Search(name, family, options, own)
    left = {option: value for option, value in given.items() if option not in method.options}
    held = read_constraints(name, family.law, family.symmetry, left).names
    if not held and own.kernel is not no_start:
        return own, search
    _check_is_likelihood(family, given, "fixed and symmetric")
    search.programs()  # Now, so that constraints that leave no maximum are refused.
    searched = Searched(
        search=search,
        nparams=own.nparams - len(held - own.preset.keys()),
        flags=own.flags,
        preset=own.preset,
        least_size=own.needed_size,
        microseconds=own.microseconds + _SEARCH_MICROSECONDS,
    )
    return searched, search


@functools.lru_cache(maxsize=256)
def _build_once(name: str, pickled_options: bytes) -> tuple[Estimator, Search]:
    """Cached, because tracing a model's parameterisations takes longer than a search."""
    return _build(name, pickle.loads(pickled_options))


class TailModel(NamedTuple):
    """An estimator that fits no whole distribution: that of a tail, or the sample itself."""

    name: str
    make: Callable[[], Estimator]  # It must pickle, which an estimator's kernel does not.
    laws: tuple[type[Distribution], ...] = ()
    positive: bool = False

    @property
    def estimator(self) -> Estimator:
        return self.make()


class Model:
    """A family and its options. It pickles as its name and options.

    The options are checked at once, unless they were `saved`: a table must open whatever they are.
    """

    def __init__(
        self, name: Any, options: Mapping[str, Any] | None = None, *, saved: bool = False
    ) -> None:
        self.name = family_name(name)
        self.options = {key: value for key, value in (options or {}).items() if value is not None}
        self.family: Family = get_family(self.name)
        self.laws, self.positive = self.family.laws, self.family.positive
        if not saved:
            self.estimator, self.search = self._built()

    @functools.cached_property
    def estimator(self) -> Estimator:
        """What fits plain samples: the family's own kernel, or the general search."""
        return self._built()[0]

    @functools.cached_property
    def search(self) -> Search:
        return self._built()[1]

    def _built(self) -> tuple[Estimator, Search]:
        _normalise_constraints(self.options, self.family.bounds)
        try:
            pickled = pickle.dumps(self.options)
        except (pickle.PicklingError, TypeError, AttributeError):
            return _build(self.name, self.options)
        return _build_once(self.name, pickled)

    def __reduce__(self) -> tuple[type["Model"], tuple[str, dict[str, Any]]]:
        return Model, (portable_name(self.name), self.options)

    def for_residuals(self) -> "Model":
        """The model to fit to a volatility filter's residuals."""
        defaults = self.family.residual_options
        return Model(self.name, {**defaults, **self.options}) if defaults else self

    def starting_at(self, threshold: float) -> "Model":
        """With this as the family's threshold, unless the user gave one."""
        name = self.family.threshold
        if name in self.options or name in self.options.get("fixed", {}):
            return self
        return Model(self.name, {**self.options, name: threshold})

    def check_takes_any_data(self) -> None:
        """Raises ValueError if the method can fit only plain samples."""
        who = "weighted, truncated, rounded, censored or grouped data"
        _check_is_likelihood(self.family, self.options, who)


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
