"""Take the numbers out of an assessment's list in R. Each error names the part as R does: `data$natMor`."""

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError

MOST_YEARS = 2_000
MOST_AGES = 300


def part(fit: Value, path: str) -> Value:
    for name in path.split("$"):
        fit = fit.member(name)
    return fit


def has(fit: Value, path: str) -> bool:
    """Whether the part is there, and holds at least one number."""
    content = part(fit, path).content
    return isinstance(content, np.ndarray) and content.dtype != object and content.size > 0


def text(fit: Value, path: str) -> str:
    """Blank if it is absent."""
    content = part(fit, path).content
    if isinstance(content, np.ndarray) and content.dtype == object and content.size:
        return " ".join(str(content[0]).split())[:60]
    return ""


def vector(fit: Value, path: str, length: int | None = None) -> Array:
    if not has(fit, path):
        raise DataError(f"{path} is absent, or is not plain numbers.")
    found = part(fit, path).content
    if length is not None and len(found) != length:
        raise DataError(f"{path} has {len(found)} values, where {length} are expected.")
    return found


def number(fit: Value, path: str) -> float:
    """NaN if it is absent."""
    return float(vector(fit, path)[0]) if has(fit, path) else np.nan


def whole(fit: Value, path: str, lowest: int, highest: int) -> int:
    found = vector(fit, path)[0]
    if not lowest <= found <= highest or found != round(found):
        raise DataError(f"{path} is {found:g}, where a whole number from {lowest} to {highest} is expected.")
    return int(found)


def consecutive(fit: Value, path: str, most: int) -> Integers:
    """Years or ages."""
    found = vector(fit, path)
    if (
        not 0 <= found[0] < 10_000
        or len(found) > most
        or (found != int(found[0]) + np.arange(len(found))).any()
    ):
        raise DataError(f"{path} is not a run of at most {most:,} whole numbers, each one above the last.")
    return found.astype(np.int64)


def array(fit: Value, path: str) -> Array:
    """A matrix, or an array of three dimensions."""
    values = vector(fit, path)
    shape = part(fit, path).attributes.get("dim", Value(None)).content
    if not isinstance(shape, np.ndarray) or shape.dtype == object or len(shape) not in (2, 3):
        raise DataError(f"{path} is not a matrix.")
    if (shape < 1).any() or (shape % 1).any() or shape.prod() != len(values):
        sides = " by ".join(f"{side:g}" for side in shape)
        raise DataError(f"{path} has {len(values)} values, which do not fill its {sides} cells.")
    return values.reshape(shape.astype(int), order="F")


def matrix(fit: Value, path: str, rows: int | None, columns: int | None) -> Array:
    """None stands for any number of rows or columns."""
    found = array(fit, path)
    if found.ndim != 2 or rows not in (None, found.shape[0]) or columns not in (None, found.shape[1]):
        sides = " by ".join(map(str, found.shape))
        raise DataError(f"{path} is {sides}, where {rows or 'n'} by {columns or 'n'} is expected.")
    return found
