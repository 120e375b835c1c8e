"""The flags that only portfolios raise."""

from ..core.flags import Flag

# Those of the holdings, and of a backtest. Each comes with a warning.
DOUBTFUL_HOLDING = Flag("doubtful_holding", "The fits of these holdings are doubtful.")
ASSUMED_CORRELATION = Flag(
    "assumed_correlation",
    "These have under {days} one-day returns in the window, and are taken to move with the others "
    "as the median series does.",
)
LONGER_PERIOD = Flag(
    "longer_period",
    "Much of the book trades so seldom that the other returns were summed to match.",
    "Horizons count these longer periods.",
)
SKIPPED_DAYS = Flag(
    "skipped_days", "Over {share:.0%} of the gross exposure has no return on those days."
)
LEFT_OUT = Flag(
    "left_out", "Forecasts and profits omit these while they have too few returns or no fit."
)

_OF_FIGURES = (
    Flag("gain_capped", "Some scenarios' loss on a short position was capped at 4 times its size."),
    Flag("too_few_days", "Fewer than five days of the window lie beyond this VaR."),
    Flag("incomplete_history", "Over 5% of the book has no past returns, which were counted as 0."),
    Flag("no_fit", "The book's own history is too short or too flat to be fitted."),
    Flag("doubtful_fit", "The fit to the book's own history is doubtful."),
)
RISK_FLAGS = {flag.code: flag for flag in _OF_FIGURES}
