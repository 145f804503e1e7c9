"""Fit the constants of `biscay-calibrated`, and the idealised Biscay food, to a printed table.

The table is Pecquerie (2007), table 3.2. The values that this prints are rounded and kept in
shoal/bioenergetics/published.py.
"""

import numpy as np
from scipy import optimize

from shoal import bioenergetics as deb

START, DAYS = 199, 1261  # hatched on 15 May and 65 days old; until the end of age 3
LENGTH, WEIGHT = np.array([12.9, 16.6, 17.6]), np.array([13.7, 31.4, 35.8])
BATCHES, EGGS = np.array([20, 31, 26]), np.array([155_880, 528_710, 516_240])
LAST_DAY = np.array([170, 211, 199])
BOUNDS = {
    "least food": (50, 150),  # with less, juveniles starve in winter
    "food amplitude": (20, 200),
    "food peak day": (100, 240),
    "batch_energy": (150, 600),
    "batch_delay": (0.2, 1),
}


def seasons(least, amplitude, peak, batch_energy, batch_delay, **changes):
    changes |= {"batch_energy": batch_energy, "batch_delay": batch_delay}
    # With equation 3.9, a fish that has stopped growing also stops spawning, against the table.
    fish = deb.parameters("biscay", adult_maintenance_grows=False, **changes)
    sea = deb.environment("biscay", food=deb.Seasonal(least + amplitude, amplitude, peak))
    outputs = ["length", "weight", "eggs", "batches"]
    life = deb.simulate(fish, sea, days=DAYS, start=START, outputs=outputs, jobs=1)
    return deb.spawning_seasons(life).query("age >= 1")


def misfit(values):
    table = seasons(*values)
    if len(table) < 3:
        return 1e6
    errors = [
        np.log(table["length"] / LENGTH) / 0.02,
        np.log(table["batches"] / BATCHES) / 0.1,
        (table["last_day"] - LAST_DAY) / 15,
    ]
    return np.square(errors).sum()


def solve(values, name, column, target, bounds):
    """The value of one more parameter at which a column is right on average."""

    def excess(value):
        return np.log(seasons(*values, **{name: value})[column] / target).mean()

    return optimize.brentq(excess, *bounds, rtol=1e-4)


if __name__ == "__main__":
    search = {"seed": 1, "popsize": 8, "maxiter": 35, "polish": False, "tol": 0}
    best = optimize.differential_evolution(misfit, list(BOUNDS.values()), **search).x
    rest = {
        "reserve_energy": solve(best, "reserve_energy", "weight", WEIGHT, (500, 500_000)),
        "birth_size": solve(best, "birth_size", "eggs", EGGS, (0.005, 0.1)),
    }
    for name, value in (dict(zip(BOUNDS, best, strict=True)) | rest).items():
        print(f"{name}: {value:.4g}")
    print(seasons(*best, **rest))
