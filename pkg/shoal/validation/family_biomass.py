"""The biomass model, as the checks see it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from shoal.biomass import simulation
from shoal.biomass.fit import BiomassFit
from shoal.biomass.model import Biomass
from shoal.biomass.projection import predict_surveys
from shoal.inference.fit import Fit
from shoal.validation.family import SERIES, Family

_TRACKED = ["ssb", "recruits", "harvest_rate"]


class BiomassFamily(Family):
    model: Biomass

    @property
    def last_year(self) -> int:
        return int(self.model._series.years[-1])

    def until(self, year: int) -> Biomass:
        return self.model._peel(self.last_year - year)

    def tracked(self, posterior: xr.Dataset) -> xr.Dataset:
        return posterior[_TRACKED]

    def units(self) -> list[tuple[str, str, str]]:
        units = [self.model._unit, self.model._unit, "catch / spawners"]
        return [("", quantity, unit) for quantity, unit in zip(_TRACKED, units, strict=True)]

    def surveys(self) -> pd.DataFrame:
        rows = self.model._series.observations
        return rows.assign(stock="", observed=rows.value)[[*SERIES, "year", "observed"]]

    def forecast(
        self, earlier: Fit, series: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(earlier, BiomassFit)
        predicted, location, scale = predict_surveys(earlier, self.model, rng)
        columns = series.merge(predicted.reset_index(), on=["term", "age"])["index"]
        return location[:, columns], scale[:, columns]

    def prior(self, count: int, rng: np.random.Generator) -> xr.Dataset:
        batches: list[dict[str, np.ndarray]] = []
        while sum(len(batch["m"]) for batch in batches) < count:
            batches.append(simulation._draw_parameters(self.model, rng, {}))
        draws = {k: np.concatenate([b[k] for b in batches])[None, :count] for k in batches[0]}
        no_states = np.zeros((1, count, len(self.model._series.years)))
        with np.errstate(over="ignore"):
            labelled = self.model._posterior(draws | {"log_age1": no_states, "log_age2": no_states})
        return labelled.drop_vars([*_TRACKED, "biomass"])

    def observing(self, values: Mapping[str, np.ndarray]) -> Biomass:
        surveys = simulation._survey_table(self.model, values["survey"])
        return self.model._with(surveys=surveys, priors=self.model._used_settings())
