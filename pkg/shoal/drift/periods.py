"""The paper's calendar of a larva's life, and the mean of a field over each period."""

from typing import Any

import numpy as np

from shoal._errors import InputError
from shoal.inference.settings import whole_number

EGG_DAYS = 5  # as egg and yolk-sac larva
PERIOD = 5  # days between readings of an otolith
AGES = np.arange(PERIOD, 101, PERIOD)  # days from hatching to the end of each period
DRIFT_DAYS = EGG_DAYS + int(AGES[-1])

_TRAPEZIUM = np.array([0.5, 1, 1, 1, 1, 0.5]) / PERIOD


def period_days(ends: np.ndarray) -> np.ndarray:
    """The days that bound and fill the periods that end on these, on a new last axis."""
    return ends[..., None] + np.arange(-PERIOD, 1)


def period_mean(daily: np.ndarray) -> np.ndarray:
    """Of values on `period_days`."""
    return daily @ _TRAPEZIUM


def year_range(years: Any) -> list[int]:
    if isinstance(years, list | tuple) and len(years) == 2:
        first, last = (whole_number("years", year, 1700, 2250) for year in years)
        if first <= last:
            return list(range(first, last + 1))
    raise InputError(f"years should be the first and the last, not {years!r:.60}.")
