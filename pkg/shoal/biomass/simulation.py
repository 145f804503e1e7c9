"""Simulated surveys with known truth, for a model's years, catches and gaps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shoal._errors import InputError, suggest
from shoal.biomass.dynamics import from_stan
from shoal.biomass.stan_input import shapes

if TYPE_CHECKING:
    from shoal.biomass.model import Biomass

_BATCH, _MOST_BATCHES = 500, 200
_WIDEST = np.log(100)  # no observation is further than this from its survey's level


@dataclass(frozen=True, eq=False)
class Simulation:
    model: Biomass  # with the simulated surveys, and the priors of the model that made it
    truth: dict[str, np.ndarray]  # under Stan's names; add two leading axes for `_posterior`


def simulate(
    model: Biomass, rng: np.random.Generator, parameters: Mapping[str, Any] | None = None
) -> Simulation:
    """Draw parameters from the priors, but for those given under Stan's names, and then data.

    A run is drawn again from the start if a year class cannot supply its catch, as the model
    itself rules, or if a survey strays a hundredfold. The second test looks at the data alone, so
    neither upsets simulation-based calibration.
    """
    for _ in range(_MOST_BATCHES):
        truth = _draw_parameters(model, rng, parameters or {})
        with np.errstate(all="ignore"):
            truth |= _draw_states(model, truth, rng)
            log_values = _draw_observations(model, truth, rng)
            possible = np.isfinite(truth["log_age1"] + truth["log_age2"]).all(axis=1)
            usable = np.flatnonzero(possible & _plausible(model, log_values))
        if usable.size:
            surveys = _survey_table(model, model._reference * np.exp(log_values[usable[0]]))
            return Simulation(
                model._with(surveys=surveys, priors=model._settings, credit="Simulated data."),
                {name: values[usable[0]] for name, values in truth.items() if values.size},
            )
    raise InputError(
        f"None of {_BATCH * _MOST_BATCHES:,} simulated stocks could supply the model's catches."
    )


def _draw_parameters(
    model: Biomass, rng: np.random.Generator, given: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    settings, sizes = model._settings, shapes(model)
    known = [name for name, shape in sizes.items() if 0 not in shape]
    for name in given.keys() - known:
        raise InputError(f"This model has no parameter {name!r}. {suggest(name, known)}")
    drawn = {}
    for name, shape in sizes.items():
        deviate = rng.standard_normal((_BATCH, *shape))
        if name in given:
            drawn[name] = np.full(deviate.shape, given[name], dtype=float)
        elif name in settings:
            drawn[name] = settings[name]["centre"] * np.exp(settings[name]["log_sd"] * deviate)
        else:
            drawn[name] = deviate * (settings["effect_sd"] if name == "effect" else 1.0)
    return drawn


def _draw_states(
    model: Biomass, truth: dict[str, np.ndarray], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    series, dynamics = model._series, from_stan(model, truth)
    steps, initial = len(series.years) - 1, model._settings["initial_biomass"]
    z = np.tile(model._covariate(series.years[:-1]), (_BATCH, 1))
    z[np.isnan(z)] = truth["missing_covariate"].ravel()
    recruit_catch = series.recruit_catch.at_start(dynamics.m)
    adult_catch = series.adult_catch.at_start(dynamics.m)
    deviate = rng.standard_normal((steps, _BATCH))
    log_biomass = np.empty((steps + 1, 2, _BATCH))
    centre = np.log(initial["centre"] * model._reference)
    log_biomass[0] = rng.normal(centre, initial["log_sd"], (2, _BATCH))
    for t in range(steps):
        spawners = np.exp(log_biomass[t]).sum(axis=0)
        noise = rng.normal(0, dynamics.recruitment_log_sd)
        log_biomass[t + 1] = (
            dynamics.log_age1(dynamics.log_recruits(spawners, z[:, t]), recruit_catch[t], noise),
            dynamics.log_age2(spawners, adult_catch[t], dynamics.survival_log_sd * deviate[t]),
        )
    log_age1, log_age2 = log_biomass.transpose(1, 2, 0) - np.log(model._reference)
    return {
        "log_age1": log_age1,
        "first_log_age2": log_age2[:, 0],
        "log_age2": log_age2,
    }


def _draw_observations(
    model: Biomass, truth: dict[str, np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    observed = model._observed({name: values[None] for name, values in truth.items()})
    return rng.normal(observed.location, observed.scale)[0] - np.log(model._reference)


def _plausible(model: Biomass, log_values: np.ndarray) -> np.ndarray:
    """The unbiased survey is judged against the reference biomass, any other against itself."""
    survey = model._series.observations.survey.to_numpy()
    levels = np.array([log_values[:, survey == k].mean(axis=1) for k in np.unique(survey)])
    levels[0] = 0
    return (np.abs(log_values - levels[survey].T) < _WIDEST).all(axis=1)


def _survey_table(model: Biomass, values: np.ndarray) -> pd.DataFrame:
    rows = model._series.observations.assign(value=values)
    parts = rows.pivot(index=["year", "term"], columns="part", values="value")
    parts = parts.reindex(columns=range(3)).rename_axis(["year", "survey"])
    table = pd.DataFrame({"age1": parts[0], "total": parts[2].fillna(parts[0] + parts[1])})
    return table.reset_index()
