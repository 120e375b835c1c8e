"""Singh, van Dorp and Mazzuchi (2007): the DPU on mortgage rates and on athletes' heights.

Data, of which either file is enough:
- Freddie Mac's monthly 30-year mortgage rate for 1971-04 to 2004-12, series MORTG at FRED
  (fred.stlouisfed.org). It is close to the paper's series, but not the same.
- The heights in cm of 100 female athletes at the Australian Institute of Sport (Cook and Weisberg,
  1994), as one column. They are `ht` in the data set `ais` of the R package DAAG.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from published import Row, Tables, monthly_rates, new_parser, panels, rows, run, unpublished
from scipy import stats

import heavytails as ht
from heavytails import diagnostics

PRINTED_DPU = ht.DPU(-0.517, 0.918, 2.546, 3.852)
FAMILIES = ("normal", "al", "pearson_iv", "dpu")
# For each measure: its tolerance, and the published value for each of the families.
TRAINING = {
    "log-likelihood": (0.2, -291.0, -283.6, -278.0, -279.8),
    "KS": (0.01, 0.080, 0.059, 0.050, 0.050),
    "chi-square": (2.0, 23.98, 21.51, 13.52, 12.62),
    "p": (0.08, 0.020, 0.028, 0.196, 0.246),
}
HOLD_OUT = {
    "log-likelihood": (1.2, -284.7, -278.7, -275.1, -279.7),
    "KS": (0.002, 0.082, 0.068, 0.033, 0.040),
    "chi-square": (2.0, 18.26, 13.32, 6.90, 11.42),
    "p": (0.03, 0.195, 0.501, 0.938, 0.653),
}


def measures(x: Any, law: ht.Distribution, test: Any) -> dict[str, float]:
    return {
        "log-likelihood": law.logpdf(x).sum(),
        "KS": diagnostics.edf_statistics(x, law)["ks"],
        "chi-square": test.statistic,
        "p": test.pvalue,
    }


def scored(
    ours: dict[str, dict[str, float]], published: dict[str, Any], disputed: tuple[str, ...]
) -> list[Row]:
    """`disputed` are the measures that the paper's AL, short of its maximum, gets differently."""
    found = []
    for measure, (tolerance, *theirs) in published.items():
        for family, value in zip(FAMILIES, theirs, strict=True):
            row = Row(f"{family} {measure}", value, ours[family][measure], tolerance)
            if family == "al" and measure in disputed:
                row = row._replace(tolerance=None, note="our AL has the higher likelihood")
            found.append(row)
    return found


def preparation(monthly: Any, changes: list[Any], arch: Any) -> list[Row]:
    residuals = arch.residuals
    lag_one = (diagnostics.acf(x, 1)[0] for x in (monthly, *changes))
    box = (diagnostics.ljung_box(x, 6)["pvalue"].iloc[-1] for x in changes)
    names = ("monthly autocorrelation", "training autocorrelation", "hold-out autocorrelation")
    return [
        *rows(names, (0.413, -0.0203, 0.1404), lag_one, 0.004),
        *rows(("training Ljung-Box p", "hold-out Ljung-Box p"), (0.62, 0.31), box, 0.04),
        Row("ARCH omega", 0.00164, arch.coefficients[0], 2e-5),
        Row("ARCH alpha", 0.35380, arch.coefficients[1], 5e-4),
        Row("residual mean", 0.0018, residuals.mean(), 2e-4),
        Row("residual variance", 1.0652, residuals.var(ddof=1), 0.001),
        Row("residual kurtosis", 7.02, stats.kurtosis(residuals, fisher=False), 0.1),
    ]


