"""The horizontal grid. Buoys move in its own coordinates, x and y.

On a grid of longitude by latitude these are degrees, in rising order and with no jump. On any
other they are the numbers of the column and the row.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from shoal._errors import InputError

EARTH_RADIUS = 6_371_000.0  # m
Box = tuple[slice, slice]  # rows and columns

_DEGREE = EARTH_RADIUS * np.pi / 180  # m
_NEWTON_STEPS = 8
_ROUNDING = 1e-6  # of a cell


def on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Unit vectors, along a new last axis."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def kilometres(chord: np.ndarray) -> np.ndarray:
    """Along the surface, between unit vectors this far apart."""
    return 2 * np.arcsin(np.minimum(chord / 2, 1)) * EARTH_RADIUS / 1000


def around(lon: np.ndarray, centre: float = 0) -> np.ndarray:
    """Longitudes within 180° of the centre."""
    return lon - 360 * np.floor((lon - centre + 180) / 360)


def middle_longitude(lon: np.ndarray) -> float:
    return float(np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(lon))))))


def _east_and_north(vector: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """In metres, on a new first axis."""
    axes = on_sphere(lon + 90, 0 * lat), on_sphere(lon, lat + 90)
    return EARTH_RADIUS * np.stack([(vector * axis).sum(axis=-1) for axis in axes])


@dataclass(frozen=True, eq=False)
class Grid:
    """Longitude by latitude. `rows` and `columns` say where each lies in the file."""

    x: np.ndarray
    y: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @property
    def whole(self) -> Box:
        return slice(0, len(self.y)), slice(0, len(self.x))

    def centred_on(self, lon: np.ndarray) -> Grid:
        """A grid that circles the Earth is cut on the far side from these longitudes."""
        if self.x[0] + 360 - self.x[-1] > 1.5 * np.diff(self.x).max():
            return self
        shifted = around(self.x, middle_longitude(lon))
        order = np.argsort(shifted)
        return replace(self, x=shifted[order], columns=self.columns[order])

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return around(lon, (self.x[0] + self.x[-1]) / 2), np.array(lat)

    def lon_lat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return around(x), y

    def per_metre(self, box: Box) -> np.ndarray:
        """The change in x and in y (first axis) for a metre east and north (second), by node."""
        along = 1 / (_DEGREE * np.cos(np.radians(self.y[box[0], None])))
        zero = 0 * along
        change = np.array([[along, zero], [zero, zero + 1 / _DEGREE]])
        return np.broadcast_to(change, (*change.shape[:3], len(self.x[box[1]])))

    def eastward(self, along_axes: np.ndarray, box: Box) -> np.ndarray:
        """East and north, from components along the grid's axes."""
        return along_axes

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return (self.x[0] <= x) & (x <= self.x[-1]) & (self.y[0] <= y) & (y <= self.y[-1])

    def position(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column, with their fractions."""
        return np.interp(y, self.y, range(len(self.y))), np.interp(x, self.x, range(len(self.x)))

    def box_around(self, x: np.ndarray, y: np.ndarray, margin: int) -> Box:
        rows, columns = (
            slice(max(int(at.min()) - margin, 0), min(int(at.max()) + 2 + margin, len(axis)))
            for at, axis in zip(self.position(x, y), (self.y, self.x), strict=True)
        )
        return rows, columns

    def describe(self) -> str:
        west, east = around(self.x[[0, -1]])
        return (
            f"{len(self.x)} by {len(self.y)} nodes, {west:.2f} to {east:.2f}°E and "
            f"{self.y[0]:.2f} to {self.y[-1]:.2f}°N"
        )


@dataclass(frozen=True, eq=False)
class CurvedGrid(Grid):
    """Any other grid, such as a polar stereographic one."""

    lon: np.ndarray
    lat: np.ndarray

    @cached_property
    def _nodes(self) -> np.ndarray:
        return on_sphere(self.lon, self.lat)

    @cached_property
    def metres(self) -> np.ndarray:
        """East and north (first axis) for a step of one column and of one row (second)."""
        order: Literal[1, 2] = 2 if min(self.lon.shape) > 2 else 1
        steps = (np.gradient(self._nodes, axis=axis, edge_order=order) for axis in (1, 0))
        return np.stack([_east_and_north(step, self.lon, self.lat) for step in steps], axis=1)

    @property
    def area(self) -> np.ndarray:
        """Of each cell; negative where y lies clockwise from x."""
        return self.metres[0, 0] * self.metres[1, 1] - self.metres[0, 1] * self.metres[1, 0]

    def centred_on(self, lon: np.ndarray) -> Grid:
        return self

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        target = on_sphere(lon, lat)
        nearest = KDTree(self._nodes.reshape(-1, 3)).query(target)[1]
        row, column = np.unravel_index(nearest, self.lon.shape)
        change = self.per_metre(self.whole)[:, :, row, column]
        at, last = np.array([column, row], float), [[self.x[-1]], [self.y[-1]]]
        for _ in range(_NEWTON_STEPS):
            at = at.clip(0, last)
            miss = target - on_sphere(*self.lon_lat(*at))
            offset = _east_and_north(miss, self.lon[row, column], self.lat[row, column])
            at = at + (change * offset).sum(axis=1)
        at = np.where(np.abs(at - at.clip(0, last)) < _ROUNDING, at.clip(0, last), at)
        at[:, np.linalg.norm(miss, axis=-1) > 1] = -1  # the far side of the Earth
        return at[0], at[1]

    def lon_lat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        a, b, c = (
            map_coordinates(self._nodes[..., i], [y, x], order=1, mode="nearest") for i in range(3)
        )
        return np.degrees(np.arctan2(b, a)), np.degrees(np.arctan2(c, np.hypot(a, b)))

    def per_metre(self, box: Box) -> np.ndarray:
        (a, b), (c, d) = self.metres[:, :, *box]
        return np.array([[d, -b], [-c, a]]) / (a * d - b * c)

    def eastward(self, along_axes: np.ndarray, box: Box) -> np.ndarray:
        steps = self.metres[:, :, *box]
        return (steps / np.linalg.norm(steps, axis=0) * along_axes).sum(axis=1)

    def describe(self) -> str:
        spacing = np.sqrt(np.median(np.abs(self.area))) / 1000
        return (
            f"a curved grid of {len(self.x)} by {len(self.y)} nodes about {spacing:.3g} km apart, "
            f"{self.lat.min():.2f} to {self.lat.max():.2f}°N"
        )


def make_grid(lon: np.ndarray, lat: np.ndarray, reversed_axes: list[bool], where: str) -> Grid:
    """`reversed_axes` says, for a curved grid's rows and columns, whether y and x fall."""
    if not ((np.abs(lon) <= 720).all() and (np.abs(lat) <= 90).all()):
        raise InputError(f"{where}: its longitudes or latitudes have gaps, or are not in degrees.")
    if min(*lon.shape, *lat.shape) < 2:
        raise InputError(f"{where}: its grid needs two or more nodes each way.")
    if lon.ndim == 1:
        return _straight(lon, lat, where)
    y, x = (np.arange(size) for size in lon.shape)
    rows, columns = (
        a[::-1] if falls else a for a, falls in zip((y, x), reversed_axes, strict=True)
    )
    order = np.ix_(rows, columns)
    grid = CurvedGrid(x * 1.0, y * 1.0, rows, columns, lon[order], lat[order])
    if not ((grid.area > 0).all() or (grid.area < 0).all()):
        raise InputError(f"{where}: its grid folds over itself. Cut out the region that you need.")
    return grid


def _straight(lon: np.ndarray, lat: np.ndarray, where: str) -> Grid:
    y, rows = np.unique(lat, return_index=True)
    if len(y) < len(lat):
        raise InputError(f"{where}: a latitude is there twice.")
    circle, columns = np.unique(around(lon), return_index=True)  # 360 repeats 0 in some files
    widest = np.argmax(np.diff(circle, prepend=circle[-1] - 360))
    x = np.concatenate([circle[widest:], circle[:widest] + 360])
    return Grid(x, y, rows, np.roll(columns, -widest))
