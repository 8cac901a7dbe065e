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
    """None if caching is off, or if others could put code there for us to run."""
    chosen = os.environ.get("BAYES_SR_CACHE", "")
    if chosen.lower() in _OFF:
        return None
    try:
        path = Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("bayes_sr", False)
        (path := path / "kernels").mkdir(0o700, parents=True, exist_ok=True)
        found = path.stat()
    except (OSError, RuntimeError, KeyError):  # The last two: there is no home folder.
        return None
    shared = hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o022)
    return None if shared else path


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def read(key: str) -> bytes | None:
    """Only what was written, whole, under this very key."""
    if (place := folder()) is None:
        return None
    path = place / f"{_name(key)}.kernel"
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return stored[32:] if stored[:32] == _seal(key, stored[32:]) else None


def write(key: str, content: bytes) -> None:
    if (place := folder()) is None or len(content) > LIMIT // 4:
        return
    temporary = place / f"{_name(key)}.{secrets.token_hex(8)}.tmp"
    with contextlib.suppress(OSError):
        try:
            temporary.write_bytes(_seal(key, content) + content)
            temporary.replace(place / f"{_name(key)}.kernel")
        finally:
            temporary.unlink(missing_ok=True)
        _trim(place)


def _trim(place: Path) -> None:
    found, total = [], 0
    for path in place.iterdir():
        with contextlib.suppress(OSError):  # Another process may be trimming too.
            found += [(path.stat(), path)] if _OURS.fullmatch(path.name) else []
    for status, path in sorted(found, key=lambda item: -item[0].st_mtime_ns):
        if (total := total + status.st_size) > LIMIT:
            path.unlink(missing_ok=True)
