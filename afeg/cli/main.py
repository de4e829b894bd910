"""The ``afeg`` command."""

import functools
import gc
import os
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from afeg import __version__
from afeg.cli.compare import compare_command
from afeg.cli.demo import demo_command
from afeg.cli.evaluate import evaluate_command
from afeg.cli.fit import fit_command
from afeg.cli.inspecting import inspect_command
from afeg.cli.next import next_command
from afeg.cli.options import with_groups
from afeg.cli.query import query_command
from afeg.cli.recover import recover_command
from afeg.cli.reproduce import reproduce_command
from afeg.cli.serve import serve_command
from afeg.cli.terminal import set_up_streams, tell
from afeg.cli.warm_up import collect_garbage_rarely, compiling_aloud
from runtime.errors import AfegError

BAD_INPUT, INTERRUPTED = 2, 130
POLICY_COMMANDS = {
    command.__name__ for command in (demo_command, serve_command, next_command, evaluate_command, reproduce_command)
}

# A traceback with local variables would print health data.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"afeg {__version__}")
        raise typer.Exit


@app.callback()
def _afeg(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", metavar="", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Whom to test next, when test kits are scarce and people are reached through their contacts.

    Start with `afeg demo`, or with `afeg serve` for a page in your browser. Your data stays on your machines.
    """


def _tell_error(error: AfegError) -> None:
    """The reader is imported only if it has already run."""
    if questions := getattr(error, "questions", ()):
        from afeg.cli.asking import tell_questions

        tell_questions(questions)
    else:
        tell(f"Error: {error}")


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turns bad input into a message and exit status 2, and warnings into plain lines, each shown once."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        tell_once = functools.cache(tell)
        try:
            with warnings.catch_warnings(), compiling_aloud(command.__name__ in POLICY_COMMANDS):
                warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
                command(**arguments)
        except AfegError as error:
            _tell_error(error)
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            tell("Error: this machine ran out of memory. Use fewer covariates, runs or workers, or split the survey.")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            tell("Interrupted. Earlier outputs are unchanged.")
            raise typer.Exit(INTERRUPTED) from None

    return guarded


for _command in (
    demo_command,
    serve_command,
    inspect_command,
    fit_command,
    compare_command,
    next_command,
    evaluate_command,
    query_command,
    reproduce_command,
    recover_command,
):
    app.command(_command.__name__.removesuffix("_command"))(_guarded(with_groups(_command)))


def main() -> None:
    # The matrices are small, and idle BLAS threads would take cores from the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_rarely()
    set_up_streams()
    try:
        app(prog_name="afeg")
    finally:
        gc.freeze()  # or Python would search every object for cycles, several times, on its way out
