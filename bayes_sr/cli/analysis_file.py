"""analysis.toml: a command's options as a file, and the way back to the command's words.

The options are taken from the command's own declarations. Beside them stand `command` and `record`.
"""

import json
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Option, options_of
from bayes_sr.errors import InputError, unknown
from bayes_sr.words import wrapped

NAME = "analysis.toml"
MARK = "# Written by bayes-sr."
_OPENING = f"""{MARK} To repeat the analysis: bayes-sr run {NAME} --out FOLDER
# Each key is a flag of the command. A relative path starts from this file's folder."""


def text_of(
    command: Callable[..., None], values: Mapping[str, Any], record: Mapping[str, Any], folder: Path
) -> str:
    """The file for `folder`. It has no [tables], so a line that a user adds at its end is an option."""
    lines = [_OPENING, "", f"command = {_toml(command.__name__)}"]
    not_given = []
    for option in options_of(command):
        value = values[option.name]
        if option.name == "out":
            continue
        if value is None or (option.may_repeat and not value):
            not_given.append(option.name)
        elif option.may_repeat:
            lines.append(f"{option.name} = {_toml([_saved(option, one, folder) for one in value])}")
        else:
            lines.append(f"{option.name} = {_toml(_saved(option, value, folder))}")
    if not_given:
        lines += ["", *wrapped(f"# Left to their defaults: {', '.join(not_given)}.", indent="# ")]
    lines += ["", "# What this run used. A later run says where it differs."]
    for name, value in record.items():
        if isinstance(value, Mapping):
            lines += [f"record.{name}.{_toml(key)} = {_toml(item)}" for key, item in value.items()]
        else:
            lines.append(f"record.{name} = {_toml(value)}")
    return "\n".join([*lines, ""])


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _saved(option: Option, value: Any, folder: Path) -> object:
    if _names_a_file(option, str(value)):
        return seen_from(folder, Path(value))
    if isinstance(value, tuple):  # A first and a last.
        return f"{value[0]}-{value[1]}"
    return value


def _names_a_file(option: Option, text: str) -> bool:
    if option.name == "prior":
        return parsing.is_saved_prior(text)
    if option.name == "curve":
        return parsing.is_own_curve(text)
    return option.is_path


def seen_from(folder: Path, path: Path) -> str:
    """A path that was given in full stays so. Any other is made relative, so that a project can be moved."""
    path = path.expanduser()
    return path.as_posix() if path.is_absolute() else _relative(path, folder)


def _relative(path: Path, folder: Path) -> str:
    full = path.parent.resolve() / path.name  # A linked file keeps its name, which may name the stock.
    if full.drive != folder.resolve().drive:
        return full.as_posix()
    return Path(os.path.relpath(full, folder.resolve())).as_posix()


def found_from(folder: Path, text: str) -> str:
    """The inverse of `seen_from`."""
    path = Path(text).expanduser()
    return text if path.is_absolute() else _relative(folder / path, Path.cwd())


def read(path: Path) -> dict[str, Any]:
    from bayes_sr.data.formats import files

    text, _ = files.decode(files.read_bytes(path), str(path))
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each option as key = value, once, with text in quotes "
            "and with / between folders."
        ) from None
    options = {key.replace("-", "_"): value for key, value in content.items()}
    if len(options) < len(content):
        raise InputError(f"{path} has an option twice, once with - and once with _. Keep one.")
    return options


def words_of(command: Callable[..., None], values: Mapping[str, Any], path: Path) -> list[str]:
    """What would be typed after the command's name, from the present working folder."""
    declared = {option.name: option for option in options_of(command)}
    words = []
    for name, value in values.items():
        if name not in declared:
            raise InputError(f"{path}: {unknown('key', name, sorted(declared))}")
        option = declared[name]
        if option.is_switch:
            if not isinstance(value, bool):
                raise InputError(f"{path}: {name} must be true or false, without quotes; got {value!r}.")
            words += option.flags[:1] if value else option.flags[1:]
            continue
        for text in _each(value, option.may_repeat):
            if _names_a_file(option, text):
                text = found_from(path.parent, text)
            words += [text] if option.is_argument else [option.flags[0], text]
    return words


def _each(value: object, may_repeat: bool) -> Iterator[str]:
    """The text after each repeat of a flag."""
    if may_repeat and isinstance(value, dict):
        yield from (f"{name}={_typed(item)}" for name, item in value.items())
    elif may_repeat and isinstance(value, list):
        yield from map(_typed, value)
    else:
        yield _typed(value)


def _typed(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_typed, value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)
