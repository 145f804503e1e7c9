"""Dynamic energy budgets of anchovy: from egg to spawner, otolith and population."""

from shoal.bioenergetics.forcing import Seasonal
from shoal.bioenergetics.habitat import Environment, environment
from shoal.bioenergetics.physiology import Parameters, parameters
from shoal.bioenergetics.seasons import sensitivity, spawning_seasons
from shoal.bioenergetics.simulation import simulate

__all__ = [
    "Environment",
    "Parameters",
    "Seasonal",
    "environment",
    "parameters",
    "sensitivity",
    "simulate",
    "spawning_seasons",
]