def mortgage_study(path: Path, ax: Iterator[Any]) -> Tables:
    logs = np.log(monthly_rates(path, "1971-04", "2004-12"))
    # Earlier less later: only with this sign does the printed DPU have its printed likelihood.
    changes = [-np.diff(logs[start::2]) for start in (0, 1)]
    arch = diagnostics.least_squares_arch(changes[0], 1)
    residuals, held_out = arch.residuals, arch.standardise(changes[1])
    fits = {family: ht.fit(residuals, family, zeros="keep") for family in FAMILIES}
    laws = {family: fit.dist for family, fit in fits.items()} | {"dpu": PRINTED_DPU}
    training, hold_out = {}, {}
    for family, law in laws.items():
        test = diagnostics.chi_square(
            residuals, law, 15, binning="count", cut="mid", nparams=len(law.params)
        )
        training[family] = measures(residuals, law, test)
        hold_out[family] = measures(
            held_out, law, diagnostics.chi_square(held_out, law, test.edges)
        )

    ht.plots.density(residuals, laws, ax=next(ax)).set_title("ARCH(1) residuals of mortgage rates")
    ht.plots.qq(held_out, laws, ax=next(ax)).set_title("The same fits on the hold-out series")
    best, printed = fits["dpu"], PRINTED_DPU.params
    names = (f"dpu {name}" for name in printed)
    return {
        "Mortgage rates": preparation(-np.diff(logs), changes, arch),
        "Estimates": [
            *rows(names, printed.values(), best.params.values(), note="the data differ a little"),
            Row("dpu log-likelihood", -279.8, best.loglik, 0.2),
            *unpublished(fits["al"].params, "al"),
            *unpublished(fits["pearson_iv"].params, "pearson_iv"),
        ],
        "Training series, DPU as printed": scored(training, TRAINING, ("log-likelihood",)),
        "Hold-out series, DPU as printed": scored(hold_out, HOLD_OUT, ("KS", "p")),
    }


def heights_study(path: Path, ax: Iterator[Any]) -> Tables:
    frame = ht.read_returns(path, kind="values")
    if frame.shape != (100, 1):
        raise ht.DataError(f"{path} must have one column, of the 100 women's heights.")
    heights = frame.iloc[:, 0].to_numpy()
    fits = {family: ht.fit(heights, family) for family in ("sgn", "dpu")}
    laws = {family: fit.dist for family, fit in fits.items()}
    ours = {
        family: measures(
            heights, law, diagnostics.chi_square(heights, law, 10, binning="count", nparams=4)
        )
        for family, law in laws.items()
    }
    ht.plots.density(heights, laws, kde=True, ax=next(ax)).set_title("Athletes' heights, cm")
    fits["dpu"].plot("tail_profile", ax=next(ax)).set_title("The DPU's tail indices")

    shape = stats.skew(heights, bias=False), stats.kurtosis(heights, fisher=False, bias=False)
    moments = heights.mean(), heights.var(ddof=1), *shape
    sgn = fits["sgn"].params | {"sigma": fits["sgn"].params["sigma"] ** 2}
    sgn_names = "sgn mu", "sgn sigma squared", "sgn lambda1", "sgn lambda2"
    dpu_names = (f"dpu {name}" for name in fits["dpu"].params)
    moment_names = "mean", "variance", "skewness", "kurtosis"
    return {
        "Heights": [
            *rows(moment_names, (174.594, 67.934, -0.568, 4.321), moments, 0.001),
            *rows(sgn_names, (170.320, 85.518, 4.381, 24.184), sgn.values(), 0.01),
            *rows(dpu_names, (171.4, 180.5, 2.011, 2.75), fits["dpu"].params.values(), 0.001),
            Row("sgn log-likelihood", -347.239, fits["sgn"].loglik, 0.001),
            Row("dpu log-likelihood", -349.6, fits["dpu"].loglik, 0.05),
            *rows(("sgn KS", "dpu KS"), (0.04, 0.05), (one["KS"] for one in ours.values()), 0.005),
            *rows(("sgn p", "dpu p"), (0.125, 0.253), (one["p"] for one in ours.values()), 0.001),
        ]
    }


def study(mortgage: Path | None, heights: Path | None) -> Tables:
    if not (mortgage or heights):
        raise ht.DataError("Give --mortgage FILE, --heights FILE or both; see --help.")
    ax = panels(4 if mortgage and heights else 2)
    return {
        **(mortgage_study(mortgage, ax) if mortgage else {}),
        **(heights_study(heights, ax) if heights else {}),
    }


if __name__ == "__main__":
    parser = new_parser(__doc__)
    parser.add_argument("--mortgage", type=Path, help="the file of monthly rates")
    parser.add_argument("--heights", type=Path, help="the file of heights")
    tables = run(parser, study)
