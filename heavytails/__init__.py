"""Fit peaked, skewed, heavy-tailed distributions to many return series at once."""

import lazy_loader

from .limits import limits as limits  # At once, or its module would take the name.

# The public names are listed in __init__.pyi. Each loads on first use, so that a program
# pays for Numba, pandas or Matplotlib only when it needs them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.3.0"  # The one source: pyproject.toml, checkpoints and clusters read it.
