"""How a family tells the general search its coordinates, floors, kinks and starts.

A parameterisation gives each free parameter an `Axis`. It is made once for a model and serves
every sample, so the data's scale, the unconstrained fit and the parameters that an axis reads are
symbols (see `estimation/tracing.py`). Work on them with operators, NumPy's functions and `where`,
never with `math` or `if`.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .axes import Axis, DataScale, Number, Params
from .constraints import Constraints
from .distribution import Distribution

NEARBY = 1.5  # The usual `local_radius`, in search coordinates.


class Parameterisation(NamedTuple):
    """The distributions of one class under some constraints, by an axis for each free parameter."""

    law: type[Distribution]
    constraints: Constraints
    axes: Mapping[str, Axis]  # An axis may depend on the parameters before it.
    edges: tuple[str, ...] = ()  # The parameters that it holds on a boundary of the family.
    applies: Number = True  # Whether it is worth searching for these data.
    # In a long sample, a local maximum this near the unconstrained fit is accepted without trying
    # other starts, unless it is on an edge or a ridge, or the truncation is deep.
    local_radius: float = 0.0
    # Whether it is a boundary of the nearest earlier parameterisation that is no boundary itself.
    # It then wins a tie, and a long sample skips it if that one was far from the best.
    is_limit: bool = False
    peak: Number = math.nan  # A held location at which the density has a kink, a pole or a hole.
    from_free_fit: bool = True  # Else the first start is the middle of the typical ranges.

    def afresh(self) -> "Parameterisation":
        return self._replace(from_free_fit=False)

    def local(self, radius: float = NEARBY) -> "Parameterisation":
        return self._replace(local_radius=radius)


Parameterisations = list[Parameterisation]  # The search keeps the best fit of any of them.


class Problem(NamedTuple):
    """The maximisation problem for which a family supplies its parameterisations."""

    law: type[Distribution]
    options: Mapping[str, Any]  # As given, or by default.
    constraints: Constraints
    data: DataScale
    grouped: bool  # Whether all the data are intervals, whose likelihood no pole makes infinite.
    truncated: tuple[bool, bool]  # Whether the data are, from below and from above.
    free_fit: Params  # The fit without constraints; NaN if the family has no fit kernel.
    default_axes: Mapping[str, Axis]

    @property
    def held(self) -> Params:
        return self.constraints.held

    def is_free(self, param: str) -> bool:
        return param in self.law._domains and param not in self.constraints.names

    def holding(self, **values: Number) -> "Problem":
        return self._replace(constraints=self.constraints._replace(held={**self.held, **values}))

    def with_axes(self, *edges: str, **axes: Axis) -> Parameterisation:
        """With these axes, in this order, after default ones for the other parameters."""
        others = {name: axis for name, axis in self.default_axes.items() if name not in axes}
        own = {name: axis for name, axis in axes.items() if name in self.law._domains}
        return Parameterisation(self.law, self.constraints, others | own, edges)
