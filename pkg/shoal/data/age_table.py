"""One series by year and age, as a source gave it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shoal.data.survey import NO_AGE

NO_YEAR = -1  # labels the one row of a table without years


@dataclass(frozen=True, eq=False)
class AgeTable:
    """Rows are years (or `NO_YEAR`) and columns ages (or `NO_AGE`), both in order."""

    where: str  # names it in messages
    values: pd.DataFrame
    name: str | None = None  # its own, if the file gives one
    plus: bool = False  # the oldest age is marked as a plus group
    time: float | None = None
    spawners: bool = False  # declared to be an index without ages
    every_year: bool = False  # one row stands for all years
    every_age: bool = False  # one column stands for all ages
    notes: tuple[str, ...] = ()

    @property
    def ages(self) -> tuple[int, int]:
        return int(self.values.columns[0]), int(self.values.columns[-1])

    @property
    def ageless(self) -> bool:
        return self.every_age or self.ages[0] == NO_AGE

    @property
    def years_seen(self) -> pd.Index:
        return self.values.dropna(how="all").index


def run(first: int, last: int, name: str) -> pd.Index:
    return pd.Index(np.arange(first, last + 1), name=name)


def cell_name(mask: pd.DataFrame) -> tuple[str, tuple[int, int]]:
    """The first true cell, in words and as (year, age)."""
    row, column = np.argwhere(mask.to_numpy())[0]
    year, age = int(mask.index[row]), int(mask.columns[column])
    words = (f", year {year}" if year != NO_YEAR else "") + (
        f", age {age}" if age != NO_AGE else ""
    )
    return words, (year, age)
