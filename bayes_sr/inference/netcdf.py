"""Write groups of labelled arrays as the bytes of a netCDF-4 file.

`DataTree.to_netcdf` would do, but it takes longer than a fit does, and where a Dask client is open it
asks the scheduler for a lock and may wait for ever.
"""

import io
from collections.abc import Mapping
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from h5py import h5d, h5ds, h5p, h5s, h5t

_UTF8_NAMES = h5p.create(h5p.LINK_CREATE)
_UTF8_NAMES.set_char_encoding(h5t.CSET_UTF8)


def _is_plain(group: xr.Dataset) -> bool:
    """Whether it is only numbers on numbered dimensions, which need none of xarray's encoding."""
    numbers = all(v.dtype.kind in "biuf" and not v.attrs for v in group.variables.values())
    return numbers and not group.attrs and set(group.coords) == set(group.dims)


def _write_array(place: Any, name: Any, values: Any) -> Any:
    """Through h5py's low level, as `create_dataset` spends most of its time on options."""
    values = np.asarray(values, order="C")
    options = h5p.create(h5p.DATASET_CREATE)
    options.set_obj_track_times(False)  # So that the same fit gives the same bytes.
    kind, space = h5t.py_create(values.dtype), h5s.create_simple(values.shape)
    array = h5d.create(place.id, name.encode(), kind, space, dcpl=options, lcpl=_UTF8_NAMES)
    array.write(h5s.ALL, h5s.ALL, values, kind)
    return array


def _write_plain(group: xr.Dataset, place: Any) -> None:
    scales = {dim: _write_array(place, dim, group.variables[dim].values) for dim in group.dims}
    for dim, scale in scales.items():
        h5ds.set_scale(scale, str(dim).encode())
    for name in group.data_vars:
        variable = group.variables[name]
        flags = variable.dtype == bool
        array = _write_array(place, name, variable.values.astype("i1") if flags else variable.values)
        if flags:
            h5py.Dataset(array).attrs["dtype"] = "bool"
        for axis, dim in enumerate(variable.dims):
            h5ds.attach_scale(array, scales[dim], axis)


def netcdf_bytes(attrs: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> bytes:
    """In memory, because HDF5 does not fail cleanly on a full disk."""
    buffer, plain = io.BytesIO(), [name for name, group in groups.items() if _is_plain(group)]
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(attrs)
        for name, group in groups.items():
            if name not in plain:
                group.dump_to_store(xr.backends.H5NetCDFStore(file.create_group(name), mode="w"))
    with h5py.File(buffer, "r+") as file:
        for name in plain:
            _write_plain(groups[name], file.create_group(name, track_order=True))
    return buffer.getvalue()
