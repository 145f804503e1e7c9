"""From a user's sources to the fields of a Stock."""

import re
from typing import Any

import numpy as np
import pandas as pd

from shoal.data.survey import Survey


def _wide(source: Any) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if {"year", "age", "value"} <= set(table):
        table = table.pivot(index="year", columns="age", values="value")
    elif "year" in table:
        table = table.set_index("year")
    return table.rename(columns=lambda c: int(re.findall(r"\d+", str(c))[0])).astype(float)


def assemble(name: str, **given: Any) -> dict[str, Any]:
    index, catch = _wide(given["survey"]), _wide(given["catch"])
    seen = index.index.union(catch.index)
    years = tuple(given["years"] or (int(seen.min()), int(seen.max())))
    ages = tuple(given["ages"] or (int(catch.columns.min()), int(catch.columns.max())))
    rows = pd.Index(np.arange(years[0], years[1] + 1), name="year")
    columns = pd.Index(np.arange(ages[0], ages[1] + 1), name="age")

    def grid(source: Any) -> Any:
        if source is None:
            return None
        if isinstance(source, int | float | list | tuple | np.ndarray):
            values = np.ones((len(rows), len(columns))) * np.asarray(source)
            return pd.DataFrame(values, rows, columns)
        return _wide(source).reindex(index=rows, columns=columns)

    def by_age(source: Any) -> Any:
        return None if source is None else grid(source).iloc[0].rename(None)

    survey = Survey(
        "survey",
        grid(index),
        grid(given["survey_cv"]),
        by_age(given["catchability"]),
        given["survey_time"] or 0.0,
    )
    maturity = given["maturity"]
    return {
        **{k: grid(given[k]) for k in ("catch", "catch_cv", "length", "length_cv", "weight")},
        "name": name,
        "ages": ages,
        "years": years,
        "surveys": (survey,),
        "maturity": grid([float(a > 0) for a in columns] if maturity is None else maturity),
        "natural_mortality": by_age(given["natural_mortality"]),
        "plus_group": given["plus_group"],
        "units": dict(given["units"] or {}),
        "credit": given["credit"],
    }
