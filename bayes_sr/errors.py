"""The package's exceptions and warnings."""

import difflib
from collections.abc import Iterable
from numbers import Real
from typing import cast

from bayes_sr.markup import spelled
from bayes_sr.words import listing


class InputError(ValueError):
    """Something given to the package cannot be used. The message has the cause and the remedy."""

    @property
    def marked(self) -> str:
        """The message with its options still in `markup`, to be passed on or worded for the command."""
        return super().__str__()

    def __str__(self) -> str:
        return spelled(self.marked)


class DataError(InputError):
    """A file or table cannot be used."""


class BayesSRWarning(UserWarning):
    """A caution about the data or a result."""


def unknown(kind: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not one of the valid ones."""
    names = [str(item) for item in valid]
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing(names, 30) or '(none)'}.")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """R sends every number as a float, so 500.0 counts as whole. `most` keeps a run within memory."""
    is_whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    if not is_whole or (whole := int(cast(float, value))) < least:
        raise InputError(f"`{name}` must be a whole number, at least {least}; got {value!r}.")
    if most is not None and whole > most:
        raise InputError(f"<{name}=> is {whole:,}, and the limit is {most:,}. Give a smaller number.")
    return whole


class RunYearData(DataError):
    """A table by run year, where one by brood year was expected."""

    def __init__(self, origin: str, why: str) -> None:
        super().__init__(
            f"{origin}: {why}, so this looks like a table by run year, which has no recruits. Read it with "
            "read_runs and fit it with fit_runs, or give it to assess or to the commands fit and advice. "
            "If it does have a column of recruits, name that with <recruits=>."
        )
        self.origin = origin
        self.why = why

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.origin, self.why)
