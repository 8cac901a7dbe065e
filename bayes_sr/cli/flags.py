"""Declare flags briefly, and let commands share groups of them.

Typer wants every flag as a parameter of the command's function. `with_groups` spreads the fields of
dataclass parameters into that signature, and gathers them again when the command runs.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, field, fields, is_dataclass
from typing import Annotated, Any, TypeAlias, cast

import typer
from typer.core import TyperCommand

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


def _parameter(name: str, kind: Any, declared: object, heading: str) -> inspect.Parameter:
    if isinstance(declared, Field):
        words = name.replace("_", "-")
        names = f"--{words}/--no-{words}" if kind == bool | None else f"--{words}"
        panel = _HEADINGS[0] if name in _COMMON else heading
        kind = Annotated[
            kind, typer.Option(names, show_default=False, rich_help_panel=panel, **declared.metadata)
        ]
        declared = declared.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=declared, annotation=kind)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    declared = inspect.signature(command).parameters
    parameters = []
    groups = {name: cast(type, p.annotation) for name, p in declared.items() if is_dataclass(p.annotation)}
    for name, p in declared.items():
        own = (
            [(f.name, f.type, f, getattr(groups[name], "HEADING", "")) for f in fields(groups[name])]
            if name in groups
            else [(name, p.annotation, p.default, _HEADINGS[1])]
        )
        parameters += [_parameter(*each) for each in own]

    def spread(**values: object) -> None:
        gathered = {
            name: group(**{f.name: values.pop(f.name) for f in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    spread.__name__ = command.__name__
    spread.__doc__ = command.__doc__
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
