"""What a user should be told about a book's holdings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..io.log import row_labels
from .book import Book
from .dependence import LEAST_DAYS, has_enough_days
from .history import History
from .joint import Joint
from .marginals import Marginal
from .positions import listed

# Sizes that a fifth of the returns exceed: hardly in daily log returns, and never in a whole book.
_LARGE, _ABSURD = 0.2, 0.5


class Doubt(NamedTuple):
    flag: str
    message: str


def _check_unit(history: History, marginals: Sequence[Marginal]) -> Iterator[Doubt]:
    sizes = [np.sort(np.abs(history.returns[i, one.days])) for i, one in enumerate(marginals)]
    moves = np.array([own[4 * own.size // 5] for own in sizes])
    message = (
        f"{listed(history.only(moves > _LARGE).names)}: moves are often over {_LARGE:.0%}. The "
        "returns must be log returns, as fractions: divide percentages by 100 (--percent), and "
        "turn prices into returns."
    )
    if np.median(moves) > _ABSURD:
        raise DataError(message)
    if moves.max() > _LARGE:
        yield Doubt("not_fractions", message)


def find_doubts(book: Book, joint: Joint) -> Iterator[Doubt]:
    history, marginals = book.history, joint.marginals
    names, end = history.names, len(history.index)
    yield from _check_unit(history, marginals)
    if (ended := history.has_ended(end)).any():
        lasts = row_labels(history.index, history.last_days(end)[ended].tolist())
        dated = map("{} ({})".format, history.only(ended).names, lasts)
        yield Doubt(
            "series_ended",
            f"These series have ended, so their risk is that of their last days: {listed(dated)}.",
        )
    doubtful = [
        f"{name} ({', '.join(one.fit._causes)})"
        for name, one in zip(names, marginals, strict=True)
        if one.fit.doubtful
    ]
    if doubtful:
        yield Doubt("doubtful_holding", f"The fits of these are doubtful: {listed(doubtful)}.")
    apart = ~has_enough_days(joint.scores)
    if len(names) > 1 and apart.any():
        yield Doubt(
            "assumed_correlation",
            f"These have under {LEAST_DAYS} one-day returns in the window, and are taken to move "
            f"with the others as the median series does: {listed(history.only(apart).names)}.",
        )
