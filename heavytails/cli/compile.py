"""`heavytails compile`."""

import os
import subprocess
import sys

import click

from . import options as shared
from .terminal import say


@click.command("compile")
@shared.default_families_option
@shared.flag_option(
    "--portable", "Compile for any recent processor of this architecture, as for a container image."
)
@shared.local_options
def compile_command(families: list[str], portable: bool) -> None:
    """Compile the kernels now, so that no later run waits.

    This covers the families, and the filters, backtests and diagnostics.
    """
    meta = click.get_current_context().meta
    jobs, quiet = meta["jobs"], meta["quiet"]
    if portable:
        from heavytails_kernels.jit.processors import PORTABLE_ENVIRONMENT, runs_portable_code

        if not runs_portable_code():
            raise click.ClickException("--portable needs a processor with AVX2 to compile on.")
        # Numba settles on a processor as it is imported, so this takes a new process.
        flags = [f"--families={','.join(families)}", f"--jobs={jobs}", *["--quiet"] * quiet]
        command = [sys.executable, "-m", "heavytails", "compile", *flags]
        sys.exit(subprocess.call(command, env=os.environ | PORTABLE_ENVIRONMENT))

    from heavytails_kernels.jit import cache

    from .warm_up import compile_everything

    failed_before = len(cache.failures)
    folder = compile_everything(families, jobs, False if quiet else None)
    if folder is None or cache.failures[failed_before:]:
        cause = "".join(f" ({failure})" for failure in cache.failures[-1:])
        raise click.ClickException(
            f"The kernels could not be kept{cause}. Set NUMBA_CACHE_DIR to a folder that can be "
            "written to and has room, here and wherever heavytails runs."
        )
    say(f"The kernels of {', '.join(families)} are ready, under {folder}.")
