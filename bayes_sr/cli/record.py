"""What a run used, as analysis.toml records it, and where a later run differs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bayes_sr.cli.analysis_file import seen_from
from bayes_sr.storage.versions import versions


def record_of(inputs: Mapping[Path, str], folder: Path) -> dict[str, Any]:
    """`inputs` are the files that were read, each with its checksum."""
    libraries = versions()
    return {
        "version": libraries.pop("bayes_sr"),
        "libraries": ", ".join(f"{name} {version}" for name, version in libraries.items()),
        "sha256": {seen_from(folder, path): checksum for path, checksum in inputs.items()},
    }


def differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """A file that is written by hand has no record, and nothing differs from it."""
    if then.get("version", now["version"]) != now["version"]:
        yield f"the version was {then['version']}, and is now {now['version']}"
    libraries = str(then.get("libraries", now["libraries"])).split(", ")
    for before, after in zip(libraries, now["libraries"].split(", "), strict=False):
        if before != after:
            yield f"{before} is now {after}"
    if isinstance(then.get("sha256"), dict):
        yield from _of_inputs(then["sha256"], now["sha256"])


def _of_inputs(then: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    """A file that has only moved is the same input."""
    for path, checksum in now.items():
        if path in then and then[path] != checksum:
            yield f"{path} has changed"
        elif checksum not in then.values():
            yield f"{path} is a new input"
    for path, checksum in then.items():
        if path not in now and checksum not in now.values():
            yield f"{path} is no longer read"
