"""Let PyTensor, ArviZ and Matplotlib start where the home folder cannot be written, as on many clusters."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def _writable(folder: Path) -> bool:
    """Whether it can be written, or made."""
    try:
        # On Windows, tempfile would answer each refusal by trying another name, almost for ever.
        existing = next((p for p in (folder, *folder.parents) if p.exists()), folder)
        probe = existing / f".bayes_sr-{os.urandom(8).hex()}"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def lend_folders() -> None:
    """Point each cache that has nowhere to go at a temporary folder. A place that the user chose stands."""
    home = Path(os.path.expanduser("~")).absolute()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if _writable(home):
        return
    spare = tempfile.mkdtemp(prefix="bayes_sr-")
    owner = os.getpid()
    atexit.register(lambda: shutil.rmtree(spare, ignore_errors=True) if os.getpid() == owner else None)
    for variable, usual in (("XDG_CACHE_HOME", ".cache"), ("MPLCONFIGDIR", ".config/matplotlib")):
        if not _writable(home / usual):
            os.environ.setdefault(variable, spare)
    chosen = "compiledir" in flags or "PYTENSORRC" in os.environ or os.path.exists(home / ".pytensorrc")
    if not chosen and not _writable(home / ".pytensor"):
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={spare}"]))
