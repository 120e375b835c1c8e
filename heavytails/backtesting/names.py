"""The names that a backtest accepts. This module loads nothing heavy, so help is quick."""

import difflib
from collections.abc import Iterable

from ..families.registry import BASELINES, as_list, family_names


def forecaster_names(families: str | Iterable[str] | None) -> list[str]:
    """The distinct families and baselines in a request. None and "all" include both baselines."""
    if families is None:
        return [*family_names(None), *BASELINES]
    asked = as_list(families)
    names = [] if asked else family_names(asked)
    for name in asked:
        key = name.strip().lower() if isinstance(name, str) else ""
        try:
            names += [key] if key in BASELINES else family_names([name])
        except ValueError as error:
            near = difflib.get_close_matches(key, BASELINES, cutoff=0.65)
            hint = f"unknown family {name!r}. Did you mean {near[0]!r}?" if near else error
            raise ValueError(f"{hint} The baselines are: {', '.join(BASELINES)}.") from None
        names += BASELINES if key == "all" else ()
    return list(dict.fromkeys(names))
