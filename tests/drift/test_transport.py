"""Transport against exact solutions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from shoal import InputError
from shoal.drift import Ocean, track
from shoal.drift.fields import Field

from .seas import DEGREE, START, metres_apart, needs_parcels, polar, releases, sea

pytestmark = needs_parcels
DAY = 86_400


def test_uniform_flow_follows_a_rhumb_line():
    lon, lat = np.linspace(-1, 1, 41), np.linspace(44, 46, 41)
    end = track(sea([0, 4], lon, lat, uo=0.2, vo=0.1), releases(-0.5, 44.5), days=4).isel(day=-1)
    north = 44.5 + 0.1 * 4 * DAY / DEGREE
    mercator = np.degrees(np.log(np.tan(np.radians(45 + np.array([44.5, north]) / 2))))
    miss = metres_apart(end.lon, end.lat, -0.5 + 2 * np.diff(mercator), north)
    print(f"miss {miss.max():.3f} m")
    assert miss < 0.1


def test_solid_rotation_comes_full_circle():
    """About an axis through the equator, on which 0.3° of the sphere is flat to 1 in 100,000."""
    spin, axis = 2 * np.pi / (4 * DAY), np.linspace(-0.5, 0.5, 11)
    flow = {
        "uo": lambda s: -spin * DEGREE * s.latitude,
        "vo": lambda s: spin * DEGREE * s.longitude,
    }
    tracks = track(sea([0, 4], axis, axis, **flow), releases(0.3, 0.0), days=4, outputs=[])
    angle = np.arange(5) * np.pi / 2
    miss = metres_apart(tracks.lon[0], tracks.lat[0], 0.3 * np.cos(angle), 0.3 * np.sin(angle))
    print(f"miss {miss.max():.1f} m")
    assert miss.max() < 5  # of a circle of 210 km


def test_buoys_follow_the_mean_of_the_top_layer_as_it_changes_in_time():
    ocean = sea([0, 0.75, 1.5, 2.25, 3], uo=0.0, vo=lambda s: 0.1 * s.day * (1 - s.depth / 60))
    starts = START + pd.to_timedelta([0, 7], "h")
    tracks = track(ocean, releases([0, 0], [44.5, 44.5], starts), days=2)
    first = np.array([[0], [7 / 24]])
    gone = 0.075 * DAY * ((first + np.arange(3)) ** 2 - first**2) / 2  # 1 - 15/60 of the surface's
    np.testing.assert_allclose((tracks.lat - 44.5) * DEGREE, gone, atol=1e-3)
    water = 16 + (tracks.lat - 45) / 2 + (first + np.arange(3)) / 10 - 15 / 50
    np.testing.assert_allclose(tracks.temperature, water)


def polar_sea(names):
    """A flow along the map's x axis, at 0.2 km of the map for each 1,000 s."""
    x, y = np.arange(-1600.0, -1390, 20), np.arange(-1300.0, -1090, 20)
    lon, lat, scale = polar(*np.meshgrid(x, y))
    turn = np.radians(lon - 58) if "eastward" in names[0] else 0 * lon
    flow = 0.2 / scale * np.array([np.cos(turn), -np.sin(turn)])
    fields = {
        name: (("time", "y", "x"), [part, part], {"units": "m/s", "standard_name": standard})
        for name, part, standard in zip("uv", flow, names, strict=True)
    }
    coords = {"x": x, "y": y, "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    return xr.Dataset(fields, coords | {"time": [START, START + pd.Timedelta(days=3)]})


ALONG = ["x_sea_water_velocity", "y_sea_water_velocity"]


@pytest.mark.parametrize(
    "ocean",
    [
        polar_sea(ALONG),
        polar_sea(ALONG).isel(y=slice(None, None, -1), x=slice(None, None, -1)),
        polar_sea(["eastward_sea_water_velocity", "northward_sea_water_velocity"]),
    ],
    ids=["along the axes", "along axes stored backwards", "east and north"],
)
def test_velocities_along_grid_axes_are_not_taken_as_east_and_north(ocean):
    start = releases(*polar(-1555.0, -1205.0)[:2])
    end = track(Ocean(ocean, depth=0), start, days=3, outputs=[]).isel(day=-1)
    assert (
        metres_apart(end.lon, end.lat, *polar(-1555 + 0.2 * 3 * 86.4, -1205.0)[:2]) < 10
    )  # of 53 km


def test_velocities_of_unknown_direction_on_a_curved_grid_are_refused():
    nameless, start = polar_sea(["", ""]), releases(*polar(-1555.0, -1205.0)[:2])
    with pytest.raises(InputError, match="which way u and v"):
        track(Ocean(nameless, depth=0), start, days=1, outputs=[])
    told = track(Ocean(nameless, depth=0, velocities="grid-axes"), start, days=1, outputs=[])
    assert metres_apart(told.lon[0, 1], told.lat[0, 1], *polar(-1555 + 17.28, -1205.0)[:2]) < 10
    flipped = polar_sea(ALONG).isel(y=slice(None, None, -1)).drop_vars("y")
    with pytest.raises(InputError, match="flipped"):
        track(Ocean(flipped, depth=0), start, days=1, outputs=[])


@pytest.mark.parametrize("east", [1, -1])
def test_buoys_that_beach_or_leave_stop_and_are_named(east):
    ocean = sea([0, 3], uo=0.3 * east, vo=0.0)
    ocean = ocean.where((ocean.latitude < 45.1) | (ocean.longitude * east < 0.5))
    tracks = track(ocean, releases(east * np.array([0, 0.5, -0.5]), [45.6, 44.4, 44.4]), days=3)
    assert tracks.fate.values.tolist() == ["beached", "left", "drifting"]
    assert np.isfinite(tracks.lon).sum("day").values.tolist() == [2, 2, 4]
    assert (np.isfinite(tracks.temperature) == np.isfinite(tracks.lon)).all()


def test_diffusion_spreads_as_two_k_t_and_repeats_with_its_seed():
    still, cloud = sea([0, 2], uo=0.0, vo=0.0), releases(np.zeros(4000), np.full(4000, 45.0))
    one, again, other = (
        track(still, cloud, days=2, diffusivity=100, seed=seed, outputs=[]) for seed in (1, 1, 2)
    )
    east, north = one.lon[:, 2] * DEGREE * np.cos(np.pi / 4), (one.lat[:, 2] - 45) * DEGREE
    np.testing.assert_allclose([east.var(), north.var()], 2 * 100 * 2 * DAY, rtol=0.07)
    assert one.identical(again) and not one.equals(other)


def test_only_the_water_near_the_buoys_is_read(monkeypatch):
    shapes, read = [], Field.read
    monkeypatch.setattr(Field, "read", lambda *a: shapes.append((v := read(*a)).shape) or v)
    axis = np.linspace(-10, 10, 201)
    ocean = sea([0, 5], axis, axis, [0, 40, 100, 500], uo=0.0, vo=0.4, thetao=15.0)
    tracks = track(ocean, releases(0, 0), days=5, outputs=["temperature"])
    assert tracks.lat[0, -1] * DEGREE == pytest.approx(0.4 * 5 * DAY)  # well past the first window
    assert (np.max(shapes, axis=0) <= [2, 60, 60]).all()


@pytest.mark.parametrize(
    ("lon", "cause"), [(3.0, "row 2: 3°E, 44.6°N is outside"), (0.95, "row 2: .* is on land")]
)
def test_a_release_out_of_the_water_is_refused(lon, cause):
    ocean = sea()
    with pytest.raises(InputError, match=cause):
        track(ocean.where(ocean.longitude < 0.9), releases([0, lon]), days=1)
