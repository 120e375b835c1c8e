"""Van Dorp, Singh and Mazzuchi (2006): the DPU on changes of the 3-month CD rate.

Data: the Federal Reserve Board's monthly rate on 3-month certificates of deposit, series CD3M at
FRED (fred.stlouisfed.org). Any file with a date and a rate for 1964-06 to 2004-12 will do.
"""

from pathlib import Path
from typing import Any

import numpy as np
from published import Row, Tables, monthly_rates, new_parser, panels, rows, run, unpublished

import heavytails as ht
from heavytails import diagnostics

LAGS, BINS = 5, 13

# For lags 1 to 5: autocorrelations, Ljung-Box statistics, their p-values, and the squares'
# partial autocorrelations with their t statistics.
OF_CHANGES = (
    (0.115, -0.027, 0.158, 0.053, 0.062),
    (2.185, 2.309, 6.457, 6.927, 7.585),
    (0.1394, 0.3152, 0.0914, 0.1398, 0.1806),
    (0.250, 0.255, 0.001, -0.106, -0.062),
    (3.176, 3.250, 0.007, -1.353, -0.788),
)
OF_RESIDUALS = (
    (0.196, 0.060, 0.094, 0.073, 0.061),
    (6.288, 6.883, 8.341, 9.218, 9.832),
    (0.0122, 0.0320, 0.0395, 0.0559, 0.0801),
    (0.080, 0.003, 0.105, -0.094, -0.064),
    (1.017, 0.039, 1.328, -1.192, -0.806),
)
PRINTED = {
    "normal": ht.Normal(-0.0320, 0.981),
    "al": ht.AL(0.113, 1.106, 1.016),
    "dpu": ht.DPU(-0.429, 0.788, 2.133, 3.324),
    "tsp": ht.TSP(-7.645, 0.257, 5.466, 8.118),
}
# The statistic, its p-value, and the first and last edges of the bins.
CHI_SQUARE = {
    "normal": (10.63, 0.39, -1.43, 1.37),
    "al": (6.40, 0.70, -1.45, 1.26),
    "dpu": (5.26, 0.73, -1.39, 1.12),
    "tsp": (6.73, 0.57, -1.51, 1.21),
}


def dependence(x: Any, published: tuple[tuple[float, ...], ...]) -> list[Row]:
    box, partial = diagnostics.ljung_box(x, LAGS), diagnostics.pacf(x**2, LAGS)
    ours = {
        "autocorrelation": (diagnostics.acf(x, LAGS), 0.001),
        "Ljung-Box": (box["statistic"], 0.001),
        "Ljung-Box p": (box["pvalue"], 0.0001),
        "PACF of squares": (partial, 0.001),
        "PACF of squares t": (partial * np.sqrt(x.size), 0.001),
    }
    found = []
    for (name, (values, tolerance)), theirs in zip(ours.items(), published, strict=True):
        found += rows((f"{name}, lag {lag + 1}" for lag in range(LAGS)), theirs, values, tolerance)
    return found


def against_printed(
    fit: ht.Fit, label: str, tolerance: float | None = None, note: str = ""
) -> list[Row]:
    printed = PRINTED[fit.family].params
    names = (f"{label} {name}" for name in printed)
    return rows(names, printed.values(), fit.params.values(), tolerance, note)


def estimates(residuals: Any, fits: dict[str, ht.Fit]) -> list[Row]:
    held = ht.fit(residuals, "al", fixed={"theta": 0.113}, zeros="keep")
    ascent = ht.fit(residuals, "dpu", method="ascent", zeros="keep")
    a, theta, b, n = against_printed(fits["tsp"], "tsp", 0.001)
    return [
        *against_printed(fits["normal"], "normal", 0.001),
        *against_printed(fits["al"], "al", note="the printed fit is not the maximum"),
        *against_printed(held, "al with theta held,", 0.001)[1:],
        *against_printed(fits["dpu"], "dpu", note="the printed fit is a local maximum"),
        *against_printed(ascent, "dpu by the paper's ascent,", 0.001),
        *(a, theta, b._replace(tolerance=None, note="a misprint of 5.446"), n),
    ]


def likelihoods(residuals: Any, fits: dict[str, ht.Fit]) -> list[Row]:
    found = []
    for name, law in PRINTED.items():
        logliks = {"as printed": law.logpdf(residuals).sum(), "at the maximum": fits[name].loglik}
        found += unpublished(logliks, name)
    return found


def chi_squares(residuals: Any) -> list[Row]:
    found = []
    for name, law in PRINTED.items():
        test = diagnostics.chi_square(residuals, law, BINS, nparams=len(law.params))
        verdict = (None, "one residual lies at a bin's edge") if name == "tsp" else (0.01, "")
        names, theirs = (f"{name} statistic", f"{name} p"), CHI_SQUARE[name]
        found += rows(names, theirs[:2], (test.statistic, test.pvalue), *verdict)
        names = f"{name} first edge", f"{name} last edge"
        found += rows(names, theirs[2:], test.edges[[0, -1]], 0.01)
    return found


def draw(changes: Any, residuals: Any, fits: dict[str, ht.Fit]) -> None:
    ax, laws = panels(4), {name: fit.dist for name, fit in fits.items()}
    ht.plots.density(residuals, laws, ax=next(ax)).set_title("ARCH(2) residuals of the CD rate")
    ht.plots.qq(residuals, laws, ax=next(ax)).set_title("Their quantiles")
    ht.plots.pacf(changes, LAGS, squared=True, ax=next(ax)).set_title("Why ARCH has two lags")
    core = fits["dpu"].plot("core_profile", ax=next(ax))
    core.plot(PRINTED["dpu"].params["alpha"], PRINTED["dpu"].params["beta"], "wx")
    core.set_title("The DPU's core: ours (dot), printed (cross)")


def study(rates: Path) -> Tables:
    changes = np.diff(np.log(monthly_rates(rates, "1964-06", "2004-12")[::3]))
    arch = diagnostics.least_squares_arch(changes / changes.std(ddof=1), 2)
    fits = {name: ht.fit(arch.residuals, name, zeros="keep") for name in PRINTED}
    draw(changes, arch.residuals, fits)
    moments = changes.mean(), changes.var(ddof=1)
    return {
        "Quarterly log changes": [
            *rows(("mean", "variance"), (-0.0028, 0.02456), moments, 1e-5),
            *dependence(changes, OF_CHANGES),
        ],
        "ARCH(2) and its residuals": [
            *rows(("omega", "alpha 1", "alpha 2"), (0.571, 0.186, 0.258), arch.coefficients, 0.001),
            *dependence(arch.residuals, OF_RESIDUALS),
        ],
        "Estimates": estimates(arch.residuals, fits),
        "Log-likelihoods": likelihoods(arch.residuals, fits),
        "Chi-square of the printed fits": chi_squares(arch.residuals),
    }


if __name__ == "__main__":
    parser = new_parser(__doc__)
    parser.add_argument("rates", type=Path, help="the file of monthly rates")
    tables = run(parser, study)
