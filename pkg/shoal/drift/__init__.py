"""Larval drift: from ocean fields to an index of recruitment (Allain et al. 2007)."""

from shoal.drift.back_tracking import back_track
from shoal.drift.growth import LarvalBudget
from shoal.drift.idealised import idealised_sea
from shoal.drift.index import recruitment_index
from shoal.drift.ocean import Ocean
from shoal.drift.profiles import stratification
from shoal.drift.spawning import Spawning
from shoal.drift.tracking import track
from shoal.drift.trajectories import read_trajectories

__all__ = [
    "LarvalBudget",
    "Ocean",
    "Spawning",
    "back_track",
    "idealised_sea",
    "read_trajectories",
    "recruitment_index",
    "stratification",
    "track",
]
