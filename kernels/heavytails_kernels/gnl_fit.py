"""The maximum-likelihood fits of the GNL and the GL; settings = (family,)."""

from ._gnl_likelihood import objective
from ._gnl_search import search
from ._jit import Vector, kernel
from ._optimize import as_objective
from ._sample import Sample


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    search(as_objective(objective), int(settings[0]), sample, row)
