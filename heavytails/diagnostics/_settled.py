"""Parameters that an option or a rule settles, rather than the likelihood."""

import inspect
import numbers

from ..estimation.fitted import FittedSample
from ..estimation.model import Model

BOUNDS = ("lower", "upper")


def set_by_options(model: Model) -> dict[str, bool]:
    """The parameters that options or rules settle, and whether each is given or from the data."""
    methods = model.family.methods
    accepted = inspect.signature(methods[model.options.get("method", next(iter(methods)))])
    options = {name: known.default for name, known in accepted.parameters.items()} | model.options
    settled = {
        name: isinstance(options[name], numbers.Real)
        for name in model.family.law._domains
        if options.get(name) is not None
    }
    if "bounds" in options:
        given = not isinstance(options["bounds"], str | None)
        settled |= {"lower": given, "upper": given}
    return settled | dict.fromkeys(model.options.get("fixed", ()), True)


def has_bounds_by_rule(model: Model) -> bool:
    settled = set_by_options(model)
    return all(settled.get(name) is False for name in BOUNDS)


def with_bounds_held(sample: FittedSample) -> FittedSample:
    """Bounds that a rule set beyond the sample's ends, as if they had been given.

    They estimate nothing: by the same rule every resample would get narrower ones and a worse fit.
    Intervals could then miss the estimate itself, and tests would pass a law that misses the data.
    """
    options = dict(sample.model.options)
    options.pop("margin", None)
    model = Model(sample.model.name, options | {"bounds": sample.dist.support()})
    outcome = sample.outcome._replace(nparams=model.estimator.nparams)
    return sample._replace(model=model, outcome=outcome)
