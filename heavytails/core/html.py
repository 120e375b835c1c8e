"""Pieces of a notebook's display. Every name and message is escaped, so it stays text."""

from collections.abc import Iterable, Sequence
from html import escape


def _text(value: object) -> str:
    # A notebook takes text between dollar signs for a formula, unless an element parts them.
    return escape(str(value)).replace("$", "<span>$</span>")


def html_paragraph(text: str, lead: str = "") -> str:
    bold = f"<b>{_text(lead)}</b> " if lead else ""
    return f'<p style="max-width:48em">{bold}{_text(text)}</p>' if text or lead else ""


def html_table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    # Notebooks style pandas's class to suit their theme.
    head = f'<table class="dataframe"><thead>{line("th", headings)}</thead>'
    return f"{head}<tbody>{body}</tbody></table>"
