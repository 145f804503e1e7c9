"""Tables as JSON-safe values, and back without loss."""

import math
from typing import Any

import numpy as np
import pandas as pd


def frame_to_dict(table: pd.DataFrame | None) -> dict[str, Any] | None:
    if table is None:
        return None
    rows = table.to_numpy(dtype=float).tolist()
    return {
        "years": table.index.tolist(),
        "columns": table.columns.tolist(),
        "values": [[None if math.isnan(value) else value for value in row] for row in rows],
    }


def frame_from_dict(record: dict[str, Any] | None, columns: str | None = "age") -> Any:
    if record is None:
        return None
    shape = len(record["years"]), len(record["columns"])
    return pd.DataFrame(
        np.array(record["values"], dtype=float).reshape(shape),
        index=pd.Index(record["years"], name="year"),
        columns=pd.Index(record["columns"], name=columns),
    )


def series_to_dict(by_age: pd.Series | None) -> dict[str, Any] | None:
    if by_age is None:
        return None
    values = [None if math.isnan(value) else value for value in by_age.astype(float).tolist()]
    return {"ages": by_age.index.tolist(), "values": values}


def series_from_dict(record: dict[str, Any] | None) -> pd.Series | None:
    if record is None:
        return None
    return pd.Series(record["values"], index=pd.Index(record["ages"], name="age"), dtype=float)
