"""Means and indices of a water column (Allain et al. 2007, appendix).

A profile has levels along its first axis and is NaN below the bottom. It is constant above its
first level and linear between levels, and ends at its deepest value.
"""

from typing import Any, NamedTuple

import gsw
import numpy as np

from shoal._errors import InputError
from shoal.drift.quantities import check_range

GRAVITY = 9.81  # m/s²
_MIXED = 0.01  # kg/m³ from surface to bottom, under which the column is one layer


class Stratification(NamedTuple):
    stratification: Any  # the potential energy deficit, J/m³
    mixed_layer_depth: Any  # m


class _Column(NamedTuple):
    """The slices between levels, which have no thickness below the bottom."""

    top: np.ndarray
    thickness: np.ndarray
    upper: np.ndarray  # values less the surface's
    lower: np.ndarray
    surface: np.ndarray

    @property
    def height(self) -> np.ndarray:
        return self.thickness.sum(axis=0)

    def average(self, by_slice: np.ndarray) -> np.ndarray:
        height = self.height
        return (self.thickness * by_slice).sum(axis=0) / np.where(height > 0, height, 1)

    @property
    def mean(self) -> np.ndarray:
        return self.average((self.upper + self.lower) / 2)


def _column(depth: np.ndarray, values: np.ndarray, limit: float) -> _Column:
    values = np.concatenate([values[:1], values]).astype(float)
    edges = np.concatenate([[0], depth]).reshape(-1, *[1] * (values.ndim - 1))
    spacing = np.diff(edges, axis=0)
    kept = np.diff(np.minimum(edges, limit), axis=0)
    wet = np.logical_and.accumulate(np.isfinite(values[1:]), axis=0)
    change = np.where(wet, np.diff(values, axis=0), 0) * kept / np.where(spacing > 0, spacing, 1)
    lower = change.cumsum(axis=0)
    return _Column(edges[:-1], kept * wet, lower - change, lower, values[0])


def layer_mean(depth: np.ndarray, values: np.ndarray, limit: float) -> np.ndarray:
    """The mean from the surface to `limit` metres, or to the bottom if that is nearer."""
    column = _column(depth, values, limit)
    return column.surface + column.mean


def density_indices(depth: np.ndarray, density: np.ndarray, limit: float) -> Stratification:
    column = _column(depth, density, limit)
    mean, height, bottom = column.mean, column.height, column.lower[-1]
    above, below = column.upper - mean, column.lower - mean
    # Exact for a product of two straight lines: the anomaly of density, and depth.
    moment = (above + below) / 2 * column.top + (above + 2 * below) / 6 * column.thickness
    layered = bottom > _MIXED
    share = np.where(layered, 1 - mean / np.where(layered, bottom, 1), 1).clip(0, 1)
    land = 0 * column.surface  # NaN there
    return Stratification(GRAVITY * column.average(moment) + land, height * share + land)


def potential_density(temperature: np.ndarray, salinity: np.ndarray) -> np.ndarray:
    """By TEOS-10, in kg/m³ over 1,000, for sea water of the reference composition."""
    absolute = gsw.SR_from_SP(salinity)
    return gsw.sigma0(absolute, gsw.CT_from_pt(absolute, temperature))


def stratification(
    depth: Any, temperature: Any, salinity: Any, *, stratification_depth: float = 200
) -> Stratification:
    """The potential energy deficit (J/m³) and mixed-layer depth (m) of one profile or many.

    Args:
        depth: Of the levels, in metres, from the surface down.
        temperature: Potential, in °C, with levels on the last axis; NaN below the bottom.
        salinity: Practical salinity, likewise.
        stratification_depth: Water below this depth is left out.
    """
    try:
        levels = np.asarray(depth, float)
        given: Any = (np.ma.asarray(v, float).filled(np.nan) for v in (temperature, salinity))
        warmth, salt = np.broadcast_arrays(*given)
        limit = float(stratification_depth)
    except (TypeError, ValueError) as error:
        raise InputError(f"A profile needs arrays of numbers of one shape ({error}).") from None
    if levels.ndim != 1 or len(levels) < 2 or not (levels[0] >= 0 and (np.diff(levels) > 0).all()):
        raise InputError("depth must be two or more levels in metres, from the surface down.")
    if warmth.shape[-1:] != levels.shape:
        raise InputError(f"The last axis of temperature must be the {len(levels)} levels.")
    if not limit > 0:
        raise InputError(f"stratification_depth must be above 0, not {limit:g}.")
    check_range("temperature", warmth, "temperature")
    check_range("salinity", salt, "salinity")
    density = np.moveaxis(potential_density(warmth, salt), -1, 0)
    if (np.isnan(density[:-1]) & np.isfinite(density[1:])).any():
        raise InputError("A profile has a gap above its deepest value. Fill it first.")
    return density_indices(levels, density, limit)
