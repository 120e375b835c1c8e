from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .families._base import Distribution as Distribution
from .families.asymmetric_laplace import AL as AL
from .families.laplace import Laplace as Laplace
from .families.normal import Normal as Normal
from .families.registry import list_families as list_families
from .families.student_t import StudentT as StudentT
from .fitting.many import fit_many as fit_many
from .fitting.result import Fit as Fit
from .fitting.single import fit as fit
from .fitting.table import FitTable as FitTable
from .io.example import example_returns as example_returns
from .io.returns import read_returns as read_returns
from .limits import limits as limits
from .risk.filters import ARCH as ARCH
from .risk.filters import EWMA as EWMA
from .risk.filters import GARCH as GARCH
from .risk.filters import GJR as GJR

__version__: str
