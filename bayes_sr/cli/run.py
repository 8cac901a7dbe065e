"""`bayes-sr run`: the analysis that a file describes."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_sr.cli import analysis_file, console, parsing
from bayes_sr.cli.advice import advice
from bayes_sr.cli.demo import demo
from bayes_sr.cli.fit import fit
from bayes_sr.cli.flags import built, flag
from bayes_sr.cli.meta import meta
from bayes_sr.cli.mle import mle
from bayes_sr.cli.project import project
from bayes_sr.computer.portable import command_line
from bayes_sr.errors import InputError, unknown
from bayes_sr.messages import say

_ANALYSES = {command.__name__: command for command in (fit, advice, project, meta, mle, demo)}


def run(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An analysis.toml, or its folder.")],
    out: Path | None = flag("FOLDER", "Write the results here."),
) -> None:
    """Repeat an analysis from its analysis.toml, which you may edit or write yourself.

    \b
      bayes-sr run results/analysis.toml --out again
    """
    if file.is_dir():
        file = file / analysis_file.NAME
    options = analysis_file.read(file)
    if "command" not in options:
        raise InputError(f'{file} does not say which command to run. Add a line such as command = "fit".')
    name = str(options.pop("command"))
    if name not in _ANALYSES:
        raise InputError(f"{file}: {unknown('command', name, _ANALYSES)}")
    record = options.pop("record", {})
    if not isinstance(record, dict):
        raise InputError(f"{file}: `record` is for bayes-sr to write. Remove that line.")
    if options.pop("scheduler", None):
        # A cluster can run code in whoever connects to it.
        say(f"The cluster that {file.name} names is not used: the stocks are fitted on this computer.")
    if out:
        options.pop("out", None)

    command = built(_ANALYSES[name])
    words = analysis_file.words_of(_ANALYSES[name], options, file)
    if out:
        words += ["--out", str(out)]
    console.words[:] = [name, *words]
    try:
        context = command.make_context(name, words)
    except typer.BadParameter as error:
        raise InputError(f"{file}: {error.format_message()}") from None
    if any(map(parsing.is_own_curve, context.params.get("curve") or ())):
        raise InputError(
            f"{file} names a curve in a Python file, and nothing that an analysis file names is ever run. "
            f"If you trust that code, give the command yourself:\n{command_line('bayes-sr', *console.words)}"
        )
    console.repeats = file, record
    with context:
        command.invoke(context)
