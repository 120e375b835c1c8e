"""A command's help, with the flags that most calls need at the top."""

import click

_FIRST = (
    *("example", "positions", "amount_column", "output", "families", "columns", "kind"),
    *("filter", "levels"),
)
_SECTIONS = {
    "Counts in bins": ("grouped", "nobs"),
    "Large jobs": ("jobs", "scheduler", "checkpoint"),
    "Prices to returns": ("returns", "max_gap", "every", "clean", "all_doubts"),
    "If a file is misread": (
        *("field", "date_column", "series_column", "day_first", "date_format", "duplicates"),
        *("percent", "missing", "separator", "decimal", "encoding", "header", "sheet"),
    ),
}


class SectionedCommand(click.Command):
    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            option.name: record
            for option in self.get_params(context)
            if isinstance(option, click.Option) and (record := option.get_help_record(context))
        }

        def take(names: tuple[str, ...]) -> list[tuple[str, str]]:
            return [records.pop(name) for name in names if name in records]

        sections = {title: take(names) for title, names in _SECTIONS.items()}
        for title, rows in {"Options": [*take(_FIRST), *records.values()], **sections}.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)
