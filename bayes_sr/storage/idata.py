"""The one place that knows which ArviZ is installed.

ArviZ 1 works on an xarray `DataTree`. ArviZ 0.23, which Python 3.11 gets, accepts only its own
`InferenceData`. Both give a group as `idata.posterior` or `idata["posterior"]`.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from bayes_sr.computer.late import xr

InferenceData: TypeAlias = Any
"""A `DataTree` or an `arviz.InferenceData`, of which only one may exist."""


def to_idata(groups: "Mapping[str, xr.Dataset]") -> InferenceData:
    import arviz

    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def set_group(idata: InferenceData, name: str, group: "xr.Dataset") -> None:
    if isinstance(idata, xr.DataTree):
        idata[name] = xr.DataTree(group)
    else:
        idata.extend(to_idata({name: group}), join="right")


def groups_of(idata: InferenceData) -> "dict[str, xr.Dataset]":
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}
