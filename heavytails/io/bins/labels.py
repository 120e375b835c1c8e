"""Bins written out in words, such as "Under $5,000" or "5,000 to 9,999"."""

import re

from ..cells.numbers import is_number, parse_number

_BELOW = re.compile(
    r"(?:under|below|less than|lower than|up to|at most|<=?|\u2264)\s*(?P<first>.+)"
    r"|(?P<last>.+?)\s*(?:or|and|&) (?:less|under|below|lower)",
    re.IGNORECASE,
)
_ABOVE = re.compile(
    r"(?:over|above|more than|greater than|at least|>=?|\u2265)\s*(?P<first>.+)"
    r"|(?P<last>.+?)\s*(?:\+|plus|(?:or|and|&) (?:more|over|above|up|higher))",
    re.IGNORECASE,
)
_BETWEEN = re.compile(
    r"\s+(?:(?:to|and|but) (?:under|below|less than)|up to|to|under)\s+|[-\u2013\u2014]<?|\.\.+",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"[\[(](.+?)(?:, |;)(.+)[\])]|[\[(]([^,]+),([^,]+)[\])]")
_TOTAL = re.compile(r"(?:grand |sub)?total\b.*|all\b.*|sum", re.IGNORECASE)
_OPEN = re.compile(
    r"(?:(?:or|and|&) )?(?:more|over|above|up|less|under|below)|open|\+", re.IGNORECASE
)


def is_open(cell: str) -> bool:
    """Whether a cell in a column of edges says in words that there is no edge."""
    return bool(_OPEN.fullmatch(cell.strip(" .")))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label.strip(" .:")))


def split_label(label: str) -> tuple[str, str] | None:
    """The texts of a bin's two ends, with "" for an open one; None if it is no bin."""
    label = " ".join(label.split()).rstrip(" .")
    candidates = []
    if match := _INTERVAL.fullmatch(label):
        candidates.append((match[1] or match[3], match[2] or match[4]))
    if match := _BELOW.fullmatch(label):
        candidates.append(("", match["first"] or match["last"]))
    if match := _ABOVE.fullmatch(label):
        candidates.append((match["first"] or match["last"], ""))
    joints = (joint for joint in _BETWEEN.finditer(label) if 0 < joint.start() < len(label) - 1)
    candidates += [(label[: joint.start()], label[joint.end() :]) for joint in joints]
    for low, high in candidates:
        ends = low.strip(), high.strip()
        if any(ends) and all(is_number(end) for end in ends if end):
            return _with_shared_unit(*ends)
    return None


def _with_shared_unit(low: str, high: str) -> tuple[str, str]:
    """Copy the upper edge's unit to the lower, as in "1-2%" and "25-50k" but not in "500-1k"."""
    if not low[-1:].isdigit() or not high.endswith(("%", "k", "K", "M", "B")):
        return low, high
    first, last = parse_number(low), parse_number(high[:-1].strip())
    is_shared = high[-1] == "%" or (first is not None and last is not None and first < last)
    return (low + high[-1] if is_shared else low), high
