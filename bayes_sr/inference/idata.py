"""The one place that knows which ArviZ is installed.

ArviZ 1 works on an xarray `DataTree`. ArviZ 0.23, which Python 3.11 gets, accepts only its own
`InferenceData`. Both give a group as `idata.posterior` or `idata["posterior"]`.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    import arviz

    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def set_group(idata: Any, name: str, group: xr.Dataset) -> None:
    if isinstance(idata, xr.DataTree):
        idata[name] = xr.DataTree(group)
    else:
        idata.extend(to_idata({name: group}), join="right")


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def groups_to_save(idata: Any) -> dict[str, xr.Dataset]:
    """All but the log likelihood, which is large and follows from the rest."""
    return {name: group for name, group in groups_of(idata).items() if name != "log_likelihood"}
