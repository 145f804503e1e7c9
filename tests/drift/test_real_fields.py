"""Real ocean files, against SciPy's integrator on the files' own coordinates."""

import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

from shoal import InputError
from shoal.drift import Ocean, stratification, track

from .seas import DEGREE, metres_apart, needs_parcels, polar, releases

pytestmark = pytest.mark.skipif(not os.environ.get("SHOAL_DATA"), reason="SHOAL_DATA is unset")
FOLDER = Path(os.environ.get("SHOAL_DATA", ""), "ocean")
ARCTIC, MARS_2D = FOLDER / "Arctic20_1to5Feb_2016.nc", FOLDER / "mars2d.xyt.nc"


def integrate(data, u, v, axes, start, per_metre):
    """The ends of the paths from x and y in `start`, in the time that the file covers."""
    seconds = (data.time - data.time[0]).values / np.timedelta64(1, "s")
    grid = (seconds, *(data[axis].values.astype(float) for axis in axes))
    flow = RegularGridInterpolator(grid, np.nan_to_num(np.stack([u, v], -1)).astype(float))

    def rate(time, state):
        x, y = state.reshape(2, -1)
        return (flow((min(time, seconds[-1]), y, x)).T * per_metre(x, y)).ravel()

    steps = {"first_step": 60, "max_step": seconds[1] / 6, "rtol": 1e-8}
    path = solve_ivp(rate, (0, seconds[-1]), np.ravel(start), **steps)
    return path.y[:, -1].reshape(2, -1)


def top_30_m(field):
    return (field.interp(depth=[0, 3, 10, 15, 25, 30]).integrate("depth") / 30).values


@needs_parcels
def test_buoys_drift_through_met_norways_polar_stereographic_grid():
    data = xr.load_dataset(ARCTIC, engine="scipy")
    rows, columns = (at.ravel() for at in np.meshgrid([14, 20, 26, 32], [8, 16, 24, 32, 40]))
    lon, lat = (data[name].values[rows, columns] for name in ("longitude", "latitude"))
    tracks = track(ARCTIC, releases(lon, lat, "2016-02-01 12:00"), days=4)

    # The file's X and Y are 18 km off its own longitudes and latitudes: go by the latter.
    stretch = (1 + np.sin(np.radians(60))) * 6371
    reach, turn = (
        stretch * np.tan(np.radians(45 - data.latitude / 2)),
        np.radians(data.longitude - 58),
    )
    data = data.assign_coords(
        X=(reach * np.sin(turn)).mean("Y"), Y=(-reach * np.cos(turn)).mean("X")
    )
    start = data.X.values[columns], data.Y.values[rows]
    u, v = top_30_m(data.u), top_30_m(data.v)
    ends = polar(*integrate(data, u, v, "YX", start, lambda x, y: polar(x, y)[2] / 1000))[:2]
    gone = metres_apart(lon, lat, *ends)
    miss = metres_apart(tracks.lon[:, -1], tracks.lat[:, -1], *ends)
    print(f"median {np.median(gone):.0f} m, furthest {gone.max():.0f} m; miss {miss.max():.0f} m")
    assert np.median(gone) > 10_000 and miss.max() < 300

    first = data.isel(time=0)
    warmth = top_30_m(first.temperature)[rows, columns]
    np.testing.assert_allclose(tracks.temperature[:, 0], warmth, atol=1e-4)
    profiles = (first[name].values[:, rows, columns].T for name in ("temperature", "salinity"))
    deficit = stratification(data.depth, *profiles).stratification
    np.testing.assert_allclose(tracks.stratification[:, 0], deficit, atol=1e-3)


@pytest.mark.slow
@needs_parcels
def test_buoys_ride_the_tide_in_ifremers_mars():
    data = xr.load_dataset(MARS_2D, engine="scipy")
    lon, lat = np.array([-5.35, -5.3, -5.1, -5.0]), np.array([48.2, 48.3, 48.2, 48.58])
    start = releases(lon, lat, data.time.values[0])
    tracks = track(Ocean(MARS_2D, depth=0), start, days=23 / 24, records_per_day=24, outputs=[])

    def per_metre(x, y):
        return np.array([1 / np.cos(np.radians(y)), 1 + 0 * y]) / DEGREE

    ends = integrate(data, data.u, data.v, ["lat", "lon"], [lon, lat], per_metre)
    excursion = metres_apart(tracks.lon, tracks.lat, lon[:, None], lat[:, None]).max(axis=1)
    miss = metres_apart(tracks.lon[:, -1], tracks.lat[:, -1], *ends)
    print(f"excursions {excursion.round()} m; miss {miss.max():.0f} m")
    assert excursion.min() > 4000 and miss.max() < 50


@pytest.mark.parametrize(
    ("file", "outputs", "cause"),
    [
        ("mars2d.xyt.nc", ["temperature"], r"mars2d\.xyt\.nc: has no temperature"),
        ("mars3d.tsigyx.nc", [], r"mars3d\.tsigyx\.nc: has no eastward current.*TEMP .* sigma"),
        ("Arctic20_1to5Feb_2016.nc", ["turbulence"], r"2016\.nc: has no turbulence"),
        ("Arctic20_1to5Feb_2016.nc", [], "to 2016-02-05 12:00, but the drift needs"),
    ],
)
def test_a_file_that_lacks_what_is_needed_is_refused_by_name(file, outputs, cause):
    with pytest.raises(InputError, match=cause):
        track(Ocean(FOLDER / file, depth=0), releases(time="2016-02-02"), outputs=outputs)
