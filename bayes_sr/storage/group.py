"""Numbers on numbered dimensions, which is nearly all that we save. Saving them needs no xarray."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.computer.late import xr


@dataclass(frozen=True, eq=False)
class Group:
    variables: Mapping[str, tuple[tuple[str, ...], np.ndarray]] = field(default_factory=dict)
    """Each one's dimensions and values."""
    coords: Mapping[str, Any] = field(default_factory=dict)
    """The numbers along each dimension."""

    @classmethod
    def of(cls, dataset: "Group | xr.Dataset") -> "Group | None":
        """None if it also has text, attributes or other coordinates."""
        if isinstance(dataset, Group):
            return dataset
        arrays = dataset.variables
        if dataset.attrs or set(dataset.coords) != set(dataset.dims):
            return None
        if any(array.attrs or array.dtype.kind not in "biuf" for array in arrays.values()):
            return None
        return cls(
            {
                str(name): (tuple(map(str, arrays[name].dims)), arrays[name].values)
                for name in dataset.data_vars
            },
            {str(dim): arrays[dim].values for dim in dataset.dims},
        )

    def __or__(self, other: "Group") -> "Group":
        return Group({**self.variables, **other.variables}, {**self.coords, **other.coords})

    def dataset(self) -> "xr.Dataset":
        return xr.Dataset(self.variables, self.coords)


Groups: TypeAlias = Mapping[str, "Group | xr.Dataset"]
"""What a file is written from."""
Datasets: TypeAlias = dict[str, "xr.Dataset"]
"""What is read from one, and what ArviZ is given."""


def as_datasets(groups: Groups) -> Datasets:
    return {name: group.dataset() if isinstance(group, Group) else group for name, group in groups.items()}
