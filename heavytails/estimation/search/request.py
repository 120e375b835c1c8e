"""What a family's charts are made from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.constraints import Constraints, Params
from ...core.family import Family
from .axes import Axis, Chart, Extent, default_axis


class Request(NamedTuple):
    name: str
    family: Family
    options: Mapping[str, Any]
    constraints: Constraints
    extent: Extent
    free_fit: Params  # The fit without constraints; empty if there is none.

    @property
    def held(self) -> Params:
        return self.constraints.held

    def is_free(self, param: str) -> bool:
        return param in self.family.law._domains and param not in self.constraints.settled

    def option(self, name: str) -> Any:
        """An option of the family's maximum likelihood, as given or by default."""
        default = self.family.methods["mle"].options[name]
        return self.options.get(name, default)

    def holding(self, **values: float) -> "Request":
        return self._replace(constraints=self.constraints.holding(**values))

    def chart(self, *edges: str, **axes: Axis) -> Chart:
        """A chart with these axes, in this order, after default ones for the other parameters."""
        family, domains = self.family, self.family.law._domains
        defaults = {
            name: default_axis(domain, self.extent, family.positive, family.smooth)
            for name, domain in domains.items()
            if name not in axes
        }
        own = {name: axis for name, axis in axes.items() if name in domains}
        return Chart(family.law, self.constraints, defaults | own, edges)
