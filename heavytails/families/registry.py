"""The list of families. Each is imported, and its kernels compiled, only when it is used."""

import difflib
import functools
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..core.family import Family

# Each family's name, and the module whose `FAMILIES` holds it.
_MODULES = {
    "normal": "normal",
    "laplace": "laplace",
    "al": "asymmetric_laplace",
    "t": "student_t",
    "dpu": "dpu",
    "lpu": "dpu",
    "rpu": "dpu",
    "tp": "two_sided_power",
    "gtp": "two_sided_power",
    "utp": "two_sided_power",
    "tsp": "tsp",
    "nl": "gnl",
    "gl": "gnl",
    "gnl": "gnl",
    "dpln": "log_gnl",
    "log_gnl": "log_gnl",
    "laplace_weibull": "laplace_weibull",
    "double_weibull": "laplace_weibull",
    "geometric_stable": "geometric_stable",
    "skew_t": "skew_t",
    "pearson_iv": "pearson_iv",
    "sgn": "sgn",
    "nig": "hyperbolic",
    "gh": "hyperbolic",
    "gbt": "gbt",
    "gb2": "generalized_beta",
    "gb": "generalized_beta",
    "stable": "stable",
    "gpd": "gpd",
    "johnson_su": "johnson_su",
    "ged": "ged",
    "lognormal": "lognormal",
}

DEFAULT_FAMILIES = ("normal", "t", "dpu", "utp", "gnl", "laplace_weibull")


def list_families() -> list[str]:
    """The names that `fit` and `fit_many` accept."""
    return list(_MODULES)


def family_name(name: str) -> str:
    """The registered spelling of a name given in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f'a family is given by its name, such as "t"; got {name!r}')
    key = name.strip().lower()
    if key in _MODULES:
        return key
    near = difflib.get_close_matches(key, _MODULES, cutoff=0.5)
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    raise ValueError(f"unknown family {name!r}.{hint} The families are: {', '.join(_MODULES)}.")


def family_names(families: str | Iterable[str] | None) -> list[str]:
    """The distinct names in a request: one name, several, "all", or None for the default ones."""
    if families is None:
        return list(DEFAULT_FAMILIES)
    asked = [families] if isinstance(families, str) else list(families)
    if not asked:
        raise ValueError('no family was given; name at least one, or "all"')
    if any(isinstance(name, str) and name.strip().lower() == "all" for name in asked):
        return list_families()
    return list(dict.fromkeys(map(family_name, asked)))


@functools.cache
def get_family(name: str) -> "Family":
    name = family_name(name)
    family: Family = importlib.import_module(f".{_MODULES[name]}", __package__).FAMILIES[name]
    return family
