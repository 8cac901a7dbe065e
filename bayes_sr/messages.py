"""Show findings as they arise. In Python a note is logged, and a caution or failure is a warning."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import replace

from bayes_sr.errors import BayesSRWarning
from bayes_sr.findings import Finding, alike, together
from bayes_sr.words import listing

Display = Callable[[list[Finding]], None]


class _Stderr(logging.Handler):
    """Looks up sys.stderr on every message, because notebooks and progress bars replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


# ArviZ 0.23, which PyMC 5 imports, announces ArviZ 1 once a day. Our results suit both.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)

# PyTensor says that it will be slow without g++. Neither of our routes uses that.
logging.getLogger("pytensor.configdefaults").addFilter(lambda record: "g++" not in record.getMessage())

# This runs on `import bayes_sr`, and leaves alone whatever the user has set before then.
logger = logging.getLogger("bayes_sr")
logger.setLevel(logger.level or logging.INFO)
if not logger.handlers:
    logger.addHandler(_Stderr())
    logger.propagate = False


def say(message: str) -> None:
    """Tell the user how the work is going, on stderr. Raise the `bayes_sr` logger's level to silence it."""
    logger.info(message)


def _in_python(findings: list[Finding]) -> None:
    # Warnings point at the user's own line of code.
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    for group in alike(findings):
        if group[0].severity == "note":
            say(together(group))
        else:
            warnings.warn(naming_stocks(group), BayesSRWarning, stacklevel=level)


def naming_stocks(group: list[Finding], flags: bool = False) -> str:
    """Alike findings as one message, which says whose results they concern."""
    stocks = list(dict.fromkeys(finding.stock for finding in group if finding.curve and finding.stock))
    if len(stocks) > 1:
        return f"{listing(stocks)}: {together([replace(group[0], seen='', curve=None)], flags)}"
    return "".join(f"{stock}: " for stock in stocks) + together(group, flags)


_display: ContextVar[Display] = ContextVar("display", default=_in_python)


def announce(findings: Iterable[Finding]) -> None:
    """Show all but those that passed."""
    _display.get()([finding for finding in findings if finding.severity != "pass"])


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def hushed() -> AbstractContextManager[None]:
    """For steps whose findings are shown later, with the result that holds them all."""
    return shown_by(lambda findings: None)
