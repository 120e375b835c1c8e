"""The registry of flags: what a result can report about itself, and what to do about it.

Results carry `Flag` objects, and text is rendered from them only when it is shown. A new flag is
one entry in one of the tables here, or in the table of the family whose kernel raises it.
"""

import functools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.samples import flags as check
from heavytails_kernels.samples.zeros import KEEP
from heavytails_kernels.volatility import recursion

from ..arguments import OptionField, option
from ..errors import DataWarning, some_names


class Flag(NamedTuple):
    """One thing to know about a result.

    Attributes:
        code: The stable name that `flags` shows. One without a code shows only in the text.
        message: What happened, as a template whose fields `Fields` fills in.
        remedy: What to do about it, likewise.
        label: The cause in a few words. A flag with a label makes its result doubtful.
        meaning: The message without its fields, for text about many series at once.
        advice: The remedy in a few words, for a table about many series.
        unranked: Whether the fit is left out of rankings, and gives no risk figures. Such a flag
            needs a label too.
        of_residuals: Whether the fields describe a filter's residuals rather than the series.
    """

    code: str
    message: str
    remedy: str = ""
    label: str = ""
    meaning: str = ""
    advice: str = ""
    unranked: bool = False
    of_residuals: bool = False

    @property
    def title(self) -> str:
        """The label, to begin a line with."""
        return self.label[:1].upper() + self.label[1:]

    def worded(self, message: str, remedy: str = "") -> "Flag":
        """The same flag with other text, for a place where its cause is more specific."""
        return self._replace(message=message, remedy=remedy)

    def text(self, fields: "Fields | None" = None) -> str:
        """The message and the remedy, filled in."""
        text = f"{self.message} {self.remedy}" if self.remedy else self.message
        return text.format_map(fields or Fields()) if "{" in text or "}" in text else text


Flags = tuple[Flag, ...]

# Raised by the decoder, in a bit that the kernels leave free.
NOT_CONVERGED = 1 << 13

_TIES = "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}"
_TOO_FEW = "Too few values: there are {nobs} after dropping missing ones, and "
_DEGENERATE = Flag(
    "degenerate",
    "Only a floor on the parameters keeps the likelihood from growing without bound on a spike, "
    "so do not use this fit.",
    label="a spike",
    unranked=True,
)

# These two have no code and no message: they show only as the cause of a doubtful result.
_UNDERSTATES = "It understates risk."
BOUND_ON_LOSS = Flag(
    "", "", label="a bound on the side of the loss", meaning=_UNDERSTATES, advice=_UNDERSTATES
)
NO_USABLE_FIT = Flag("", "", label="no usable fit", meaning="No family could be ranked.")

# Why a sample cannot be fitted at all, by the bit that a fit kernel or a filter sets.
_REFUSALS = {
    result.TOO_FEW: Flag(
        "too_few", _TOO_FEW + "{family} needs at least {needed}.", "Give a longer series."
    ),
    result.INFINITE: Flag(
        "infinite",
        "The series holds an infinite value, as a price of 0 would give.",
        "Correct it, or make it NaN to have it dropped.",
    ),
    result.CONSTANT: Flag(
        "constant",
        "All {nobs} values (100%) equal {tied_value:g}, so there is no spread to fit.",
        "Leave this series out.",
    ),
    result.TOO_MANY_TIES: Flag(
        "too_many_ties",
        _TIES + ": with so many ties the fit collapses onto that value.",
        "{tie_remedy}",
    ),
    result.TOO_FEW_DISTINCT: Flag(
        "too_few_distinct",
        "Only {distinct} of the {nobs} values are distinct (the commonest is {tied_share} of "
        "them), too few for {family}.",
        "Give more finely recorded data, or fit a simpler family.",
    ),
    result.OUTSIDE_SUPPORT: Flag(
        "outside_support", "{family} needs positive values.", "For returns, choose another family."
    ),
    result.OUT_OF_RANGE: Flag(
        "out_of_range",
        "The values are too large or too close together for floating point (beyond 1e140, or "
        "within 1e-140).",
        "Rescale them.",
    ),
    result.NO_FINITE_LIKELIHOOD: Flag(
        "no_likelihood", "No valid fit with a finite likelihood was found.", "Try another family."
    ),
}

# By the bit in a result row. An `Estimator` adds those of its own kernel.
FIT_FLAGS = _REFUSALS | {
    result.DEGENERATE: _DEGENERATE,
    NOT_CONVERGED: Flag(
        "",
        "The search stopped before it converged, so the maximum may be higher.",
        label="an unfinished search",
    ),
}

