"""The fits that forecast the next period, for outputs that show them beside unfiltered ones."""

from typing import Any

from ..arguments import DEFAULT_FILTER
from ..data.labels import check_time_order
from ..data.panel import Panel
from ..errors import DataError
from ..estimation.model import choose_models
from ..estimation.spec import fit_spec
from .many import fit_table
from .table import FitTable

FAMILY = "t"


def needs_next_period(table: FitTable) -> bool:
    """Whether the table is an unfiltered one of returns, all of which were seen.

    A filter needs every period's value. It can take rounded ones as they are.
    """
    spec, are_sizes = table._spec, table._columns[0].are_positive.all()
    return spec.filter is None and not (spec.is_weighted_or_cut or are_sizes)


def fit_next_period(table: FitTable, panel: Panel | None = None, **run: Any) -> FitTable | None:
    """None if the table needs none, or its dates are out of order. A loaded one needs `panel`."""
    panel = panel or table._panel
    if panel is None or not needs_next_period(table):
        return None
    try:
        for labels in panel.own_indexes or [panel.index]:
            check_time_order(labels)
    except DataError:
        return None
    spec = fit_spec(table._spec.zeros, DEFAULT_FILTER)
    return fit_table(panel, choose_models(FAMILY, None), spec, **run)
