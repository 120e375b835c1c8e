"""What is done with exact zeros; `heavytails_kernels.samples.zeros` has the rule of "auto"."""

# In the order of the kernels' codes. This module loads nothing heavy, so help is quick.
ZERO_POLICIES = ("keep", "drop", "auto")


def check_zeros(zeros: str) -> None:
    if not isinstance(zeros, str) or zeros not in ZERO_POLICIES:
        raise ValueError(f'zeros must be "keep", "auto" or "drop"; got {zeros!r}')


def choose_zeros(zeros: str | None, kind: str) -> str:
    """The commands' default: "auto" for returns, and "keep" for values, where 0 is no event."""
    return zeros or ("keep" if kind == "values" else "auto")
