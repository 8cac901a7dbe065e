"""R's objects as plain values, however they were saved."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Value:
    content: Any
    """An array of numbers or of strings, a list of `Value`, or None for anything else."""
    attributes: dict[str, "Value"] = field(default_factory=dict)

    def words(self, attribute: str) -> list[str]:
        """The values of an attribute, such as "names" or "class", as text; none if it is absent."""
        found = self.attributes.get(attribute)
        if found is None or not isinstance(found.content, np.ndarray):
            return []
        return list(map(str, found.content))

    def members(self) -> Iterator[tuple[str, "Value"]]:
        """A list's entries, with their names or else blanks."""
        names = self.words("names")
        for n, member in enumerate(self.content if isinstance(self.content, list) else ()):
            yield (names[n] if n < len(names) else ""), member

    def member(self, name: str) -> "Value":
        """A list's first entry of this name; an empty value if it has none."""
        return next((member for label, member in self.members() if label == name), Value(None))


def as_frame(value: Value) -> pd.DataFrame:
    """A data frame's plain columns, with factors as their labels, after any row names of its own."""
    named = value.attributes.get("row.names", Value(None)).content
    columns = [("", named)] if isinstance(named, np.ndarray) and named.dtype == object else []
    for name, column in value.members():
        cells = column.content
        if "factor" in column.words("class") and isinstance(cells, np.ndarray) and cells.dtype != object:
            cells = pd.Series(cells).map(dict(enumerate(column.words("levels"), 1))).to_numpy(object)
        if isinstance(cells, np.ndarray) and len(column.words("dim")) < 2:
            whole = cells.dtype != object and (np.abs(cells) < 2**53).all() and not (cells % 1).any()
            columns.append((name, cells.astype(np.int64) if whole else cells))
    if len({len(cells) for _, cells in columns}) != 1:
        return pd.DataFrame()
    return pd.concat([pd.Series(cells, name=name) for name, cells in columns], axis=1)
