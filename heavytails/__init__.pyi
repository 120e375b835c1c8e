from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .io.returns import read_returns as read_returns

__version__: str
