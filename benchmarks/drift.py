"""Time and memory of a year of drift at the paper's size, on a file far larger than that memory.

Run `python benchmarks/drift.py [FOLDER]`. It needs the extra `drift`, and writes 3.4 GB of the
idealised sea into FOLDER, by default a temporary one, which it then removes.
"""

import resource
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import shoal
from shoal.drift import Spawning, idealised, track
from shoal.drift.growth import Regression, read_thresholds
from shoal.drift.survival import survive

YEAR, DAYS, SPACING = 2001, range(90, 343), 0.04  # degrees: 3 by 4 km
LEVELS = np.geomspace(1, 201, 30) - 0.5
TRACKING_SECONDS, TRACKING_GB, SURVIVAL_SECONDS = 180, 2, 10


def write_sea(path):
    """Daily fields, one day at a time."""
    import netCDF4

    clock = {"time": {"units": f"days since {YEAR}-01-01", "dtype": "f8"}}
    first = idealised.fields(YEAR, DAYS[:1], SPACING, LEVELS)
    first.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"], encoding=clock)
    with netCDF4.Dataset(path, "a") as file:
        for position, day in enumerate(DAYS):
            file["time"][position] = day
            for name, values in idealised.fields(YEAR, [day], SPACING, LEVELS).items():
                file[name][position] = values.to_numpy()[0]


def egg_cells():
    lat, distance = np.meshgrid(np.linspace(44, 47.5, 17), np.linspace(0.5, 3, 12))
    cells = {"lon": (idealised.coast(lat) - distance).ravel(), "lat": lat.ravel(), "eggs": 1}
    return pd.DataFrame(cells).head(201)


@contextmanager
def timed(what, target):
    started, cpu_started, seconds = time.perf_counter(), time.process_time(), []
    yield seconds
    seconds.append(time.perf_counter() - started)
    cpu = time.process_time() - cpu_started
    print(f"{what}: {seconds[0]:.1f} s (target {target}), {cpu:.1f} CPU s")


def peak_gb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def measure(path):
    releases = Spawning(egg_cells(), peak_day=165, sd_days=25).releases(YEAR)
    with timed(f"{len(releases):,} buoys for 105 days", TRACKING_SECONDS) as tracking:
        tracks = track(path, releases)
    peak, size = peak_gb(), path.stat().st_size / 1e9
    print(f"  fates: {tracks.fate.to_series().value_counts().to_dict()}")
    print(f"  peak {peak:.2f} GB (target {TRACKING_GB})")
    print(f"  the file is {size:.2f} GB, {size / peak:.1f} times that")

    fit = shoal.LarvalGrowth(shoal.simulate_larvae()).fit(
        chains=2, draws=500, jobs=1, progress=False
    )
    with timed("growth, survival and sensitivity for 1,000 draws", SURVIVAL_SECONDS) as survival:
        growth = Regression.of(fit, 1000)
        thresholds = read_thresholds(None, growth)[0]
        year = survive(tracks, releases.weight.to_numpy(), growth, thresholds, {})
    print(f"  {len(year.log_index):,} draws; peak {peak_gb():.2f} GB, with the growth model's fit")
    in_time = tracking[0] <= TRACKING_SECONDS and survival[0] <= SURVIVAL_SECONDS
    return 0 if in_time and peak_gb() <= TRACKING_GB and peak < size / 2 else 1


def main(arguments):
    if arguments[:1] == ["--measure"]:
        return measure(Path(arguments[1]))
    with TemporaryDirectory(dir=arguments[0] if arguments else None) as folder:
        write_sea(path := Path(folder, "idealised.nc"))
        return subprocess.call([sys.executable, __file__, "--measure", path])  # for its own peak


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
