"""The package's exceptions and warnings, and its one-line messages."""

import difflib
import logging
import os
import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something given to the package cannot be used. The message has the cause and the remedy."""


class DataError(InputError):
    """A file or table cannot be used."""


class BayesSRWarning(UserWarning):
    """A caution about the data or a result."""


class _Stderr(logging.Handler):
    """Looks up sys.stderr on every message, because notebooks and progress bars replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


# ArviZ 0.23, which PyMC 5 imports, announces ArviZ 1 once a day. Our results suit both.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)

logger = logging.getLogger("bayes_sr")
logger.addHandler(_Stderr())
logger.setLevel(logging.INFO)
logger.propagate = False


def say(message: str) -> None:
    """Tell the user what was done, on stderr. Raise the `bayes_sr` logger's level to silence it."""
    logger.info(message)


def caution(message: str) -> None:
    """Warn, pointing at the user's own line of code."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BayesSRWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, cutting a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def unknown(kind: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not one of the valid ones."""
    names = [str(item) for item in valid]
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing(names, 30) or '(none)'}.")
