"""Output files that another program holds open, as Excel does on Windows."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class FileInUse(PermissionError):
    """Its message names the file, and says where the new results are."""


_in_use: ContextVar[list[str] | None] = ContextVar("in_use", default=None)


def report_in_use(message: str) -> None:
    """Raise `FileInUse` now, or else at the end of `writing_the_rest_first`."""
    waiting = _in_use.get()
    if waiting is None:
        raise FileInUse(message)
    waiting.append(message)


@contextmanager
def writing_the_rest_first() -> Iterator[None]:
    """Within it, a file that is in use does not stop the others from being written."""
    waiting: list[str] = []
    token = _in_use.set(waiting)
    try:
        yield
    finally:
        _in_use.reset(token)
        if waiting:
            report_in_use("\n".join(waiting))
