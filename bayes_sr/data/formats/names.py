"""The names of stocks, as a user gives them."""

from collections.abc import Iterable, Sequence

from bayes_sr.data.formats.headers import plain
from bayes_sr.errors import DataError

Names = str | Sequence[str] | None


def as_names(stock: object) -> list[str]:
    """One stock's name, or several, as a list."""
    if isinstance(stock, Iterable) and not isinstance(stock, str):
        names = [plain(str(name)) for name in stock]
    else:
        names = [plain(str(stock))]
    if not names:
        raise DataError("The list of stocks is empty. Name at least one, or pass None for all of them.")
    return list(dict.fromkeys(names))
