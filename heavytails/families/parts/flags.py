"""The flags that many families raise: a fit that ends on a limit of the family, or on a floor."""

from ...core.flags import Flag

COMMONEST = "The commonest value is {tied_share} of the sample."


def limit(code: str, what: str, undetermined: str = "") -> Flag:
    """The maximum is at the limit `what`, where the `undetermined` parameters mean little."""
    caveat = f" The distribution is well determined, but {undetermined} are not."
    return Flag(code, f"The best {{family}} fit is its limit, {what}.{caveat * bool(undetermined)}")


def at_floor(name: str, floor: float | str, consequence: str = "") -> Flag:
    """The flag `<name>_at_floor`. `floor` is its value, or the option or rule that sets it."""
    return Flag(f"{name}_at_floor", f"{name} ended on its floor, {floor}. {consequence}".strip())


NORMAL = limit("normal_limit", "the normal distribution")
UNIFORM = limit("uniform_limit", "the uniform distribution on the data's range")
