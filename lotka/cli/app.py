"""The `lotka` command. Its modules import the mathematics only when a command runs."""

import sys
import warnings
from typing import Annotated, Any

import typer

import lotka
from lotka.cli import (
    data,
    derive,
    evaluate,
    leslie,
    life_table,
    momentum,
    project,
    roots,
    verify,
    world,
)
from lotka.cli.help import Command, FormulaCommand
from lotka.cli.output import fail, tell
from lotka.errors import LotkaError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("momentum", cls=Command)(momentum.command)
app.command("life-table", cls=Command)(life_table.command)
app.command("eval", cls=FormulaCommand)(evaluate.command)
app.command("verify", cls=FormulaCommand)(verify.command)
app.command("derive", cls=FormulaCommand)(derive.command)
app.command("project", cls=Command)(project.command)
app.command("roots", cls=Command)(roots.command)
app.command("leslie", cls=Command)(leslie.command)
app.command("world", cls=Command)(world.command)
app.add_typer(data.app, name="data")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lotka {lotka.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Formal demography in continuous age, with proven digits and verified identities.

    Exit status: 0 done, 1 not proved, 2 bad input or a quantity that does not exist.
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"Warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake ends in a message, never in a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may lack Greek letters
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", lotka.LotkaWarning)
        warnings.showwarning = _show_warning
        try:
            # On Windows, Typer would take the * of a formula for a pattern of file names.
            app(arguments, prog_name="lotka", windows_expand_args=False)
        except LotkaError as error:
            fail(error)
