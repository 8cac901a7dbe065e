"""A second process that turns figures into pixels, while this one goes on to the next figure.

It takes some time to start, so only the command uses it, which can start it before reading any file.
Whatever goes wrong there only means that the work is done here. Its own side is in `pixels`.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import IO, cast

from loky import cpu_count

_LONGEST_QUEUE = 3
_READY = b"painted"
"""What `pixels` sends ahead of each file."""


class Painter:
    """Pickled figures go down one pipe, and PNG files come back up another, in the same order."""

    def __init__(self) -> None:
        # It must find the same libraries as we do, and nothing else in the user's folder.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bayes_sr.report.pixels"],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._figures = cast(IO[bytes], self.process.stdin)
        self._files = cast(IO[bytes], self.process.stdout)
        self._sender = ThreadPoolExecutor(1)
        self._receiver = ThreadPoolExecutor(1)
        self._queue: list[Future[bytes]] = []

    @property
    def busy(self) -> bool:
        """Whether it has so many figures waiting that another is better painted here."""
        self._queue = [file for file in self._queue if not file.done()]
        return len(self._queue) >= _LONGEST_QUEUE

    def begin(self, figure: bytes) -> Future[bytes]:
        """The future holds an error if the painter has stopped."""
        self._sender.submit(self._send, figure)
        self._queue.append(self._receiver.submit(self._receive))
        return self._queue[-1]

    def _send(self, figure: bytes) -> None:
        self._figures.write(figure)
        self._figures.flush()

    def _receive(self) -> bytes:
        if self._files.read(len(_READY)) != _READY:
            # It has stopped, or something else has printed. A later file might then be the wrong one.
            self.process.kill()
            self._files.close()
            raise OSError("The painter gave no file.")
        return pickle.load(self._files)

    def stop(self) -> None:
        self.process.kill()
        self._sender.shutdown()
        self._receiver.shutdown()
        for pipe in (self._figures, self._files):
            with suppress(OSError):
                pipe.close()
        self.process.wait()


painter: ContextVar[Painter | None] = ContextVar("painter", default=None)


@contextmanager
def second_process() -> Iterator[None]:
    """Have a painter within this block, if there is a core for it."""
    started = None
    if cpu_count() > 1 and sys.executable:
        with suppress(OSError):
            started = Painter()
    token = painter.set(started)
    try:
        yield
    finally:
        painter.reset(token)
        if started:
            started.stop()
