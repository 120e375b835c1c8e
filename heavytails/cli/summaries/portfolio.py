"""What `heavytails portfolio` prints."""

from ...io.log import counted
from ...portfolios.review import Review, largest
from ..terminal import number, print_table, print_text
from .backtest import print_summary

_HOLDINGS_SHOWN = 15


def _print_risk(review: Review) -> None:
    money, figures = review.money_format, ("value_at_risk", "expected_shortfall")
    rows = [
        (
            f"{100 * row['level']:g}%",
            row["model"],
            *(number(row[name], money) for name in figures),
            number(row["standard_error"], money) if row["standard_error"] else "",
            ", ".join(row["flags"]),
        )
        for row in review.risk.reset_index().sort_values("level", kind="stable").to_dict("records")
    ]
    stress = " and ".join(f"{name} {100 * gain:+g}%" for name, gain in review.given.items())
    title = f"Losses over {counted(review.drawing['horizon'], 'day')}"
    title += f", given {stress} tomorrow" if stress else ""
    print_table(title, ("Level", "Model", "VaR", "Shortfall", "Error", "Flags"), rows, "<<>>><")
    print_text("Error: the shortfall's standard error from the drawing of scenarios alone.")
    for note in review.notes:
        print_text(note)


def _print_contributions(review: Review) -> None:
    money = review.money_format
    rows = [
        (
            name,
            number(row["position"], money),
            number(row["contribution"], money),
            number(row["share"], ".1%"),
            row["family"] + (" (doubtful)" if row["doubtful"] else ""),
        )
        for name, row in largest(review.holdings, _HOLDINGS_SHOWN).iterrows()
    ]
    title = f"Contributions to the copula's {100 * review.level:g}% shortfall"
    print_table(title, ("Series", "Position", "Contribution", "Share", "Family"), rows, "<>>><")


def print_review(review: Review) -> None:
    positions, money, book = review.holdings["position"], review.money_format, review.book
    print_text(
        f"{counted(int((positions != 0.0).sum()), 'position')} as of {review.as_of}: gross "
        f"{positions.abs().sum():{money}}, net {positions.sum():{money}}. The copula has "
        f"{book.df:.3g} degrees of freedom."
    )
    _print_risk(review)
    _print_contributions(review)
    if review.backtest is not None:
        print_text("")
        print_summary(review.backtest, "fissler_ziegel")
