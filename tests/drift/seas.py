"""Made-up seas and trajectories whose answers are known."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
import xarray as xr

RADIUS = 6_371_000
DEGREE = RADIUS * np.pi / 180
START = pd.Timestamp("2001-05-01")
needs_parcels = pytest.mark.skipif(not find_spec("parcels"), reason="needs the extra `drift`")

ATTRS = {
    "uo": {"standard_name": "eastward_sea_water_velocity", "units": "m s-1"},
    "vo": {"standard_name": "northward_sea_water_velocity", "units": "m s-1"},
    "thetao": {"standard_name": "sea_water_potential_temperature", "units": "degrees_C"},
    "so": {"standard_name": "sea_water_salinity", "units": "1e-3"},
}
USUAL = {
    "uo": 0.1,
    "vo": lambda s: 0.05 + 0.02 * s.latitude - 0.9 + 0.02 * s.longitude,
    "thetao": lambda s: 16 + s.longitude + (s.latitude - 45) / 2 + s.day / 10 - s.depth / 50,
    "so": 35.0,
}


def sea(days=(0, 1, 2), lon=None, lat=None, depth=(0, 10, 40, 200), **fields):
    """In Copernicus Marine's layout. A field is a number, or a function of the axes."""
    axes = xr.Dataset(
        coords={
            "time": START + pd.to_timedelta(days, "D"),
            "depth": ("depth", np.array(depth, float), {"units": "m", "positive": "down"}),
            "latitude": np.linspace(44, 46, 11) if lat is None else lat,
            "longitude": np.linspace(-1, 1, 11) if lon is None else lon,
        }
    )
    known = axes.assign(day=("time", np.array(days, float)))
    zero = xr.DataArray(0.0, axes.coords, list(axes.sizes))
    for name, field in (USUAL | fields).items():
        axes[name] = zero + (field(known) if callable(field) else field)
        axes[name].attrs = ATTRS.get(name, {})
    return axes


def releases(lon=(-0.05, 0.3), lat=(45.0, 44.6), time=START):
    return pd.DataFrame({"lon": np.atleast_1d(lon), "lat": np.atleast_1d(lat), "time": time})


def metres_apart(lon, lat, other_lon, other_lat):
    east = ((np.asarray(lon) - other_lon + 180) % 360 - 180) * np.cos(np.radians(other_lat))
    return DEGREE * np.hypot(east, np.asarray(lat) - other_lat)


def polar(x, y, centre=58):
    """Longitude, latitude and map scale of km on a polar stereographic map, true at 60°N."""
    stretch = 1 + np.sin(np.radians(60))
    lat = 90 - 2 * np.degrees(np.arctan(1000 * np.hypot(x, y) / RADIUS / stretch))
    return centre + np.degrees(np.arctan2(x, -y)), lat, stretch / (1 + np.sin(np.radians(lat)))


def path(buoy, start, lon=0.0, lat=45.0, days=105, every=5, fate=None, **water):
    """One buoy's rows of a table. It goes north at 0.001° a day; water is a function of the day."""
    day = np.arange(0, days + 1, every)
    rows = {"buoy": buoy, "time": pd.Timestamp(start) + pd.to_timedelta(day, "D"), "fate": fate}
    values = {name: field(day) for name, field in water.items()}
    return pd.DataFrame(rows | {"lon": lon, "lat": lat + day / 1000} | values)
