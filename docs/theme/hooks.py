"""What the site adds to docs/: the README, the API reference, and typeset formulas."""

import html
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import heavytails

ROOT = Path(__file__).parents[2]
DATA_NOTE = "heavytails/io/data/README.md"
PREFACE = "Names and examples are as after `import heavytails as ht`."
DESCRIBED = (FunctionType, classmethod, staticmethod, property, cached_property)

# Each page of the reference has a title, and the folders whose public names it shows, in order.
REFERENCE = {
    "fitting": ("fitting", ["fitting"]),
    "distributions": ("distributions", ["core", "families"]),
    "risk": ("risk", ["volatility", "backtesting", "tails", "portfolios"]),
    "diagnostics": ("diagnostics", ["diagnostics"]),
    "plots": ("plots and the report", ["plots", "report"]),
    "files": ("files, limits and errors", ["io", "limits", "errors"]),
}


def public(module: ModuleType) -> Iterator[tuple[str, Any]]:
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value
        else:
            yield f"{type(value).__module__}.{type(value).__name__}", type(value)


def members(cls: type, shown: list[Any]) -> list[str]:
    """The documented methods and properties of a class, less those that a public base shows."""
    covered = {owner for base in cls.__mro__[1:] if base in shown for owner in base.__mro__}
    names = (
        name
        for owner in cls.__mro__
        if owner not in covered and owner.__module__.startswith("heavytails")
        for name, member in vars(owner).items()
        if name[0] != "_" and isinstance(member, DESCRIBED) and member.__doc__
    )
    return list(dict.fromkeys(names))


def reference() -> dict[str, str]:
    objects = dict(public(heavytails))
    sections = {folder: [] for _, folders in REFERENCE.values() for folder in folders}
    for path, value in sorted(objects.items(), key=lambda item: inspect.isclass(item[1])):
        options = f"heading: {path.removeprefix('heavytails.')}"
        if inspect.isclass(value):
            names = members(value, list(objects.values())) or "false"
            options += f", members: {names}, inherited_members: {names}"
            # Users make only distributions and filters, so only those show a constructor.
            options += f", merge_init_into_class: {'Args:' in value.__doc__}"
        entry = f"::: {path}\n    options: {{{options}}}"
        sections[value.__module__.split(".")[1]].append(entry)
    pages = {}
    for name, (title, folders) in REFERENCE.items():
        entries = [entry for folder in folders for entry in sections[folder]]
        pages[f"reference/{name}.md"] = "\n\n".join([f"# API: {title}", PREFACE, *entries])
    return pages


def on_files(files: Files, config: Any) -> None:
    pages = {
        "index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "]("),
        "example-data.md": (ROOT / DATA_NOTE).read_text("utf-8"),
        **reference(),
    }
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))


def typeset(tex: str, display: str = "inline") -> str:
    """MathML, which needs no script. The converter leaves no space about a function's name."""
    return convert(re.sub(r"(\\(?:ln|tan|arctan))\b", r"\\,\1\\,", tex), display=display)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Formulas are written as GitHub reads them: blocks here, and inline ones below."""
    markdown = re.sub(rf"\]\((\.\./)?{DATA_NOTE}\)", "](example-data.md)", markdown)
    return re.sub(
        r"^```math\n(.*?)\n```",
        lambda found: f'<div class="formula">{typeset(found[1], "block")}</div>',
        markdown,
        flags=re.MULTILINE | re.DOTALL,
    )


def on_page_content(content: str, **_: Any) -> str:
    content = re.sub(r"<code>[^<]*", lambda code: code[0].replace("\\|", "|"), content)  # Tables.
    return re.sub(r"\$<code>([^<]*)</code>\$", lambda tex: typeset(html.unescape(tex[1])), content)
