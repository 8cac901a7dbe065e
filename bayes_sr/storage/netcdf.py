"""Groups of labelled arrays to and from the bytes of a netCDF-4 file.

`DataTree` would do, but it takes longer than a fit does, and to write where a Dask client is open it
asks the scheduler for a lock and may wait for ever.
"""

import io
from collections.abc import Mapping
from typing import Any

import h5netcdf
import h5py
import numpy as np

from bayes_sr.computer.late import xr
from bayes_sr.storage.group import Datasets, Group, Groups, as_datasets


def _write_plain(group: Group, place: h5py.Group) -> None:
    """h5py alone writes these fastest."""
    for dim, numbers in group.coords.items():
        place.create_dataset(dim, data=numbers).make_scale(dim)
    for name, (dims, values) in group.variables.items():
        flags = values.dtype == bool
        written = place.create_dataset(name, data=values.astype("i1") if flags else values)
        if flags:
            written.attrs["dtype"] = "bool"
        for axis, dim in enumerate(dims):
            written.dims[axis].attach_scale(place[dim])


def _write_labelled(group: "xr.Dataset", place: h5netcdf.Group) -> None:
    """Any other group of numbers, flags and text, in the form that xarray reads."""
    place.dimensions = dict(group.sizes)
    place.attrs.update(group.attrs)
    if labels := [str(name) for name in group.coords if name not in group.dims]:
        place.attrs["coordinates"] = " ".join(labels)
    for name, variable in group.variables.items():
        values = variable.values
        attrs = dict(variable.attrs)
        if values.dtype == bool:
            values = values.astype("i1")
            attrs["dtype"] = "bool"
        elif values.dtype.kind not in "iuf":
            values = values.astype(str).astype(h5py.string_dtype())
        place.create_variable(name, variable.dims, values.dtype, data=values).attrs.update(attrs)


def netcdf_bytes(attrs: Mapping[str, object], groups: Groups) -> bytes:
    """In memory, because HDF5 does not fail cleanly on a full disk."""
    buffer = io.BytesIO()
    plain = {name: found for name, group in groups.items() if (found := Group.of(group))}
    others = as_datasets({name: group for name, group in groups.items() if name not in plain})
    with h5netcdf.File(buffer, "w") as file:
        for name, dataset in others.items():
            _write_labelled(dataset, file.create_group(name))
    with h5py.File(buffer, "r+") as file:
        for name, group in plain.items():
            _write_plain(group, file.create_group(name, track_order=True))
        file.attrs.update(attrs)
    return buffer.getvalue()


def _read_plain(place: h5py.Group) -> "xr.Dataset | None":
    """None unless it is as `_write_plain` leaves it."""
    if not isinstance(place, h5py.Group) or len(place.attrs):
        return None
    arrays = dict(place.items())
    coords = {}
    variables = {}
    names = {array.id: name for name, array in arrays.items()}
    for name, array in arrays.items():
        kinds = set(array.attrs)
        if not isinstance(array, h5py.Dataset) or array.dtype.kind not in "iuf":
            return None
        if kinds - {"REFERENCE_LIST"} == {"CLASS", "NAME"}:
            coords[name] = array[()]
        elif kinds <= {"DIMENSION_LIST", "dtype"}:
            dims = [names[place[scales[0]].id] for scales in array.attrs.get("DIMENSION_LIST", ())]
            variables[name] = dims, array[()].astype(bool) if "dtype" in kinds else array[()]
        else:
            return None
    return xr.Dataset(variables, coords)


def netcdf_contents(content: bytes) -> tuple[dict[str, Any], Datasets]:
    """The root's attributes, and the groups."""
    with h5py.File(io.BytesIO(content)) as file:
        groups = {name: group for name, place in file.items() if (group := _read_plain(place)) is not None}
        # netCDF's own writers keep a single attribute as an array.
        if len(groups) == len(file) and not any(map(np.ndim, file.attrs.values())):
            return {name: value for name, value in file.attrs.items() if name[0] != "_"}, groups
    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", decode_timedelta=False) as tree:
        return {str(name): value for name, value in tree.attrs.items()}, {
            name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()
        }
