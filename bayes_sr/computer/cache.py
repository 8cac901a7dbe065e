"""Compiled kernels and traced formulas on disk. Whatever goes wrong here only means making them again."""

import contextlib
import hashlib
import json
import os
import re
import secrets
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import platformdirs

_OFF = ("off", "0", "no", "false", "none")
_OURS = re.compile(r"[0-9a-f]{64}\.(kernel|formula|[0-9a-f]{16}\.tmp)")


def _own_code(package: Path) -> str:
    """A digest of the path and text of every Python file in the package; blank if they cannot be read.

    A stored kernel is found without building its model, so any code that might build one must be in its key.
    """
    files = []
    try:
        for folder, _, names in os.walk(package):
            inner = Path(folder).relative_to(package).as_posix()
            for name in names:
                if name.endswith(".py"):
                    with open(os.path.join(folder, name), "rb") as file:
                        files.append((inner, name, hashlib.sha256(file.read()).hexdigest()))
    except OSError:
        return ""
    if not files:
        return ""
    return hashlib.sha256(json.dumps(sorted(files)).encode()).hexdigest()


OWN_CODE = _own_code(Path(__file__).parents[1])  # Now, since the files may change while this process runs.


@cache
def version_of(library: str) -> str:
    """Found without importing it."""
    return metadata.version(library)


def _versions() -> list[str]:
    """Of the libraries that bear on what is stored."""
    return [version_of(name) for name in ("pymc", "pytensor", "numpy", "scipy", "llvmlite")]


def _whole(key: str) -> bytes:
    return repr([key, OWN_CODE, _versions()]).encode()


def _checksum(key: str, content: bytes) -> bytes:
    """The 32 bytes that begin a file, and show that it is whole and belongs to this key."""
    return hashlib.sha256(_whole(key) + content).digest()


def _name(key: str) -> str:
    return hashlib.sha256(_whole(key)).hexdigest()


@dataclass(frozen=True)
class Shelf:
    """One folder of the cache. What is stored there is found only by the same code and libraries."""

    kind: str
    limit: int
    """Bytes. Beyond it, the files that were used longest ago go."""

    def folder(self) -> Path | None:
        """None if caching is off, or if others could put code there for us to run."""
        chosen = os.environ.get("BAYES_SR_CACHE", "")
        if chosen.lower() in _OFF:
            return None
        try:
            _versions()
            path = Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("bayes_sr", False)
            path = path / f"{self.kind}s"
            path.mkdir(0o700, parents=True, exist_ok=True)
            found = path.stat()
        except (metadata.PackageNotFoundError, OSError):
            return None
        except (RuntimeError, KeyError):  # There is no home folder.
            return None
        shared = hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o022)
        return None if shared else path

    def read(self, key: str) -> bytes | None:
        """What was written under this key; None if it is missing or damaged."""
        place = self.folder()
        if place is None:
            return None
        path = place / f"{_name(key)}.{self.kind}"
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        content = stored[32:]
        return content if stored[:32] == _checksum(key, content) else None

    def write(self, key: str, content: bytes) -> None:
        """Store the content under this key, if that can be done. Other processes see all of it or none."""
        place = self.folder()
        if place is None or len(content) > self.limit // 4:
            return
        temporary = place / f"{_name(key)}.{secrets.token_hex(8)}.tmp"
        with contextlib.suppress(OSError):
            try:
                temporary.write_bytes(_checksum(key, content) + content)
                temporary.replace(place / f"{_name(key)}.{self.kind}")
            finally:
                temporary.unlink(missing_ok=True)
            self._trim(place)

    def _trim(self, place: Path) -> None:
        """Delete the files that were used longest ago, until the rest fit within the limit."""
        found = []
        for path in place.iterdir():
            if _OURS.fullmatch(path.name):
                with contextlib.suppress(OSError):  # Another process may be trimming too.
                    found.append((path.stat(), path))
        total = 0
        for status, path in sorted(found, key=lambda item: -item[0].st_mtime_ns):
            total += status.st_size
            if total > self.limit:
                path.unlink(missing_ok=True)


KERNELS = Shelf("kernel", 49_800_000)
FORMULAS = Shelf("formula", 200_000)
