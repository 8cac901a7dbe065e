"""An option is written once in a message, and worded for whoever reads it.

`<ar1=True>` is `ar1=True` in Python and `--ar1` on the command line, and `<lag=>` is `lag=` or `--lag`.
Where a flag is named otherwise than its argument, the function comes first: `<project.years=>`.
"""

import ast
import re
from contextvars import ContextVar

from bayes_sr.computer.portable import command_line

_OPTION = re.compile(r"<(?P<option>(?:[a-z_]+\.)?(?P<name>[a-z]\w*))=(?P<value>[^<>]*)>")
_RENAMED = {
    "covariates": "covariate",
    "capacity_covariates": "capacity-covariate",
    "priors": "prior",
    "curves": "curve",
    "client": "scheduler",
    "current.spawners": "current_spawners",
    "current.spawners_cv": "current_spawners_cv",
    "current.f": "current_f",
    "new_stock.size": "new_size",
    "performance.years": "performance_years",
    "rules": "rule",
    "project.years": "horizon",
    "read_ages.columns": "age_column",
    "read_ages.where": "ages_where",
}
command_flags: ContextVar[frozenset[str] | None] = ContextVar("command_flags", default=None)
"""The flags of the command that is running, so that no remedy names another."""


def spelled(text: str, flags: bool = False) -> str:
    """With its options as Python's arguments, or as the command's flags."""
    return _OPTION.sub(_as_flag if flags else r"\g<name>=\g<value>", text)


def for_the_caller(text: str) -> str:
    """For text that is kept as it is: with flags if a command is running."""
    return spelled(text, flags=command_flags.get() is not None)


def names_an_option(text: str) -> bool:
    return bool(_OPTION.search(text))


def on_offer(remedy: str) -> str:
    """Without any sentence that names an option which the running command lacks."""
    offered = command_flags.get()
    if offered is None:
        return remedy
    sentences = re.split(r"(?<=\.) (?=[A-Z])", remedy)
    return " ".join(one for one in sentences if offered.issuperset(map(_flag, _OPTION.finditer(one))))


def _flag(option: re.Match[str]) -> str:
    name = _RENAMED.get(option["option"], option["name"]).replace("_", "-")
    return f"--no-{name}" if option["value"] == "False" else f"--{name}"


def _as_flag(option: re.Match[str]) -> str:
    if option["value"] in ("", "True", "False"):
        return _flag(option)
    return " ".join(command_line(_flag(option), word) for word in _as_typed(option["value"]))


def _as_typed(value: str) -> list[str]:
    """A Python value as it is typed after a flag, or after each of its repeats."""
    if not value.startswith(("'", '"', "[", "(", "{")):
        return [value]
    try:
        given = ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return [value]
    if isinstance(given, dict):
        return [f"{name}={wanted}" for name, wanted in given.items()]
    if isinstance(given, tuple):  # A span, such as the ages (3, 6).
        return ["-".join(map(str, given))]
    if isinstance(given, list) and not all(isinstance(item, str) for item in given):
        return [",".join(map(str, given))]
    return given if isinstance(given, list) else [str(given)]
