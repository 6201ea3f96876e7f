"""The command line: parse, call, print. Heavy libraries are imported inside the commands that need them."""

import logging
import sys
from typing import Annotated

import typer

from seriatim.cli import (
    bench,
    check,
    compare,
    discount,
    experience,
    explain,
    factors,
    generate,
    init,
    papers,
    process,
    report,
    run,
    tables,
    verify,
)
from seriatim.cli.quick_start import QuickGroup, QuickRun
from seriatim.errors import RejectsError, SeriatimError, StrictError
from seriatim.version import __version__

app = typer.Typer(
    cls=QuickGroup, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    *(init.init, run.run, check.check, explain.explain, compare.compare, discount.discount, experience.experience),
    *(report.report, verify.verify, generate.generate, tables.tables, factors.factors, bench.bench),
):
    app.command(cls=QuickRun if command is run.run else None)(command)
app.add_typer(papers.app, name="papers")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"seriatim {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Value group annuities and pensions, certificate by certificate, on generation tables.

    Start with: seriatim init DIR
    """


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), file=sys.stderr)


def main() -> None:
    leave = process.quick_exit()
    process.tune()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    log = logging.getLogger("seriatim")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    status: object = 0
    try:
        app(process.arguments(), prog_name="seriatim", windows_expand_args=False)
    except SystemExit as done:
        status = done.code
    except SeriatimError as error:
        print(f"Error: {error}", file=sys.stderr)
        status = 3 if isinstance(error, RejectsError | StrictError) else 2
    leave(status)
