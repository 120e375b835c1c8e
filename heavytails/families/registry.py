"""The list of families. Each is imported, and its kernels compiled, only when it is used."""

import functools
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..errors import with_guess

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
# Those for sizes, incomes and losses.
POSITIVE_FAMILIES = ("lognormal", "gpd", "dpln", "log_gnl", "gb2", "gb")
_GROUPS: dict[str, Iterable[str]] = {"all": _MODULES.keys(), "positive": POSITIVE_FAMILIES}
BASELINES = ("historical", "evt")  # What the families' risk figures are measured against.


def list_families() -> list[str]:
    """The families that `fit` and `fit_many` know.

    Returns:
        Their names, such as "t" and "gnl".
    """
    return list(_MODULES)


def family_name(family: Any) -> str:
    """The registered spelling of a name in any letter case, or the name of a family of SciPy's."""
    key = family.strip().lower() if isinstance(family, str) else family
    if isinstance(key, str) and key in _MODULES:
        return key
    from .parts import scipy_families  # It is slow to import.

    name = scipy_families.name_of(key, taken=[*_MODULES, *_GROUPS])
    if name is not None:
        return name
    if not isinstance(key, str):
        raise TypeError(
            'a family is given by its name, such as "t", or is a continuous one of SciPy\'s '
            f"without its parameters, such as scipy.stats.hypsecant; got {family!r:.80}"
        )
    if key in BASELINES:
        raise ValueError(
            f"{key!r} is a baseline, not a family, and has no likelihood to rank. For its risk "
            "figures use fit_many(...).risk(baselines=True), or backtest; for the extreme-value "
            "fit of one series, peaks_over_threshold."
        )
    unknown, known = with_guess(family, _MODULES), ", ".join(_MODULES)
    raise ValueError(f"unknown family {unknown}. The families are: {known}.")


def as_list(families: Any) -> list[Any]:
    """One family or several."""
    is_many = isinstance(families, Iterable) and not isinstance(families, str)
    return list(families) if is_many else [families]


def family_names(families: Any) -> list[str]:
    """The distinct names in a request: families, "all", "positive", or None for the defaults."""
    asked = DEFAULT_FAMILIES if families is None else as_list(families)
    if not asked:
        raise ValueError('no family was given; name at least one, or "all"')
    names: list[str] = []
    for family in asked:
        group = _GROUPS.get(family.strip().lower()) if isinstance(family, str) else None
        names += group or [family_name(family)]
    return list(dict.fromkeys(names))


def portable_name(name: str) -> str:
    """A name that, once pickled, also means its family in another process."""
    if name in _MODULES:
        return name
    from .parts import scipy_families

    return scipy_families.Portable(name)


@functools.cache
def get_family(name: str) -> "Family":
    name = family_name(name)
    if name not in _MODULES:
        from .parts import scipy_families

        return scipy_families.family_of(name)
    family: Family = importlib.import_module(f".{_MODULES[name]}", __package__).FAMILIES[name]
    return family
