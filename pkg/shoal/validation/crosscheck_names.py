"""Which of shoal's quantities the nodes of a user's own JAGS run stand for."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from shoal._errors import InputError, suggest
from shoal.data.section import Section
from shoal.inference.cells import LABELS
from shoal.validation.agreement import Cells


class Node(Section):
    quantity: str
    index: list[Literal["stock", "age", "year"]] = []  # noqa: RUF012 - what its indices run over
    stock: str | None = None  # this and the next three fix a label that is not an index
    age: int | None = None
    year: int | None = None
    term: str | None = None
    first_age: int | None = None  # of index 1; by default the fit's first
    first_year: int | None = None
    log: bool = False  # the node is the log of the quantity
    scale: PositiveFloat = 1.0  # the quantity is the node times this


def named_cells(
    nodes: Mapping[str, np.ndarray], names: Mapping[str, Node], known: pd.DataFrame
) -> tuple[Cells, list[str]]:
    """The nodes' cells under the fit's labels, and a note on each node with cells left over."""
    rows: list[int] = []
    draws, notes = [], []
    for name, node in names.items():
        if name not in nodes:
            raise InputError(f"The CODA files have no node {name!r}. {suggest(name, nodes)}")
        values, own = nodes[name], _candidates(name, node, known)
        if values.ndim - 2 != len(node.index):
            raise InputError(
                f"{name} has {values.ndim - 2} indices, but its `index` names {len(node.index)}."
            )
        present = [p for p in np.ndindex(values.shape[2:]) if not np.isnan(values[:, :, *p]).all()]
        found = {place: _row(name, node, place, own) for place in present}
        matched = {place: row for place, row in found.items() if row is not None}
        if not matched:
            raise InputError(
                f"No cell of {name} has a counterpart among the fit's {node.quantity}."
            )
        if len(matched) < len(found):
            notes.append(
                f"{len(found) - len(matched)} of {name}'s {len(found)} cells "
                "have no counterpart in the fit."
            )
        rows += matched.values()
        draws += [
            node.scale * (np.exp if node.log else np.asarray)(values[:, :, *p]) for p in matched
        ]
    if len(set(rows)) < len(rows):
        raise InputError(
            "Two nodes stand for the same quantity; give each its own stock, age or term."
        )
    if len({cell.shape for cell in draws}) > 1:
        raise InputError("The named nodes have different numbers of draws.")
    return (known.loc[rows], np.array(draws)), notes


def _candidates(name: str, node: Node, known: pd.DataFrame) -> pd.DataFrame:
    own = known
    for label in ("quantity", *LABELS):
        wanted: Any = getattr(node, label)
        if wanted is not None:
            if wanted not in set(own[label].dropna()):
                options = suggest(str(wanted), own[label].dropna().astype(str).unique())
                raise InputError(f"{name}: the fit has no such {label} as {wanted!r}. {options}")
            own = own[(own[label] == wanted).fillna(False)]
    return own


def _row(name: str, node: Node, place: tuple[int, ...], own: pd.DataFrame) -> int | None:
    chosen = own
    for label, position in zip(node.index, place, strict=True):
        if label == "stock":
            chosen = chosen[chosen.stock.isin(own.stock.unique()[position : position + 1])]
        else:
            first = getattr(node, f"first_{label}")
            wanted = position + (own[label].min() if first is None else first)
            chosen = chosen[(chosen[label] == wanted).fillna(False)]
    if len(chosen) > 1:
        loose = [label for label in LABELS if chosen[label].nunique() > 1]
        raise InputError(f"{name}: say which {' and '.join(loose)} it is, or name it in `index`.")
    return int(chosen.index[0]) if len(chosen) else None
