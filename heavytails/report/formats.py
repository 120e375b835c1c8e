"""How the page writes numbers."""

import math
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from ..core import summary

_DASH, _MINUS, _INFINITY = "\u2013", "\u2212", "\u221e"


def number(value: float, spec: str = ".4g") -> str:
    """With a true minus sign, and a dash where there is no number."""
    if math.isnan(value):
        return _DASH
    if math.isinf(value):
        return _INFINITY if value > 0.0 else _MINUS + _INFINITY
    text = format(value, spec)
    if not text.startswith("-"):
        return text
    return _MINUS + text[1:] if text.strip("-0.%") else text[1:]


def pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, ".3f")


def _percentage(value: float) -> str:
    """Two decimals, or up to six if the first two digits need them, as a pegged rate's do."""
    small = 0.0 < abs(value) < 0.001
    return number(value, f".{min(-1 - math.floor(math.log10(abs(value))), 6) if small else 2}%")


def filters(percent: bool) -> dict[str, Callable[..., Any]]:
    """The templates' filters. `amount` is for whatever has the data's unit."""
    return {
        "number": number,
        "whole": lambda value: number(value, ",.0f"),
        "share": lambda value: number(value, ".0%"),
        "rate": lambda value: number(value, ".2%"),
        "amount": _percentage if percent else number,
        "level": summary.percent,
        "pvalue": pvalue,
        "address": lambda text: quote(text, safe=""),
        "key": lambda value: f"{value:.7g}",
    }
