"""Filling a template, and writing it with its styles and scripts as one file."""

import base64
import hashlib
import math
import re
from collections.abc import Sequence
from importlib import resources
from typing import Any

from .. import __version__
from ..errors import import_extra
from ..io.atomic import PathLike, written_whole
from . import formats

_INDENTATION = re.compile(r"^ +", re.MULTILINE)


def require_jinja() -> Any:
    return import_extra("jinja2", "plot", "The HTML report")


def _resource(folder: str, name: str) -> str:
    return (resources.files(__package__) / folder / name).read_text(encoding="utf-8")


def write_page(
    path: PathLike, template: str, scripts: Sequence[str], context: Any, percent: bool = False
) -> None:
    """With `percent`, amounts in the data's unit are shown as percentages."""
    jinja = require_jinja()
    environment = jinja.Environment(
        loader=jinja.FunctionLoader(
            lambda name: _INDENTATION.sub("", _resource("templates", name))
        ),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja.StrictUndefined,
    )
    environment.filters |= formats.filters(percent)
    environment.globals |= {"version": __version__, "nan": math.nan, "inf": math.inf}
    environment.tests |= {"finite": math.isfinite, "unbounded": lambda values: math.inf in values}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "".join(_resource("assets", name) for name in scripts)
    # The page's content policy lets this script alone run, and lets nothing be fetched.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assets = {"script": script, "script_hash": digest, "style": _resource("assets", "style.css")}
    with (
        written_whole(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file,
    ):
        file.writelines(environment.get_template(template).generate(context | assets))
