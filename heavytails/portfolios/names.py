"""The models of a book's risk. This module loads nothing heavy, so help is quick."""

from collections.abc import Iterable, Sequence

MODELS = ("copula", "historical", "book")


def model_names(models: str | Iterable[str] | None, able: Sequence[str], why: str) -> list[str]:
    """The distinct models in a request; by default those that are `able` to serve it."""
    if models is None:
        return list(able)
    asked = [models] if isinstance(models, str) else list(models)
    names = list(dict.fromkeys(str(name).strip().lower() for name in asked))
    if not names or not set(names) <= set(MODELS):
        raise ValueError(f"the models are {', '.join(map(repr, MODELS))}; got {models!r}")
    for name in names:
        if name not in able:
            raise ValueError(f"the model {name!r} {why}; use {' or '.join(map(repr, able))}")
    return names
