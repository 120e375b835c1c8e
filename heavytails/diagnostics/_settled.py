"""Parameters that an option or a rule settles, rather than the likelihood."""

from ..estimation.fitted import FittedSample
from ..estimation.model import Model


def set_by_options(model: Model) -> dict[str, bool]:
    """The parameters that options or rules settle, and whether each is given or from the data."""
    settled = {name: value is not None for name, value in model.estimator.settled.items()}
    return settled | dict.fromkeys(model.options.get("fixed", ()), True)


def has_bounds_by_rule(model: Model) -> bool:
    return any(model.estimator.settled[name] is None for name in model.family.bounds)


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
