"""Declare flags briefly, and let commands share groups of them.

Typer wants every flag as a parameter of the command's function. `with_groups` spreads the fields of
dataclass parameters into that signature, and gathers them again when the command runs.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, field, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias, cast, get_args, get_origin

import typer
from typer.core import TyperCommand

from bayes_sr.cli import console
from bayes_sr.computer import ledger
from bayes_sr.errors import InputError
from bayes_sr.findings import no_effect
from bayes_sr.markup import command_flags
from bayes_sr.messages import announce

Arguments: TypeAlias = dict[str, Any]
"""Keywords for a library call."""
_COMMON = ["ages", "survival", "lag", "out", "stock", "curve", "years", "fbar", "units", "seed", "verbose"]
"""In the order in which help lists them."""
_HEADINGS = "Common options", "Further options"


class Grouped(TyperCommand):
    """Lists its flags under headings, with the common ones first."""

    def invoke(self, ctx: Any) -> Any:
        flags = frozenset(
            name for parameter in self.params for name in (*parameter.opts, *parameter.secondary_opts)
        )
        token = command_flags.set(flags)
        try:
            return super().invoke(ctx)
        finally:
            command_flags.reset(token)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], _HEADINGS[0]: []}
        places = {name: place for place, name in enumerate(_COMMON)}
        for parameter in sorted(self.get_params(ctx), key=lambda p: places.get(p.name or "", len(places))):
            if record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or _HEADINGS[1]
                groups.setdefault(
                    "Arguments" if parameter.param_type_name == "argument" else heading, []
                ).append(record)
        for heading in sorted(filter(groups.get, groups), key=lambda heading: heading == _HEADINGS[1]):
            with formatter.section(heading):
                formatter.write_dl(groups[heading])


def flag(
    metavar: str, text: str, default: object = None, parser: Callable[[str], object] | None = None
) -> Any:
    """A flag, named after the field or parameter whose default this is."""
    return field(default=default, metadata={"metavar": metavar or None, "help": text, "parser": parser})


def switch(text: str, default: bool | None = False) -> Any:
    """A flag without a value. With a default of None, it has a --no- form too."""
    return flag("", text, default)


def given(group: Any) -> Arguments:
    """The flags of a group that the user set, so that the library's own defaults apply to the rest."""
    values = ((item, getattr(group, item.name)) for item in fields(group))
    return {
        item.name: value for item, value in values if value not in (None, []) and value is not item.default
    }


def refuse(flags: Mapping[str, object], reason: str) -> None:
    """Stop if any of these flags was given, since it would be ignored."""
    for name, value in flags.items():
        if value is not None and value is not False and value != []:
            raise InputError(f"--{name.replace('_', '-')} {reason}.")


def caution_if(given: object, name: str, why: str) -> None:
    """For a flag that has no effect, and that a release accepted."""
    if given:
        announce([no_effect(name, why)])


class Option(NamedTuple):
    """A command's flag or argument, as it is declared."""

    name: str
    kind: Any
    declared: object
    heading: str

    @property
    def is_argument(self) -> bool:
        return not isinstance(self.declared, Field)

    @property
    def is_switch(self) -> bool:
        return self.kind in (bool, bool | None)

    @property
    def is_path(self) -> bool:
        return Path in get_args(self.kind)

    @property
    def may_repeat(self) -> bool:
        return any(get_origin(kind) is list for kind in get_args(self.kind))

    @property
    def flags(self) -> list[str]:
        """With its --no- form, if it has one."""
        words = self.name.replace("_", "-")
        return [f"--{words}", f"--no-{words}"] if self.kind == bool | None else [f"--{words}"]


def options_of(command: Callable[..., None]) -> list[Option]:
    found = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if is_dataclass(kind):
            found += [Option(one.name, one.type, one, getattr(kind, "HEADING", "")) for one in fields(kind)]
        else:
            found.append(Option(name, kind, parameter.default, _HEADINGS[1]))
    return found


def _parameter(option: Option) -> inspect.Parameter:
    name, kind, declared, heading = option
    if isinstance(declared, Field):
        names = "/".join(option.flags)
        panel = _HEADINGS[0] if name in _COMMON else heading
        kind = Annotated[
            kind, typer.Option(names, show_default=False, rich_help_panel=panel, **declared.metadata)
        ]
        declared = declared.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=declared, annotation=kind)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    declared = inspect.signature(command).parameters
    groups = {name: cast(type, p.annotation) for name, p in declared.items() if is_dataclass(p.annotation)}
    parameters = list(map(_parameter, options_of(command)))

    def spread(**values: object) -> None:
        console.command = command
        console.options = dict(values)
        gathered = {
            name: group(**{f.name: values.pop(f.name) for f in fields(group)})
            for name, group in groups.items()
        }
        with ledger.kept():
            command(**values, **gathered)

    spread.__name__ = command.__name__
    spread.__doc__ = command.__doc__
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def built(command: Callable[..., None]) -> Any:
    """One command alone, ready to take words."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(cls=Grouped)(with_groups(command))
    return typer.main.get_command(app)
