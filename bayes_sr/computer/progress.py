"""Progress bars, shown only to a person."""

import logging
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
_one_bar = threading.Lock()
"""Work that is part of other work shows no bar of its own."""


def interactive() -> bool:
    """Whether someone is watching a terminal or a notebook, and has not silenced our messages."""
    watched = getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules
    return watched and logging.getLogger("bayes_sr").isEnabledFor(logging.INFO)


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on stderr that goes away when done. It yields the function that advances it."""
    if not interactive() or not _one_bar.acquire(blocking=False):
        yield lambda steps: None
        return
    try:
        with _bar(description, total) as advance:
            yield advance
    finally:
        _one_bar.release()


@contextmanager
def _bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    if "ipykernel" in sys.modules:
        # Rich's bar needs ipywidgets in a notebook, which does understand a carriage return.
        done = 0

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            count = f"{done} of {total}" if total else f"{done}"
            print(f"\r{description}: {count}", end="", file=sys.stderr)

        yield advance
        print("\r" + " " * 60, end="\r", file=sys.stderr)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


def track(items: Collection[T], description: str) -> Iterator[T]:
    """The items one by one, under a progress bar."""
    with progress(description, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
