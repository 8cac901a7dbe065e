"""The files that a run reads and writes, so that its folder can say what the results rest on."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Ledger:
    read: dict[Path, str] = field(default_factory=dict)
    """Each with its checksum."""
    written: set[Path] = field(default_factory=set)
    """With their links resolved."""


_open: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def kept() -> Iterator[Ledger]:
    ledger = Ledger()
    token = _open.set(ledger)
    try:
        yield ledger
    finally:
        _open.reset(token)


def current() -> Ledger | None:
    return _open.get()


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def note_read(path: str | os.PathLike[str]) -> None:
    """A pipe is left out, since it can be read only once."""
    ledger = current()
    path = Path(path)
    if ledger and path not in ledger.read and path.is_file():
        ledger.read[path] = checksum(path)


def note_written(path: str | os.PathLike[str]) -> None:
    if ledger := current():
        ledger.written.add(Path(path).resolve())
