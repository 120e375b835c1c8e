"""`heavytails families`."""

import click

from ..families.registry import DEFAULT_FAMILIES, get_family, list_families
from .terminal import print_summary


@click.command("families")
def families_command() -> None:
    """List the families that can be fitted."""
    from ..core.interface import domains
    from ..core.summary import Summary, Table

    rows = []
    for name in list_families():
        family = get_family(name)
        label = f"{name} *" if name in DEFAULT_FAMILIES else name
        title = f"{family.title} (positive data)" if family.positive else family.title
        law = f"{family.law.__name__}({', '.join(domains(family.law))})"
        rows.append((label, title, law, ", ".join(family.methods)))
    headings = "Name", "Family", "Class", "Methods"
    print_summary(Summary([Table("Families (* fitted by default)", headings, rows, "<<<<")]))
