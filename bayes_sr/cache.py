"""Compiled kernels on disk. Whatever goes wrong here only means compiling again."""

import contextlib
import hashlib
import os
import re
import secrets
from pathlib import Path

import platformdirs

LIMIT = 50_000_000
"""Bytes. Beyond it, the kernels that were used longest ago go."""
_OFF = ("off", "0", "no", "false", "none")
_OURS = re.compile(r"[0-9a-f]{64}\.(kernel|[0-9a-f]{16}\.tmp)")


def folder() -> Path | None:
    """The cache's folder; None if caching is off, or if others could put code there for us to run."""
    chosen = os.environ.get("BAYES_SR_CACHE", "")
    if chosen.lower() in _OFF:
        return None
    try:
        path = Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("bayes_sr", False)
        path = path / "kernels"
        path.mkdir(0o700, parents=True, exist_ok=True)
        found = path.stat()
    except (OSError, RuntimeError, KeyError):  # The last two: there is no home folder.
        return None
    shared = hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o022)
    return None if shared else path


def _checksum(key: str, content: bytes) -> bytes:
    """The 32 bytes that begin a file, and show that it is whole and belongs to this key."""
    return hashlib.sha256(key.encode() + content).digest()


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def read(key: str) -> bytes | None:
    """What was written under this key; None if it is missing or damaged."""
    place = folder()
    if place is None:
        return None
    path = place / f"{_name(key)}.kernel"
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    content = stored[32:]
    return content if stored[:32] == _checksum(key, content) else None


def write(key: str, content: bytes) -> None:
    """Store the content under this key, if that can be done. Other processes see all of it or none."""
    place = folder()
    if place is None or len(content) > LIMIT // 4:
        return
    temporary = place / f"{_name(key)}.{secrets.token_hex(8)}.tmp"
    with contextlib.suppress(OSError):
        try:
            temporary.write_bytes(_checksum(key, content) + content)
            temporary.replace(place / f"{_name(key)}.kernel")
        finally:
            temporary.unlink(missing_ok=True)
        _trim(place)


def _trim(place: Path) -> None:
    """Delete the kernels that were used longest ago, until the rest fit within `LIMIT`."""
    found = []
    for path in place.iterdir():
        if _OURS.fullmatch(path.name):
            with contextlib.suppress(OSError):  # Another process may be trimming too.
                found.append((path.stat(), path))
    total = 0
    for status, path in sorted(found, key=lambda item: -item[0].st_mtime_ns):
        total += status.st_size
        if total > LIMIT:
            path.unlink(missing_ok=True)
