"""R's objects as plain values, however they were saved."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np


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
