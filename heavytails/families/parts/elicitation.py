"""The DPU's parameters from an expert's quantiles (van Dorp, Singh and Mazzuchi 2006)."""

import math


def check_probabilities(p: float, r: float) -> None:
    if not 0.0 < p < r < 1.0:
        raise ValueError(f"the probabilities must have 0 < p < r < 1; got p={p}, r={r}")


def uniform_ends(lower: float, upper: float, p: float, r: float) -> tuple[float, float]:
    check_probabilities(p, r)
    if not lower < upper:
        raise ValueError(f"lower must be less than upper; got {lower} and {upper}")
    width = (upper - lower) / (r - p)
    return lower - p * width, upper + (1.0 - r) * width


def tail_indices(
    alpha: float, beta: float, lower: float, upper: float, p: float, r: float
) -> tuple[float, float]:
    """The (m, n) that put the mass p below `lower` and 1 - r above `upper`."""
    from scipy.optimize import brentq  # Slow to import.
    from scipy.special import lambertw

    check_probabilities(p, r)
    if not -math.inf < lower < alpha < beta < upper < math.inf:
        raise ValueError(
            "the quantiles must lie outside the core, lower < alpha < beta < upper; "
            f"got {lower}, {alpha}, {beta}, {upper}"
        )

    def index(core_mass: float, distance: float, mass: float) -> float:
        # Lambert's W solves (core_mass / index) exp(-index reach) = mass.
        reach = math.log1p(distance / (beta - alpha))
        return float(lambertw(reach * core_mass / mass).real) / reach

    def indices(core_mass: float) -> tuple[float, float]:
        return index(core_mass, alpha - lower, p), index(core_mass, upper - beta, 1.0 - r)

    def surplus(core_mass: float) -> float:
        m, n = indices(core_mass)
        return core_mass * (1.0 + 1.0 / m + 1.0 / n) - 1.0

    return indices(brentq(surplus, 1e-200, 1.0, xtol=1e-200, maxiter=1000))
