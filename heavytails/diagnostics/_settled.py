"""Parameters that an option or a rule settles, rather than the likelihood."""

from ..core.distribution import Distribution
from ..estimation.model import Model


def with_bounds_held(model: Model, dist: Distribution) -> Model:
    """The model, with any bounds that a rule set beyond the sample's ends as if they were given.

    They estimate nothing: by the same rule every resample would get narrower ones and a worse fit.
    Intervals could then miss the estimate itself, and tests would pass a fit that misses the data.
    """
    if all(model.estimator.preset[name] is not None for name in model.family.bounds):
        return model
    return Model(model.name, model.options | {"margin": None, "bounds": dist.support()})
