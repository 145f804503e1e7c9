"""A fitted biomass model: its recruitment curve, stability and forecasting errors."""

import numpy as np
import pandas as pd
from scipy import special

from shoal.biomass.dynamics import Dynamics
from shoal.biomass.posterior import History
from shoal.inference.cells import summarise
from shoal.inference.fit import Fit

_CURVE_POINTS = 60


class BiomassFit(Fit):
    def guard(self) -> pd.DataFrame:
        """By year, the share of draws in which each guard that keeps biomass positive acts."""
        return self._history().guard()

    def recruitment_curve(self) -> pd.DataFrame:
        """Median recruitment in an average environment, against the spawners of the year before."""
        history = self._history()
        ssb = np.linspace(0, 1.05 * np.median(history.ssb, axis=1).max(), _CURVE_POINTS)
        with np.errstate(divide="ignore"):
            recruits = np.exp(history.dynamics.log_recruits(ssb[:, None]))
        return pd.DataFrame({"ssb": ssb}).join(summarise(recruits))

    def stability(self) -> dict[str, float]:
        """Without fishing or noise: the chance of a stable equilibrium, of cycles, or of none."""
        slope = slope_at_equilibrium(self._history().dynamics)
        outcomes = {"stable": slope > -1, "cycles": slope <= -1, "none": np.isnan(slope)}
        return {name: float(draws.mean()) for name, draws in outcomes.items()}

    def _history(self, most: int | None = None) -> History:
        return History.of(self.model, self.datatree["posterior"], most)


def slope_at_equilibrium(dynamics: Dynamics) -> np.ndarray:
    """Of next year's spawners on this year's; NaN where there is no positive equilibrium."""
    loss = -np.expm1(-dynamics.m)
    surplus = dynamics.alpha * np.exp(-dynamics.m * dynamics.survey_time) / loss
    # At equilibrium, βS / (1 - βγS) = (surplus^γ - 1) / γ.
    slope = 1 - loss * special.boxcox(surplus, dynamics.gamma)
    return np.where((surplus > 1) & (dynamics.beta > 0), slope, np.nan)
