"""The bundled example: euro reference rates of the European Central Bank."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def example_path() -> Path:
    """The CSV file of daily rates. Its credit is in the README.md beside it."""
    return Path(__file__).parent / "data" / "ecb_rates.csv"


def example_returns() -> "pd.DataFrame":
    """The bundled example, from the reference rates of the European Central Bank.

    Returns:
        2,500 daily log returns of twelve currencies' rates against the euro, by date.

    Examples:
        >>> import heavytails as ht
        >>> ht.example_returns().shape
        (2500, 12)
    """
    from .returns import read_returns

    return read_returns(example_path())
