"""Simulated tables, and the small fits that several tests share."""

import numpy as np
import pandas as pd
import pytest

import shoal


@pytest.fixture(scope="session")
def hauls():
    """Haul 'h9' has one fish."""
    rng = np.random.default_rng(1)
    haul = np.append(np.arange(89) % 9, 9)
    table = pd.DataFrame(
        {
            "haul": [f"h{code}" for code in haul],
            "sex": rng.choice(["f", "m"], 90),
            "depth": rng.uniform(20, 120, 90),
            "year": rng.integers(2000, 2020, 90),
            "se": rng.uniform(0.1, 0.5, 90),
        }
    )
    mean = 10 + np.sin(table.depth / 20) - 0.1 * (table.year - 2010) + 0.5 * (table.sex == "m")
    return table.assign(fat=rng.normal(mean + rng.normal(0, 0.7, 10)[haul], 0.3))


@pytest.fixture(scope="session")
def mixed_fit(hauls):
    return shoal.Regression(hauls, "fat ~ sex + year + s(depth, k=7) + (1 | haul)").fit(jobs=1)


@pytest.fixture(scope="session")
def stock():
    """Lengths fall by 0.1 a year at every age; age 3 is measured badly, and says so."""
    rng = np.random.default_rng(2)
    years = pd.Index(range(2001, 2017), name="year")
    mean = np.add.outer(-0.1 * (years.to_numpy() - 2001), [12, 15, 17])
    length = pd.DataFrame(rng.normal(mean, [0.1, 0.1, 1.0]), years, [1, 2, 3])
    numbers = pd.DataFrame(rng.lognormal([9, 7, 4], 0.3, mean.shape), years, [1, 2, 3])
    length.loc[2005, 2] = np.nan
    return shoal.Stock.read(
        "sprat", survey=numbers, catch=numbers / 10, length=length, length_cv=[0.005, 0.005, 0.06]
    )


@pytest.fixture(scope="session")
def otoliths():
    rng = np.random.default_rng(3)
    radius = rng.uniform(1.0, 2.0, 30)
    fish = pd.DataFrame({"fish": range(30), "radius": radius})
    fish["length"] = rng.normal(2 + 8 * radius, 0.4)
    rings = fish.merge(pd.DataFrame({"age": [1, 2]}), how="cross")
    return rings.assign(ring_radius=rings.radius * (0.4 + 0.25 * rings.age))


@pytest.fixture(scope="session")
def aged_fish():
    """Four areas with L∞ of 17 to 20 cm, k = 0.9 and t0 = -0.2."""
    rng = np.random.default_rng(4)
    area, age = np.arange(240) % 4, rng.choice([0.5, 1, 1.5, 2, 3, 4], 240)
    length = rng.normal((17 + area) * (1 - np.exp(-0.9 * (age + 0.2))), 0.5).round(1)
    fish = pd.DataFrame({"area": np.array(list("abcd"))[area], "age": age, "length": length})
    return fish.assign(weight=0.0042 * length**3.2 * rng.lognormal(0.1 * (area == 3), 0.08))
