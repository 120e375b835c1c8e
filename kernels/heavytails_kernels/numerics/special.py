"""SciPy's special functions, callable from cached kernels.

They cost 20 to 300 ns a call and do not vectorise, so keep them out of loops over observations.
"""

from ..jit.decorators import scalar
from ..jit.symbols import link_special as _link

_psi = _link("psi", 1)
_log_ndtr = _link("log_ndtr", 1)
_ndtri = _link("ndtri", 1)
_betaln = _link("betaln", 2)
_betainc = _link("betainc", 3)
_gammainc = _link("gammainc", 2)
_gammaincc = _link("gammaincc", 2)
_kve = _link("kve", 2)
_stdtr = _link("stdtr", 2)
_stdtrit = _link("stdtrit", 2)


@scalar
def digamma(x: float) -> float:
    return float(_psi(x, 0))


@scalar
def normal_logcdf(z: float) -> float:
    return float(_log_ndtr(z, 0))


@scalar
def normal_quantile(p: float) -> float:
    return float(_ndtri(p, 0))


@scalar
def log_beta(a: float, b: float) -> float:
    return float(_betaln(a, b, 0))


@scalar
def beta_cdf(a: float, b: float, x: float) -> float:
    """The regularised incomplete beta function."""
    return float(_betainc(a, b, x, 0))


@scalar
def gamma_cdf(shape: float, x: float) -> float:
    """The regularised lower incomplete gamma function."""
    return float(_gammainc(shape, x, 0))


@scalar
def gamma_sf(shape: float, x: float) -> float:
    return float(_gammaincc(shape, x, 0))


@scalar
def scaled_bessel_k(order: float, x: float) -> float:
    """exp(x) K_order(x)."""
    return float(_kve(order, x, 0))


@scalar
def student_cdf(df: float, z: float) -> float:
    return float(_stdtr(df, z, 0))


@scalar
def student_quantile(df: float, p: float) -> float:
    return float(_stdtrit(df, p, 0))


@scalar
def trigamma(x: float) -> float:
    """The second derivative of log Gamma for x > 0, which SciPy does not export to C."""
    total = 0.0
    while x < 16.0:
        total += 1.0 / (x * x)
        x += 1.0
    r = 1.0 / (x * x)
    series = 1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * (5 / 66 - r * 691 / 2730))))
    return total + (1.0 + 0.5 / x + r * series) / x
