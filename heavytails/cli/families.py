"""`heavytails families`."""

import click

from ..families.registry import DEFAULT_FAMILIES, get_family, list_families


@click.command("families")
def families_command() -> None:
    """List the families that can be fitted."""
    from ..core.interface import domains
    from .terminal import print_table

    rows = []
    for name in list_families():
        family = get_family(name)
        label = f"{name} *" if name in DEFAULT_FAMILIES else name
        title = f"{family.title} (positive data)" if family.positive else family.title
        law = f"{family.law.__name__}({', '.join(domains(family.law))})"
        rows.append((label, title, law, ", ".join(family.methods)))
    print_table(
        "Families (* fitted by default)", ("Name", "Family", "Class", "Methods"), rows, "<<<<"
    )
