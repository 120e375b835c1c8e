"""The `heavytails` command: finds a subcommand, and turns a user's mistake into one message."""

import atexit
import gc
import importlib
import os
import sys
from typing import Any

import click

from .. import __version__
from ..errors import DataError, MissingExtraError, printable

# Command NAME is `NAME_command` in the module of that name.
_COMMANDS = ("fit", "report", "backtest", "tails", "portfolio", "families", "compile")

_INTERRUPTED = 130


def _collect_seldom(context: click.Context) -> None:
    """Run the garbage collector less often, until the command ends.

    A short run is mostly imports, whose objects are never freed, and the collector would spend a
    fifth of the time on them.
    """
    thresholds = gc.get_threshold()
    context.call_on_close(lambda: gc.set_threshold(*thresholds))
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # Python would search those objects again as it exits.


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            if os.path.exists(name) and not context.resilient_parsing:
                context.fail(f"A command comes before the file, as in: heavytails fit {name}")
            return None
        module = importlib.import_module(f".{name}", __package__)
        command: click.Command = getattr(module, f"{name}_command")
        return command

    def invoke(self, context: click.Context) -> Any:
        _collect_seldom(context)
        try:
            return super().invoke(context)
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone.
        except (DataError, MissingExtraError, OSError) as error:
            raise click.ClickException(printable(error)) from error
        except MemoryError as error:
            raise click.ClickException(
                "Out of memory. Fit fewer series at a time, with --columns."
            ) from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted. No output file was left half written.", err=True)
            context.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="heavytails")
def main() -> None:
    """Fit peaked, skewed, heavy-tailed distributions to many return series at once.

    Try: heavytails fit --example
    """
    if hasattr(sys.stdout, "reconfigure"):  # A name that the terminal cannot show stops nothing.
        sys.stdout.reconfigure(errors="backslashreplace")
