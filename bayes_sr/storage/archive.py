"""One netCDF file of settings and labelled arrays, with a checksum. See docs/reference/saved-fits.md."""

import hashlib
import json

import numpy as np

from bayes_sr._version import __version__
from bayes_sr.errors import InputError
from bayes_sr.storage.group import Datasets, Group, Groups
from bayes_sr.storage.migrations import Json, migrated
from bayes_sr.storage.netcdf import netcdf_bytes, netcdf_contents

FORMAT_VERSION = 4


def _checksum(settings: str, groups: Groups) -> str:
    """Of the settings and every number. HDF5 itself would not notice a changed byte in an array."""
    digest = hashlib.sha256(settings.encode())
    for _, group in sorted(groups.items()):
        if isinstance(group, Group):
            arrays = {name: values for name, (_, values) in group.variables.items()}
        else:
            arrays = {str(name): group.variables[name].values for name in group.data_vars}
        for _, array in sorted(arrays.items()):
            if array.dtype.kind in "biuf":
                values = np.asarray(array, dtype="<f8")
                digest.update(np.where(np.isnan(values), -1.0, values).tobytes())
    return digest.hexdigest()


def pack(settings: Json, groups: Groups) -> bytes:
    text = json.dumps(settings)
    attrs = {"bayes_sr_format": FORMAT_VERSION, "bayes_sr_version": __version__, "settings": text}
    return netcdf_bytes(attrs | {"checksum": _checksum(text, groups)}, groups)


def unpack(content: bytes, source: str) -> tuple[Json, Datasets]:
    """The settings, in today's format, and the arrays."""
    damaged = f"{source} is damaged, or is not a saved bayes_sr fit"
    remedy = "Restore it from a copy, or fit and save again."
    try:
        attrs, groups = netcdf_contents(content)
        version = int(attrs["bayes_sr_format"])
    except Exception as error:  # HDF5 raises errors of many kinds on a broken file.
        raise InputError(f"{damaged} ({type(error).__name__}: {error}). {remedy}") from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, from a newer bayes_sr "
            f"({attrs.get('bayes_sr_version')}); "
            f"this one reads up to version {FORMAT_VERSION}. Upgrade bayes_sr to open it."
        )
    if attrs.get("checksum") != _checksum(str(attrs.get("settings")), groups):
        raise InputError(f"{damaged}: its contents do not match their checksum. {remedy}")
    return migrated(json.loads(attrs["settings"]), version), groups
