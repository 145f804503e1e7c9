"""Dynamic energy budgets of anchovy: from egg to spawner, otolith and population."""

from shoal.bioenergetics.cohorts import growth_rate, larval_mortality_factor, population, scenarios
from shoal.bioenergetics.forcing import Seasonal
from shoal.bioenergetics.habitat import Environment, environment
from shoal.bioenergetics.otolith import metamorphosis_age, reconstruct_food, winter_bands
from shoal.bioenergetics.physiology import Parameters, parameters
from shoal.bioenergetics.seasons import sensitivity, spawning_seasons
from shoal.bioenergetics.simulation import simulate
from shoal.bioenergetics.unlike_fish import experiment

__all__ = [
    "Environment",
    "Parameters",
    "Seasonal",
    "environment",
    "experiment",
    "growth_rate",
    "larval_mortality_factor",
    "metamorphosis_age",
    "parameters",
    "population",
    "reconstruct_food",
    "scenarios",
    "sensitivity",
    "simulate",
    "spawning_seasons",
    "winter_bands",
]
