"""Putting the fits of one series in order."""

from collections.abc import Iterable

from .result import Fit

CRITERIA = ("aic", "bic", "loglik")


def check_criterion(criterion: str) -> str:
    chosen = str(criterion).lower()
    if chosen not in CRITERIA:
        raise ValueError(f"criterion must be one of {', '.join(CRITERIA)}; got {criterion!r}")
    return chosen


def ranked(fits: Iterable[Fit], criterion: str) -> list[Fit]:
    """The fits that may compete, best first; of equals, the one with fewer parameters."""
    sign = -1.0 if criterion == "loglik" else 1.0
    eligible = (fit for fit in fits if fit._outcome.is_eligible)
    return sorted(eligible, key=lambda fit: (sign * getattr(fit, criterion), fit.nparams))


def why_unranked(fit: Fit) -> str:
    """In a word, why a fit does not compete."""
    return "degenerate" if "degenerate" in fit.flags else fit.status
