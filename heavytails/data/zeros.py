"""What is done with exact zeros; `heavytails_kernels.samples.zeros` has the rule of "auto"."""


def choose_zeros(zeros: str | None, kind: str) -> str:
    """The commands' default: "auto" for returns, and "keep" for values, where 0 is ordinary."""
    return zeros or ("keep" if kind == "values" else "auto")
