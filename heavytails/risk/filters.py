"""Where pickles of release 0.1.0 look for the filters."""

from ..volatility.filters import ARCH, EWMA, GARCH, GJR

__all__ = ["ARCH", "EWMA", "GARCH", "GJR"]
