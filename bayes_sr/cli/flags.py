"""Lets commands share groups of flags.

Typer wants every flag as a parameter of the command's function. `with_groups` spreads the fields of
dataclass parameters into that signature, and gathers them again when the command runs.
"""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import typer

from bayes_sr.errors import InputError


def option(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False, **more)


def given(group: Any) -> dict[str, Any]:
    """The flags of a group that the user set, so that the library's own defaults apply to the rest."""
    values = {item.name: getattr(group, item.name) for item in fields(group)}
    return {
        item.name: values[item.name]
        for item in fields(group)
        if values[item.name] not in (None, []) and values[item.name] is not item.default
    }


def refuse(flags: dict[str, Any], reason: str) -> None:
    """Stop if any of these flags was given, since it would be ignored."""
    for name, value in flags.items():
        if value is not None and value is not False and value != []:
            raise InputError(f"--{name.replace('_', '-')} {reason}.")


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    parameters = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            for item in fields(parameter.annotation):
                assert item.default is not MISSING
                parameters.append(
                    inspect.Parameter(
                        item.name, parameter.KEYWORD_ONLY, default=item.default, annotation=item.type
                    )
                )
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    def spread(**values: Any) -> None:
        gathered = {
            name: group(**{item.name: values.pop(item.name) for item in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    spread.__name__, spread.__doc__ = command.__name__, command.__doc__
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