# By the bit in a volatility filter's state.
FILTER_FLAGS = _REFUSALS | {
    result.TOO_FEW: Flag(
        "too_few", _TOO_FEW + "the {filter} filter needs at least {least}.", "Give a longer series."
    ),
    recursion.STALE: Flag(
        "too_many_ties",
        "{zeros} of the {nobs} values ({zero_share}) equal 0: with so many ties the residuals of "
        "the {filter} filter form a spike.",
        "{zero_remedy}",
    ),
    recursion.NO_VARIANCE: Flag(
        "zero_volatility",
        "The {filter} filter's variance reaches 0 on a run of values equal to its mean.",
        "{zero_remedy}",
    ),
    result.DEGENERATE: _DEGENERATE.worded(
        "The {filter} filter's variance collapses to a tiny share of the sample's, as on a "
        "run of stale prices, so do not use this fit."
    ),
    recursion.UNCONVERGED: Flag(
        "filter_not_converged", "The search for the {filter} filter stopped before it converged."
    ),
    recursion.INTEGRATED: Flag(
        "integrated_variance",
        "The {filter} filter's persistence ended on its limit of 1: shocks never die away.",
    ),
    recursion.ON_EDGE: Flag("filter_edge", "A weight of the {filter} filter ended on its floor."),
    recursion.CONSTRAINED: Flag(
        "filter_constrained", "The {filter} filter's coefficients were held non-negative."
    ),
    check.VOLATILITY_LEAP: Flag(
        "volatility_leap",
        "The next volatility is over 25 times the sample's usual one, or under a 25th of it or of "
        "a recent move.",
        "Check the last values for a bad price, a broken peg or a change of unit.",
        label="a leap in volatility",
    ),
    recursion.NOT_ROBUST: Flag(
        "not_robust",
        "An outlier has lifted the volatility that the filter forecasts far above a robust one.",
        "Use {option:filter=robust}.",
        label="a forecast that an outlier has taken over",
        advice="Use {option:filter=robust}.",
    ),
}

# By the bit that the checks of a sample, and of the distribution fitted to it, set.
CHECK_FLAGS = {
    check.MANY_TIES: Flag(
        "ties",
        _TIES + ", which a continuous distribution cannot describe.",
        "{tie_remedy}",
        label="one value repeated",
        meaning="One value is over a tenth of the sample.",
    ),
    check.BOUNDED: Flag(
        "bounded_support",
        "The distribution gives no chance to values beyond a bound, so it understates risk.",
    ),
    check.BOUNDED_LOSS: BOUND_ON_LOSS,
    check.NO_VARIANCE: Flag("no_variance", "The fitted distribution has no finite variance."),
    check.NO_MEAN: Flag(
        "no_mean",
        "A tail is too heavy to have a mean, so the far quantiles mean little.",
        label="a tail with no mean",
        meaning="A tail is too heavy to have an average.",
    ),
    check.ZEROS_SET_ASIDE: Flag(
        "zeros_set_aside", "Zeros were set aside as stale prices: {stale} ({stale_share})."
    ),
    check.STALE: Flag(
        "stale_zeros",
        "About {stale} zeros ({stale_share}) are stale prices, which bias the ranking and the "
        "tails.",
        "Use {option:zeros=auto}.",
        label="stale prices",
        advice="Use {option:zeros=auto}.",
        meaning="Zeros from stale prices were fitted as returns, which biases the tails.",
    ),
    check.GAP_AT_ZERO: Flag(
        "gap_at_zero",
        "Dropping {rounded} zeros that were small moves left a hole at 0, which some families fit.",
        "Use {option:zeros=auto}.",
        label="a hole at zero",
        advice="Use {option:zeros=auto}.",
        meaning="Dropping the zeros left a gap that some families fit.",
    ),
    check.COARSE_TICKS: Flag(
        "coarse_ticks",
        "The tick is so large against the moves that families fit the grid: trust neither the "
        "ranking nor the tails.",
        "Use longer periods; or, without a filter, give the tick with {option:resolution}.",
        label="coarse ticks",
        meaning="The price moves by so few ticks that families fit the grid.",
        advice="Use longer periods, e.g. {option:every=W}; or {option:resolution} with no filter.",
    ),
    check.MOSTLY_STALE: Flag(
        "mostly_stale",
        "Most returns are 0, as under a peg or a long halt, so the others say little about the "
        "next.",
        "Fit only a period in which the price moved.",
        label="a price that seldom moves",
        meaning="Most returns are 0, as under a peg or a long halt.",
    ),
    check.TOO_FEW_FOR_LEVEL: Flag(
        "too_few_for_level",
        "{nobs} values are too few to show a {level} VaR: less than one is expected beyond it.",
        label="too few values for the level",
        meaning="Less than one value is expected that far out.",
    ),
    check.CONTRADICTED: Flag(
        "var_contradicted",
        "The sample's own losses plainly contradict the fitted {level} VaR.",
        label="a VaR that the sample contradicts",
        meaning="Far more losses pass it than should, or far fewer.",
    ),
}

