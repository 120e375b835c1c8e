"""Prints every recorded figure beside its target when the run ends."""

from typing import Any

from .harness import RESULTS


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if not RESULTS:
        return
    terminalreporter.section("results and targets")
    width = max(len(result.name) for result in RESULTS)
    for result in RESULTS:
        sign = "<=" if result.at_most else ">="
        target = "" if result.target is None else f"{sign} {result.target:g}"
        terminalreporter.line(
            f"{result.name:<{width}} {float(f'{result.value:.3g}'):>8g} {target:<8} "
            f"{result.verdict:<6} {result.detail}"
        )
