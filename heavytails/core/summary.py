"""`Summary`: what a result says about itself, and its rendering as text and as HTML.

Each kind of result builds one `Summary`. Text and notebooks are rendered here, the terminal prints
the same lines (`cli.terminal`), and the pages' templates read its attributes. Every renderer shows
names and messages as plain text, whatever characters they hold.
"""

import itertools
import math
import textwrap
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple

from rich.cells import cell_len

from ..errors import printable, some_names
from .flags import Fields, Flag

_GUTTER = "   "
_TEXT_WIDTH = 80
_LEAST_WIDTH = 12  # A table overflows rather than wrap columns this narrow, and so split numbers.


def number(value: float, spec: str = ".4g") -> str:
    """A figure for a table; a dash where there is none."""
    return "-" if math.isnan(value) else format(value, spec)


def percent(level: float) -> str:
    return f"{100.0 * level:.10g}%"


def group_by_cause(pairs: Iterable[tuple[Hashable, Iterable[Flag]]]) -> dict[Flag, list[Hashable]]:
    """From each name's flags to each flag's names, the commonest flag first."""
    groups: dict[Flag, dict[Hashable, None]] = {}
    for name, flags in pairs:
        for flag in flags:
            groups.setdefault(flag, {})[name] = None
    return {flag: [*groups[flag]] for flag in sorted(groups, key=lambda flag: -len(groups[flag]))}


def _one_line(value: object) -> str:
    return printable(value).replace("\n", " ").replace("\t", " ")


def _wrap(text: str, width: int) -> list[str]:
    """Lines of at most `width` terminal columns, of which an East Asian character takes two."""
    if (columns := cell_len(text)) <= width:
        return [text]
    characters = width if columns <= len(text) else max(width // 2, 1)
    return textwrap.wrap(text, characters, break_on_hyphens=False) or [""]


def _element(tag: str, value: object) -> str:
    # A notebook takes text between dollar signs for a formula, unless an element separates them.
    return f"<{tag}>{escape(printable(value)).replace('$', '<span>$</span>')}</{tag}>"


class Table(NamedTuple):
    """`align` has "<" or ">" for each column, and is ">" where it runs out."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    align: str = "<"

    def lines(self, width: int, rule: str) -> Iterator[tuple[str, bool]]:
        """Each line, and whether it is a heading. The widest columns wrap to fit `width`."""
        rows = [[_one_line(cell) for cell in row] for row in (self.headings, *self.rows)]
        widths = [min(max(map(cell_len, column)), width) for column in zip(*rows, strict=True)]
        gutters, align = len(_GUTTER) * (len(widths) - 1), self.align.ljust(len(widths), ">")
        while sum(widths) + gutters > width:
            if not (wider := [at for at, room in enumerate(widths) if room > _LEAST_WIDTH]):
                break
            widths[max(wider, key=widths.__getitem__)] -= 1

        def pad(cell: str, room: int, side: str) -> str:
            return format(cell, f"{side}{max(room - cell_len(cell) + len(cell), 1)}")

        yield "", False
        if self.title:
            yield from ((line, True) for line in _wrap(_one_line(self.title), width))
        for row in rows:
            for cells in itertools.zip_longest(*map(_wrap, row, widths), fillvalue=""):
                yield _GUTTER.join(map(pad, cells, widths, align)).rstrip(), row is rows[0]
            if row is rows[0]:
                yield rule * (sum(widths) + gutters), False

    def html(self) -> str:
        head = "".join(_element("th", heading) for heading in self.headings)
        rows = ("".join(_element("td", cell) for cell in row) for row in self.rows)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        # Notebooks style pandas's class to suit their theme.
        table = f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody>'
        return f"<p>{_element('b', self.title)}</p>{table}</table>"


class Text(str):
    """Text that a prompt or a notebook shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


@dataclass
class Summary:
    """A result's findings, tables and notes.

    A result that has a page extends this class with the figures from which the tables were made.

    Attributes:
        parts: Sentences and tables, in reading order. Empty ones are not shown.
        warnings: What to know before relying on the result. They come first in every output.
        causes: The doubtful series, by the flag that makes them so. They come next.
    """

    parts: list[str | Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    causes: dict[Flag, list[Hashable]] = field(default_factory=dict)

    def add(self, *parts: str | Table) -> None:
        self.parts += parts

    def _body(self, most_names: int) -> list[str | Table]:
        rows = [
            (flag.title, some_names(names, most_names), flag.advice.format_map(Fields()))
            for flag, names in self.causes.items()
        ]
        count = len(set().union(*self.causes.values()))
        title = f"Doubtful: do not rely on the results for {count:,} series"
        parts = [Table(title, ("Why", "Series", ""), rows, "<<<"), *self.parts]
        return [part for part in parts if (part.rows if isinstance(part, Table) else part)]

    def lines(self, width: int, rule: str = "-", most_names: int = 5) -> Iterator[tuple[str, bool]]:
        """Everything but the warnings as lines of text, each with whether it is a heading."""
        for part in self._body(most_names):
            if isinstance(part, Table):
                yield from part.lines(width, rule)
            else:
                yield from ((line, False) for line in _wrap(_one_line(part), width))

    def text(self) -> str:
        body = "\n".join(line for line, _ in self.lines(_TEXT_WIDTH))
        warnings = (
            textwrap.fill(f"Warning: {printable(one)}", _TEXT_WIDTH) for one in self.warnings
        )
        return Text("\n\n".join([*warnings, body]))

    def html(self) -> str:
        parts = [f"<p><b>Warning:</b> {_element('span', one)}</p>" for one in self.warnings]
        for part in self._body(5):
            parts.append(part.html() if isinstance(part, Table) else _element("p", part))
        return f'<div style="max-width:60em;overflow-x:auto">{"".join(parts)}</div>'
