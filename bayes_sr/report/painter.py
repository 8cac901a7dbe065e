"""A second process that turns figures into pixels, while this one goes on to the next figure.

It takes some time to start, so only the command uses it, which can start it before reading any file.
Whatever goes wrong there only means that the work is done here.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING

from loky import ProcessPoolExecutor, cpu_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_QUEUE = 3
"""While the painter has so many figures waiting, this process paints its own."""


def _paint(figure: "Figure") -> bytes:
    from bayes_sr.report.pixels import png

    return png(figure)


def _paint_pickled(figure: bytes) -> bytes:
    return _paint(pickle.loads(figure))


def _get_ready() -> None:
    """Load Matplotlib and its fonts."""
    gc.disable()
    from matplotlib.figure import Figure

    figure = Figure()
    figure.add_subplot()
    _paint(figure)
    gc.freeze()
    gc.enable()


class _Painter:
    def __init__(self) -> None:
        # The timeout ends a painter whose parent was killed. One that is needed later starts again.
        self.pool = ProcessPoolExecutor(1, timeout=30)
        self._queue: list[Future] = [self.pool.submit(_get_ready)]

    def begin(self, figure: "Figure") -> Callable[[], bytes] | None:
        """None if it cannot take the figure."""
        self._queue = [future for future in self._queue if not future.done()]
        if len(self._queue) >= _LONGEST_QUEUE:
            return None
        try:
            pickled = pickle.dumps(figure)
            future = self.pool.submit(_paint_pickled, pickled)
        except Exception:  # The figure holds something that cannot be sent, or the painter has died.
            return None
        self._queue.append(future)

        @cache
        def wait() -> bytes:
            return _paint_pickled(pickled) if future.exception() else future.result()

        return wait


_painter: ContextVar[_Painter | None] = ContextVar("painter", default=None)


@contextmanager
def second_process() -> Iterator[None]:
    """Have a painter within this block, if there is a core for it."""
    try:
        painter = _Painter() if cpu_count() > 1 else None
    except (OSError, NotImplementedError):  # Some systems allow no further process, or no locks between them.
        painter = None
    token = _painter.set(painter)
    try:
        yield
    finally:
        _painter.reset(token)
        if painter:
            painter.pool.shutdown(kill_workers=True)


def painted(figure: "Figure") -> Callable[[], bytes]:
    """Begin the figure's PNG file, and return a function that waits for it."""
    painter = _painter.get()
    if painter and (wait := painter.begin(figure)):
        return wait
    content = _paint(figure)
    return lambda: content
