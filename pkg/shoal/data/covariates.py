"""Yearly series that may drive a stock."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from shoal.data import records


@dataclass(frozen=True, eq=False)
class Covariates:
    """A row for each year and a column for each covariate, as given. NaN is missing."""

    table: pd.DataFrame
    credit: str = ""

    @classmethod
    def read(cls, source: Any, *, credit: str = "") -> Self:
        sources = source if isinstance(source, list) else [source]
        tables = [s if isinstance(s, pd.DataFrame) else pd.read_csv(s) for s in sources]
        tables = [t.set_index("year") if "year" in t else t for t in tables]
        return cls(pd.concat(tables, axis=1).sort_index().astype(float), credit)

    def describe(self) -> list[str]:
        return [f"{name}: {self.table[name].count()} years" for name in self.table]

    def to_dict(self) -> dict[str, Any]:
        return {"table": records.frame_to_dict(self.table), "credit": self.credit}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Self:
        return cls(records.frame_from_dict(record["table"], columns=None), record["credit"])
