"""Reading the page as a person would."""

import re

import numpy as np
import pandas as pd

_READ_TABLE = """table => {
  const text = cell => cell.textContent.trim().replaceAll("\\u00a0", " ");
  return [...table.rows].map(row => [...row.cells].map(text));
}"""


def names(page):
    return page.locator("#listing tbody tr:visible th").all_text_contents()


def table_of(page, selector):
    """The first such table's text, by its headings, with its first column as the index."""
    headings, *rows = page.locator(selector).first.evaluate(_READ_TABLE)
    return pd.DataFrame(rows, columns=headings).set_index(headings[0])


def figure(text):
    return float(re.sub("[,%]", "", text).replace("\u2212", "-")) / (100 if "%" in text else 1)


def plotted(page, kind, selector, log=False):
    """A path's points in data units, found from the labelled ticks as a reader would."""
    plot = page.locator(f'[data-figure="{kind}"]')
    path = plot.locator(selector).last.get_attribute("d")
    pixels = np.array(re.findall(r"[ML](-?[\d.]+),(-?[\d.]+)", path), float).T
    read = "(ticks, axis) => ticks.map(tick => [tick.getAttribute(axis), tick.textContent])"
    found = []
    for row, (axis, anchor, offset) in zip(
        pixels, [("x", "middle", 0), ("y", "end", 4)], strict=True
    ):
        ticks = plot.locator(f'text[text-anchor="{anchor}"]:not([class])').evaluate_all(read, axis)
        if "-" in ticks[0][1]:
            values = [pd.Timestamp(label).timestamp() for _, label in ticks]
        else:
            values = [figure(label) for _, label in ticks]
        places = [float(place) - offset for place, _ in ticks]
        line = np.polyval(np.polyfit(places, np.log(values) if log else values, 1), row)
        found.append(np.exp(line) if log else line)
    return found
