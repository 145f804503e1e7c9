"""CODA files, as JAGS writes them: an index, and a file of draws for each chain."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from shoal._errors import InputError

_INDEX_LINE = re.compile(r'"?([^\s\["]+)(?:\[([\d,\s]+)\])?"?\s+(\d+)\s+(\d+)')
_MAX_CELLS = 1_000_000


def coda_files(source: str | Path) -> tuple[Path, list[Path]]:
    """The index and the chains, from a folder or from the index file's name."""
    path = Path(source)
    found = (
        [p for p in path.iterdir() if p.name.lower().endswith("index.txt")]
        if path.is_dir()
        else [path]
    )
    if len(found) != 1 or not found[0].is_file() or not found[0].name.lower().endswith("index.txt"):
        raise InputError(
            f"{source}: name one CODA index file, such as CODAindex.txt, or its folder."
        )
    index = found[0]
    chain = re.compile(re.escape(index.name[: -len("index.txt")]) + r"chain\d+\.txt", re.IGNORECASE)
    chains = sorted(p for p in index.parent.iterdir() if chain.fullmatch(p.name))
    if not chains:
        raise InputError(f"{index}: no chain file, such as CODAchain1.txt, lies beside it.")
    return index, chains


def read_coda(index: Path, chains: Sequence[Path]) -> dict[str, np.ndarray]:
    """Each node as chain by draw by its own shape, with NaN where it was not monitored."""
    entries = _entries(index)
    columns = [_column(path, max(end for *_, end in entries)) for path in chains]
    nodes = {}
    for name in dict.fromkeys(name for name, *_ in entries):
        own = [entry[1:] for entry in entries if entry[0] == name]
        if len({(len(place), end - start) for place, start, end in own}) > 1:
            raise InputError(f"{index}: the cells of {name} differ in their dimensions or draws.")
        shape = tuple(np.max([place for place, *_ in own], axis=0).astype(int) + 1)
        if np.prod(shape, dtype=float) > _MAX_CELLS:
            raise InputError(f"{index}: {name} has more than {_MAX_CELLS:,} cells.")
        nodes[name] = np.full((len(chains), own[0][2] - own[0][1], *shape), np.nan)
        for place, start, end in own:
            cell: tuple = (..., *place)
            nodes[name][cell] = [column[start:end] for column in columns]
    return nodes


def _entries(index: Path) -> list[tuple[str, tuple[int, ...], int, int]]:
    """Name, place from 0, and the slice of rows."""
    entries = []
    for number, line in enumerate(index.read_text("utf-8-sig", errors="replace").splitlines(), 1):
        if not line.strip():
            continue
        match = _INDEX_LINE.fullmatch(line.strip())
        place = tuple(int(i) - 1 for i in re.findall(r"\d+", match[2] or "")) if match else ()
        if not match or -1 in place or not 0 < int(match[3]) <= int(match[4]):
            raise InputError(
                f"{index}, line {number}: expected a node, its first row and its last."
            )
        entries.append((match[1], place, int(match[3]) - 1, int(match[4])))
    if not entries:
        raise InputError(f"{index}: lists no node.")
    return entries


def _column(path: Path, rows: int) -> np.ndarray:
    try:
        table = pd.read_csv(path, sep=r"\s+", header=None, dtype=float, encoding="utf-8-sig")
    except ValueError as error:
        raise InputError(
            f"{path}: expected an iteration and a value on each line ({error})."
        ) from None
    if table.shape != (rows, 2):
        raise InputError(
            f"{path}: has {len(table)} rows of {table.shape[1]} numbers; "
            f"its index asks for {rows} of 2."
        )
    return table[1].to_numpy()
