"""Loads a piece: reads and joins its series, settles what they are, and makes returns of prices."""

import numpy as np
import pandas as pd

from ...arguments import option
from ...errors import DataError
from ..log import Log, WarningRecords
from ..options import Kind
from ..series.calendars import warn_of_holes
from ..series.frequency import at_one_frequency
from ..series.join import join
from ..series.kind import guess_kind
from ..series.missing_codes import without_missing_codes
from ..series.prices import convert_prices
from ..series.schema import Schema
from .dataset import Piece

_USUAL_PERCENT = 0.2, 25.0  # The median size of returns that are likely to be in percent.
_TOP_RATE = 2.0  # In percent a month, where no other returns show the unit.


def load(piece: Piece, log: Log) -> pd.DataFrame:
    """The numbers as they are written, one column a series and the oldest row first."""
    schema = piece.schema
    frame = join([part for read, keys in piece.files for part in read(keys, log)], schema, log)
    if schema.options.missing is not None:
        return frame
    return without_missing_codes(frame, schema.notes, log)


def as_returns(frame: pd.DataFrame, kind: str, schema: Schema, log: Log) -> pd.DataFrame:
    """Prices as returns; returns and values as they are."""
    if kind == "prices":
        return convert_prices(frame, schema, log)
    if schema.options.every != 1:
        raise DataError(
            f"{schema.label} holds {kind}, and only prices can be thinned. Leave out "
            f"{option('every')}, or give the prices."
        )
    warn_of_holes(frame, log)
    if kind == "returns":
        zeros = np.flatnonzero(frame.to_numpy().T == 0)
        frame = at_one_frequency(frame, zeros, schema, log, are_prices=False)
    if kind == "returns" and not schema.percent and schema.options.percent is None:
        sizes, (least, most) = np.abs(frame.iloc[:, :50].to_numpy()), _USUAL_PERCENT
        if (sizes > 0).any() and least < np.median(sizes[sizes > 0]) < most:
            log.decide(f"they look like percent, which {option('percent', True)} divides by 100")
    return frame if schema.ordered else frame.dropna(how="all").reset_index(drop=True)


def doubts_of(frame: pd.DataFrame, kind: str, log: Log) -> WarningRecords:
    """What a frame from `as_returns` holds in `attrs["doubts"]`."""
    doubts, values = WarningRecords(log.records), frame.to_numpy()
    doubts.series = frame.columns.tolist()
    if kind == "values":
        doubts.not_prices_up_to = np.inf
    elif kind == "returns":  # Only the likes of a risk-free rate, as prices may be rebuilt later.
        rates = values[:, (values > 0).sum(axis=0) > 4 * (values < 0).sum(axis=0)]
        largest = np.fmax.reduce(rates, axis=None, initial=0.0)
        doubts.not_prices_up_to = min(largest, np.inf if rates.size < values.size else _TOP_RATE)
    return doubts


def kind_of(sample: Piece) -> tuple[Kind, Log]:
    """What a panel holds, judged from a sample of its series, and any warning about that."""
    log = Log()
    return guess_kind(load(sample, Log()), sample.schema, log), log


def load_returns(kind: Kind, piece: Piece) -> tuple[pd.DataFrame, Log]:
    """The piece's columns of what `read_returns` gives for a whole panel of this kind."""
    log = Log()
    frame = load(piece, log)
    if piece.schema.options.kind == "auto":
        guess_kind(frame, piece.schema, log, expected=kind)
    frame = as_returns(frame, kind, piece.schema, log)
    frame.attrs = {"doubts": doubts_of(frame, kind, log)}
    return frame, log
