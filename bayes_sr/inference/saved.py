"""Save a result as one netCDF file, and open it again."""

import hashlib
import io
import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayes_sr._version import __version__
from bayes_sr.curves.curve import Curve
from bayes_sr.data.output import atomic
from bayes_sr.errors import InputError
from bayes_sr.inference.netcdf import netcdf_bytes
from bayes_sr.inference.records import Decoder, Groups, encode
from bayes_sr.models.pooled_prior import PooledPrior

FORMAT_VERSION = 1


def _checksum(settings: str, groups: Groups) -> str:
    """Of the settings and every number. HDF5 itself would not notice a changed byte in an array."""
    digest = hashlib.sha256(settings.encode())
    for _, group in sorted(groups.items()):
        for name in sorted(group.data_vars, key=str):
            if (variable := group.variables[name]).dtype.kind in "biuf":
                values = np.asarray(variable.values, dtype="<f8")
                digest.update(np.where(np.isnan(values), -1.0, values).tobytes())
    return digest.hexdigest()


def to_bytes(result: Any) -> bytes:
    settings, groups = encode(result)
    text = json.dumps(settings)
    attrs = {"bayes_sr_format": FORMAT_VERSION, "bayes_sr_version": __version__, "settings": text}
    return netcdf_bytes(attrs | {"checksum": _checksum(text, groups)}, groups)


def write_bytes(content: bytes, path: str | PathLike[str]) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def save(result: Any, path: str | PathLike[str]) -> None:
    write_bytes(to_bytes(result), path)


def from_bytes(content: bytes, source: str, curves: Sequence[Curve] = ()) -> Any:
    damaged = f"{source} is damaged, or is not a saved bayes_sr fit"
    remedy = "Restore it from a copy, or fit and save again."
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", decode_timedelta=False) as tree:
            attrs = dict(tree.attrs)
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()}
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
    return Decoder(groups, curves, source).result(json.loads(attrs["settings"]))


def load(path: str | PathLike[str], curves: Curve | Sequence[Curve] = ()) -> Any:
    """Open anything that `save` wrote. Pass as `curves` any curves of your own that it used."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        return PooledPrior.read(path)
    return from_bytes(content, str(path), [curves] if isinstance(curves, Curve) else curves)