# Raised outside the kernels.
_OTHER_FLAGS = (
    Flag("unusable", "The series is not one of numbers.", label="no fit"),
    Flag(
        "series_ended",
        "The series ended before the others, so its figures are out of date.",
        label="an early end",
        advice="Its figures are out of date.",
    ),
    Flag(
        "mostly_unseen",
        "The distribution gives under a millionth of its probability to the range that could be "
        "seen. It describes that range, but its parameters and its figures before truncation mean "
        "little.",
        label="a distribution that lies mostly outside the truncation",
    ),
    Flag(
        "looks_like_prices",
        "The values wander as prices do, so they give no risk figures.",
        "For their returns, pass the file or DataFrame to read_returns. If they are not prices, "
        'read it with kind="values".',
        label="prices in place of returns",
        advice="Fit the returns that read_returns gives.",
    ),
    Flag(
        "capped",
        "The values pile up at their largest, as at a policy limit, so the fitted tail is too "
        "light.",
        "If they were cut off there, give them as scipy.stats.CensoredData, or use "
        "peaks_over_threshold.",
        label="values that stop at a limit",
    ),
    Flag(
        "moved_by_split",
        "Without the possible split on {days}, the result moves by over 10%.",
        "If it is a split, use adjusted prices.",
        label="a possible split that moves the result",
        meaning="Without that day, the result moves by over 10%.",
    ),
    Flag(
        "no_sample_size",
        "The counts are shares, so AIC, BIC, chi-square, errors and tests mean nothing.",
        "Give the sample size with {option:nobs}.",
    ),
    Flag(
        "weighted_counts",
        "The counts are not whole, and their sum was taken for the sample size.",
        "If it is another, give it with {option:nobs}.",
    ),
    Flag(
        "not_fractions",
        "Simple losses need log returns as fractions (0.01 for 1%), and these look like percent "
        "or money.",
        'Divide percent by 100; for money, use losses="log", which keeps the data\'s unit.',
        label="returns that are not fractions",
    ),
    Flag(
        "level_too_low",
        "The level lies outside the tail that was fitted.",
        label="a level outside the fitted tail",
    ),
    Flag(
        "one_extreme",
        "Without the largest loss the estimate moves by more than its standard error.",
        "Check that value for a bad price.",
        label="one extreme value that moves the index",
    ),
    # Those of backtests.
    Flag("no_forecasts", "These are no longer than the window.", "Choose a shorter window."),
    Flag(
        "failed_days",
        "Days without a forecast, because the fit failed: {counts}. They are left out of the "
        "tests, and the summary's flags say why.",
    ),
    Flag("shortfall_undefined", "Some days' shortfall is infinite or no loss, and is not tested."),
)

_KERNEL_FLAGS = (*FILTER_FLAGS.values(), *FIT_FLAGS.values(), *CHECK_FLAGS.values())
FLAGS = {flag.code: flag for flag in (*_KERNEL_FLAGS, *_OTHER_FLAGS)}

SIGNED_RESIDUALS = Flag(
    "outside_support", "{family} is positive, and residuals have either sign.", "Use no filter."
)

STALE_OR_PEAKED = FLAGS["stale_zeros"]._replace(
    message="There are more zeros than rounding explains. At this resolution a sharp peak cannot "
    "be told from stale prices, which would bias the ranking and the tails.",
    remedy="Make any stale days NaN.",
    advice="Leave out any stale days.",
)

# These depend on the confidence level or on the side of the position.
LEVEL_BITS = check.TOO_FEW_FOR_LEVEL | check.CONTRADICTED | check.BOUNDED_LOSS


def flags_of(bits: int, table: Mapping[int, Flag] = CHECK_FLAGS) -> Flags:
    """The flags of the bits that are set, in the table's order."""
    return tuple(flag for bit, flag in table.items() if bits & bit)


def literal(text: str, code: str = "") -> Flag:
    """A flag whose text is finished, such as one that names a user's data or was saved."""
    message = text.replace("{", "{{").replace("}", "}}")
    return FLAGS[code].worded(message) if code and code in FLAGS else Flag(code, message)


