"""What a user should be told about a book's holdings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..io.doubts import row_labels
from .book import Book
from .dependence import LEAST_DAYS
from .joint import Joint
from .positions import listed

_LARGEST_USUAL_MOVE = 0.2  # A median move beyond this is no daily log return.


class Doubt(NamedTuple):
    flag: str
    message: str


def find_doubts(book: Book, joint: Joint) -> Iterator[Doubt]:
    history, marginals = book.history, joint.marginals
    names, end = history.names, len(history.index)
    moves = [np.median(np.abs(history.returns[i, one.days])) for i, one in enumerate(marginals)]
    if large := history.only(np.array(moves) > _LARGEST_USUAL_MOVE).names:
        yield Doubt(
            "not_log_returns",
            f"The usual move of {listed(large)} is over {_LARGEST_USUAL_MOVE:.0%}. The returns "
            "must be log returns, as fractions: divide percentages by 100 (--percent).",
        )
    if (ended := history.has_ended(end)).any():
        lasts = row_labels(history.index, history.last_days(end)[ended].tolist())
        dated = map("{} ({})".format, history.only(ended).names, lasts)
        yield Doubt(
            "series_ended",
            f"These series have ended, so their risk is that of their last days: {listed(dated)}.",
        )
    doubtful = [
        f"{name} ({', '.join(one.fit._doubts)})"
        for name, one in zip(names, marginals, strict=True)
        if one.fit.doubtful
    ]
    if doubtful:
        yield Doubt("doubtful_holding", f"The fits of these are doubtful: {listed(doubtful)}.")
    apart = np.count_nonzero(~np.isnan(joint.scores), axis=1) < LEAST_DAYS
    if len(names) > 1 and apart.any():
        yield Doubt(
            "assumed_correlation",
            f"These have under {LEAST_DAYS} one-day returns in the window, and are taken to move "
            f"with the others as the median series does: {listed(history.only(apart).names)}.",
        )
