"""Builds the command, and turns errors into plain lines on stderr.

Commands import the library inside their functions, so that `--help` starts at once.
"""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from bayes_sr._version import __version__
from bayes_sr.cli import console
from bayes_sr.cli.advice import advice
from bayes_sr.cli.demo import demo
from bayes_sr.cli.fit import fit
from bayes_sr.cli.flags import Grouped, with_groups
from bayes_sr.cli.meta import meta
from bayes_sr.cli.mle import mle
from bayes_sr.cli.project import project
from bayes_sr.cli.read import read
from bayes_sr.cli.run import run
from bayes_sr.computer.in_use import writing_the_rest_first
from bayes_sr.computer.portable import STAND_INS
from bayes_sr.errors import InputError
from bayes_sr.markup import spelled
from bayes_sr.messages import shown_by

_COMMANDS: list[Callable[..., None]] = [demo, read, fit, mle, meta, advice, project, run]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayes-sr {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian stock-recruitment analysis and fisheries reference points."""


def application(first_word: str = "") -> typer.Typer:
    """If the first word names a command, only that one is built, since they all take some time."""
    # With no markup mode, Typer prints help and usage errors as they are, without Rich.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    named = [command for command in _COMMANDS if command.__name__ == first_word]
    for command in named or _COMMANDS:
        app.command(cls=Grouped)(with_groups(command))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, for tools that look for it under that name."""
    if name == "app":
        return application()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _settle_in() -> None:
    """Settings that suit a process of our own, and that a library must not force on its user's."""
    # Collecting garbage as the libraries load, while models compile, and at exit is wasted work.
    gc.set_threshold(1_500_000)
    atexit.register(gc.freeze)
    # Our matrices are small. Threads that wait for more of them take the cores from the sampler.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(args: Sequence[str] | None = None) -> None:
    """Run the command and exit. Bad input gives one message and status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console's code page may lack a stock's letters, or the sign for infinity.
        sys.stdout.reconfigure(errors=STAND_INS)
    if args is None:  # Then the process was started for this command, and ends with it.
        _settle_in()
    console.words[:] = sys.argv[1:] if args is None else args
    console.shown.clear()
    console.held = None
    console.repeats = None
    try:
        with shown_by(console.display), writing_the_rest_first():
            app = application(*console.words[:1])
            app(args=list(console.words), prog_name="bayes-sr")
    except (InputError, OSError) as error:
        console.release()
        message = spelled(error.marked, flags=True) if isinstance(error, InputError) else str(error)
        if isinstance(error, OSError) and isinstance(error.filename, str | os.PathLike):
            message = f"{os.fspath(error.filename)}: {error.strerror}."
            if isinstance(error, PermissionError) and os.name == "nt":
                message += " If it is open in Excel or another program, close it."
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: There is not enough memory. Ask for fewer draws or replicates.", file=sys.stderr)
        sys.exit(2)