def warn(
    flagged: Mapping[Any, Iterable[object]], stacklevel: int, most: int = 5, **fields: Any
) -> dict[str, str]:
    """Give a `DataWarning` for each flag, or code, that has names: those of series or of models.

    It lists `most` of them. Returns the warnings by code.
    """
    messages = {}
    for key, names in flagged.items():
        if named := list(names):
            flag = FLAGS.get(key, key)
            heading = flag.code.replace("_", " ").capitalize()
            cause = f"{flag.title} ({flag.code})" if flag.label else heading
            text = flag._replace(message=flag.meaning or flag.message).text(Fields(**fields))
            messages[flag.code] = f"{cause}: {some_names(named, most)}. {text}"
            warnings.warn(messages[flag.code], DataWarning, stacklevel=stacklevel + 1)
    return messages


def codes(flags: Iterable[Flag]) -> tuple[str, ...]:
    """What the `flags` column of a result shows."""
    return tuple(dict.fromkeys(flag.code for flag in flags if flag.code))


def labelled_flags(codes: Iterable[str]) -> list[Flag]:
    """The flags with these codes that make a result doubtful."""
    return [FLAGS[code] for code in codes if code in FLAGS and FLAGS[code].label]


def is_unranked(flags: Iterable[Flag]) -> bool:
    return any(flag.unranked for flag in flags)


def is_doubtful(flags: Iterable[Flag]) -> bool:
    return any(flag.label for flag in flags)


@functools.lru_cache(maxsize=4096)
def at_level(flags: Flags, bits: int) -> Flags:
    """A fit's flags, with those that depend on the level and the side taken from `bits`."""
    replaced = {flag.label for flag in flags_of(LEVEL_BITS)}
    kept = tuple(flag for flag in flags if flag.label not in replaced)
    present = codes(kept)
    return kept + tuple(flag for flag in flags_of(bits) if flag.code not in present)


def causes(status: str, codes: Iterable[str]) -> list[Flag]:
    """The flags that make a doubtful fit so, from its status and the codes of its flags."""
    if status in ("failed", "skipped"):
        return [FLAGS["unusable"]]
    unfinished = [FIT_FLAGS[NOT_CONVERGED]] if status == "not_converged" else []
    # BOUND_ON_LOSS has no code, so it is inferred where there is no other cause.
    return [*labelled_flags(codes), *unfinished] or [BOUND_ON_LOSS]


_COUNTS = {
    "nobs": stat.SIZE,
    "distinct": stat.DISTINCT,
    "ties": stat.TIES,
    "zeros": stat.ZEROS,
    "rounded": stat.ROUNDED_ZEROS,
    "stale": stat.STALE_ZEROS,
}


class Fields:
    """The fields of a template, from a sample's summary statistics and from values given by name.

    Each is worked out only if the template has it. `{option:...}` is an `OptionField`.
    """

    def __init__(self, stats: Sequence[float] = (0.0,) * stat.TAILS, **given: Any) -> None:
        self._stats, self._given = stats, {"level": "99%", "option": OptionField(), **given}

    def __getitem__(self, name: str) -> Any:
        if name in self._given:
            return self._given[name]
        return int(self._stats[_COUNTS[name]]) if name in _COUNTS else getattr(self, name)()

    def tied_value(self) -> float:
        return self._stats[stat.TIED_VALUE] + 0.0

    def tied_share(self) -> str:
        return self._share(stat.TIES)

    def zero_share(self) -> str:
        return self._share(stat.ZEROS)

    def stale_share(self) -> str:
        return self._share(stat.STALE_ZEROS, removed=self._stats[stat.ZERO_POLICY] != KEEP)

    def tie_remedy(self) -> str:
        if self.tied_value() == 0.0:
            return self.zero_remedy()
        return f"If they are rounded, give the step with {option('resolution')}."

    def zero_remedy(self) -> str:
        were_kept, auto = self._stats[stat.ZERO_POLICY] == KEEP, option("zeros", "auto")
        if were_kept and self["rounded"] > self["stale"]:
            return f"They look rounded: use {auto}, or give the step with {option('resolution')}."
        if were_kept and self["stale"]:
            return f"They look like stale prices: use {auto}."
        return "The series hardly moves: use longer periods, or leave it out."

    def _share(self, column: int, removed: bool = False) -> str:
        count = self._stats[column]
        return f"{count / max(self._stats[stat.SIZE] + removed * count, 1.0):.1%}"
