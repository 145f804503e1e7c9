"""What an analysis returns, and its netCDF file."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

import shoal
from shoal import _kinds
from shoal._errors import InputError, suggest
from shoal._files import whole_file
from shoal.report.folder import check_names

if TYPE_CHECKING:
    from plotnine import ggplot

FORMAT = 1

_PLOT_PREFIX = "_plot_"
_RECORDED = ("attributes", "converged", "failures", "seed", "quick", "fingerprint")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """The outcome of an analysis.

    A subclass sets `kind`, writes `findings` and a method `_plot_NAME` for each figure, and adds
    no fields: these are all that is saved.
    """

    kind: ClassVar[str]

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # a named index is a column
    data: xr.Dataset = field(default_factory=xr.Dataset)
    attributes: Mapping[str, Any] = field(default_factory=dict)  # kept as JSON keeps them
    converged: bool = True  # every fit behind it
    failures: Mapping[str, str] = field(default_factory=dict)  # task: why it gave no result
    seed: int = 1  # this and the next two are set by the study that runs the analysis
    quick: bool = False
    fingerprint: str = ""

    def __post_init__(self) -> None:
        check_names(self.tables, f"tables of a {self.kind} result")
        tidy = {name: _tidy(table) for name, table in self.tables.items()}
        object.__setattr__(self, "tables", tidy)
        object.__setattr__(self, "attributes", json.loads(_json(dict(self.attributes))))
        object.__setattr__(self, "converged", bool(self.converged))
        object.__setattr__(self, "failures", dict(self.failures))

    @abstractmethod
    def findings(self) -> list[str]:
        """What was found, in plain sentences."""

    @property
    def plots(self) -> tuple[str, ...]:
        """The names that `plot` accepts."""
        members = {name: None for cls in reversed(type(self).__mro__) for name in vars(cls)}
        return tuple(n.removeprefix(_PLOT_PREFIX) for n in members if n.startswith(_PLOT_PREFIX))

    def plot(self, name: str) -> ggplot:
        """A plotnine plot, open to more layers."""
        if name not in self.plots:
            raise InputError(f"This result has no plot {name!r}. {suggest(name, self.plots)}")
        return getattr(self, _PLOT_PREFIX + name)()

    def summary(self) -> dict[str, Any]:
        """The result's entry in summary.json."""
        return {
            "kind": self.kind,
            "converged": self.converged,
            "quick": self.quick,
            "failures": self.failures,
            "tables": list(self.tables),
            "findings": self.findings(),
        }

    def save(self, path: str | Path) -> None:
        """Write a netCDF file that `shoal.load` opens."""
        header = {
            "shoal_content": "result",
            "shoal_format": FORMAT,
            "shoal_version": shoal.__version__,
            "kind": self.kind,
            "tables": _json(list(self.tables)),
            **{name: _json(getattr(self, name)) for name in _RECORDED},
        }
        groups = {"/": xr.Dataset(attrs=header), "data": self.data}
        groups |= {f"table_{i}": _encode(table) for i, table in enumerate(self.tables.values())}
        with whole_file(Path(path)) as scratch:
            xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")

    def __repr__(self) -> str:
        return f"<{self.kind} result: tables {list(self.tables)}, plots {list(self.plots)}>"


def load_result(path: str | Path) -> Result:
    """Open a saved result."""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            return _rebuild(tree.load())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged, or not a saved result ({error}).") from error


def _rebuild(tree: xr.DataTree) -> Result:
    header = tree.attrs
    if header.get("shoal_content") != "result":
        raise InputError("is not a result saved by shoal.")
    if header["shoal_format"] > FORMAT:
        raise InputError(
            f"is in format {header['shoal_format']}, newer than this shoal reads. Upgrade shoal."
        )
    names = json.loads(header["tables"])
    return _kinds.lookup(_kinds.ANALYSES, header["kind"]).result_type(
        tables={name: _decode(tree.children[f"table_{i}"]) for i, name in enumerate(names)},
        data=tree.children["data"].to_dataset(),
        **{name: json.loads(header[name]) for name in _RECORDED},
    )


def _json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        raise TypeError(f"A result cannot save a {type(item).__name__}.")

    return json.dumps(value, default=plain)


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    unnamed = table.index.names == [None]
    if unnamed and len(table) and not pd.api.types.is_integer_dtype(table.index):
        raise ValueError("Name the table's index, or its labels would be lost.")
    return table.reset_index(drop=unnamed).rename_axis(columns=None)


def _encode(table: pd.DataFrame) -> xr.Dataset:
    """Columns go by position, as netCDF allows few names. Text is JSON, to tell null from ""."""
    columns = {}
    for position, (name, column) in enumerate(table.items()):
        attrs = {"name": _json(name), "type": str(column.dtype)}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufM":
            values = column.to_numpy()
        else:
            cells = column.astype(object).where(column.notna(), None)
            values = np.array([_json(cell) for cell in cells], dtype=str)
        if isinstance(column.dtype, pd.CategoricalDtype):
            attrs["levels"] = _json([column.cat.categories.tolist(), column.cat.ordered])
        columns[f"column_{position}"] = ("row", values, attrs)
    return xr.Dataset(columns)


def _decode(group: xr.DataTree) -> pd.DataFrame:
    columns = {}
    for position in range(len(group.data_vars)):
        stored = group.dataset[f"column_{position}"]
        values: Any = stored.to_numpy()
        if values.dtype.kind not in "biufM":
            values = [json.loads(cell) for cell in values]
        dtype = stored.attrs["type"]
        if "levels" in stored.attrs:
            dtype = pd.CategoricalDtype(*json.loads(stored.attrs["levels"]))
        columns[json.loads(stored.attrs["name"])] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(columns)
