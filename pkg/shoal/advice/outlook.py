"""What advice needs from a fitted model: the outcome of any catch, a year at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shoal.advice.rules import Rule
from shoal.inference.cells import INTERVAL

_ROUNDING = 1e-6
_BISECTIONS = 45


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one catch in one year. Each array has a value for each draw."""

    year: int
    catch: float
    taken: np.ndarray  # less than the catch where the stock cannot supply it
    ssb_in_year: np.ndarray  # what rules and harvest rates refer to
    ssb_year: int  # the first whose spawning biomass feels the catch
    ssb: np.ndarray

    @property
    def short(self) -> np.ndarray:
        return self.taken < self.catch * (1 - _ROUNDING)

    def risk(self, limit: float) -> float:
        """A stock that is fished out counts as under the limit, whatever it had at spawning."""
        return float(((self.ssb < limit) | self.short).mean())

    def row(self, limit: float | None) -> dict[str, Any]:
        return {
            "year": self.year,
            "catch": self.catch,
            "harvest_rate": self.catch / np.median(self.ssb_in_year),
            "ssb_year": self.ssb_year,
            **{f"ssb_{key}": np.quantile(self.ssb, share) for key, share in INTERVAL.items()},
            "risk": np.nan if limit is None else self.risk(limit),
            "below_limit": np.nan if limit is None else (self.ssb < limit).mean(),
            "shortfall": self.short.mean(),
            "mean_taken": self.taken.mean(),
        }


Fishery = Callable[[float], Outcome]  # the same draws of the noise meet every catch


class Outlook(ABC):
    unit: str
    past: pd.DataFrame  # year, and the median and interval of spawning biomass
    notes: list[str]  # what the projection assumes

    @abstractmethod
    def current_harvest_rate(self) -> tuple[int, float]:
        """The last year whose catch is known, and its catch over its median spawning biomass."""

    @abstractmethod
    def fishery(self, catches: list[float]) -> Fishery:
        """That of the year which follows these catches; with none, of the first year to come."""


def largest_catch(fishery: Fishery, allowed: Callable[[Outcome], bool], most: float) -> float:
    """Up to `most`. What is allowed of one catch must be allowed of all smaller ones."""
    if allowed(fishery(most)):
        return most
    low, high = 0.0, most
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(fishery(middle)) else (low, middle)
    return low


def catch_under(rule: Rule, fishery: Fishery) -> tuple[Outcome, str]:
    """Solve the rule together with the median spawning biomass that its catch leaves."""

    def asked(outcome: Outcome) -> float:
        return rule.catch(float(np.median(outcome.ssb_in_year)))

    outcome = fishery(largest_catch(fishery, lambda o: o.catch <= asked(o), asked(fishery(0.0))))
    if outcome.catch < asked(outcome) * (1 - _ROUNDING):
        return (
            outcome,
            "The rule's own catch would push the stock under its trigger; this stops at it.",
        )
    return outcome, ""
