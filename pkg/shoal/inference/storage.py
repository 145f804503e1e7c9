"""A fit's netCDF file: ArviZ's groups, the estimates, and the model and run as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from shoal import _kinds
from shoal._errors import InputError
from shoal._files import whole_file
from shoal.inference.result import _decode, _encode, load_result

if TYPE_CHECKING:
    from shoal.inference.fit import Fit

FORMAT = 1


def save(fit: Fit, path: Path) -> None:
    header = {
        "shoal_content": "fit",
        "shoal_format": FORMAT,
        "kind": fit.model.kind,
        "model": json.dumps(fit.model._to_dict()),
        "run": json.dumps(fit._record),
    }
    groups = {name: node.to_dataset() for name, node in fit.datatree.children.items()}
    groups |= {"/": xr.Dataset(attrs=header), "estimates": _encode(fit._estimates)}
    # Checksums turn a damaged array into an error instead of a wrong number.
    encoding = {
        f"/{name}": {
            variable: {"fletcher32": True}
            for variable, values in group.data_vars.items()
            if values.dtype.kind == "f" and values.size
        }
        for name, group in groups.items()
        if name != "/"
    }
    try:
        with whole_file(path) as scratch:
            xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf", encoding=encoding)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error


def load(path: str | Path) -> Any:
    """Open a saved fit, or the saved result of an analysis."""
    with _opened(path) as tree:
        if tree.attrs.get("shoal_content") != "result":
            return _rebuild(tree)
    return load_result(path)


def stored_fingerprint(path: str | Path) -> str | None:
    """None for a file that is absent or cannot be used."""
    try:
        with _opened(path) as tree:
            return json.loads(_header(tree)["run"])["fingerprint"]
    except InputError:
        return None


@contextmanager
def _opened(path: str | Path) -> Iterator[xr.DataTree]:
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            yield tree
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged, or was not saved by shoal ({error}).") from error


def _header(tree: xr.DataTree) -> dict:
    header = tree.attrs
    if header.get("shoal_content") != "fit":
        raise InputError("is not a fit saved by shoal.")
    if header["shoal_format"] > FORMAT:
        raise InputError(
            f"is in format {header['shoal_format']}, newer than this shoal reads. Upgrade shoal."
        )
    return header


def _rebuild(tree: xr.DataTree) -> Fit:
    header = _header(tree)
    model = _kinds.lookup(_kinds.MODELS, header["kind"])._from_dict(json.loads(header["model"]))
    groups = {
        name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()
    }
    del groups["estimates"]
    estimates = _decode(tree.children["estimates"])
    return model._fit_type(
        model, xr.DataTree.from_dict(groups), estimates, json.loads(header["run"])
    )
