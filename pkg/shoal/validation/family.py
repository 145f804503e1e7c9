"""What the checks need from a family of models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shoal import _kinds
from shoal._errors import InputError
from shoal.inference.fit import Fit

SERIES = ["stock", "term", "age"]  # what tells one run of observations from another

_FAMILIES = {
    "life-cycle": "shoal.validation.family_life_cycle:LifeCycleFamily",
    "biomass": "shoal.validation.family_biomass:BiomassFamily",
}


class Family(ABC):
    """Wraps one model."""

    def __init__(self, model: Any) -> None:
        self.model = model

    @property
    @abstractmethod
    def last_year(self) -> int: ...

    @abstractmethod
    def until(self, year: int) -> Any:
        """The model as it could have been set up with the data to this year, and nothing later."""

    @abstractmethod
    def tracked(self, posterior: xr.Dataset) -> xr.Dataset:
        """Stock size, recruits and fishing, by year; NaN past the years that the data inform."""

    @abstractmethod
    def units(self) -> list[tuple[str, str, str]]:
        """Stock, tracked quantity and unit."""

    @abstractmethod
    def surveys(self) -> pd.DataFrame:
        """The labels `SERIES`, `year` and `observed`, for every survey value; `term` names it."""

    @abstractmethod
    def forecast(
        self, earlier: Fit, series: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mean and sd of the log of each series in the year after a peel, as draw by series."""

    @abstractmethod
    def prior(self, count: int, rng: np.random.Generator) -> xr.Dataset:
        """Draws of the parameters that have a prior of their own, labelled as in a posterior."""

    @abstractmethod
    def observing(self, values: Mapping[str, np.ndarray]) -> Any:
        """The model with other positive observations, by source, and the same priors."""


def family_of(model: Any) -> Family:
    kind = getattr(model, "kind", None)
    if kind not in _FAMILIES:
        given = f"a {kind} model" if kind else f"a {type(model).__name__}"
        raise InputError(f"This check is for a {' or '.join(_FAMILIES)} model, not {given}.")
    return _kinds.lookup(_FAMILIES, kind)(model)


def checked_fit(fit: object) -> Fit:
    if not isinstance(fit, Fit):
        raise InputError(f"This check needs a fit, from model.fit(), not a {type(fit).__name__}.")
    return fit
