"""Write the simulated sizes at age of the bundled study, through the full energy budget."""

from pathlib import Path

import numpy as np
import pandas as pd

from shoal import bioenergetics as deb

COHORTS, AGES = np.arange(2000, 2016), np.array([1, 2, 3])
METAMORPHOSIS_DAY, SURVEY_DAY = 199, 134
FOOD_TREND, COHORT_SD, GROWTH_COST = -0.2, 0.08, 3400
OBSERVATION_SD = {"length": 0.02, "weight": 0.06}


def true_food(rng):
    decade = (COHORTS - COHORTS.mean()) / 10
    return np.exp(FOOD_TREND * decade + rng.normal(0, COHORT_SD, len(COHORTS)))


def sizes_at_age(food, rng):
    """Fish here take daily steps and spawn, as those in the Stan program do not."""
    base = deb.parameters("biscay-calibrated", growth_cost=GROWTH_COST)
    fish = [deb.parameters(base, half_saturation=base.half_saturation / level) for level in food]
    days = AGES * 365 + SURVEY_DAY - METAMORPHOSIS_DAY
    lives = deb.simulate(fish, "biscay", days=days[-1], start=METAMORPHOSIS_DAY, record=days)
    tables = {}
    for name, sd in OBSERVATION_SD.items():
        seen = lives[name].to_numpy() * rng.lognormal(0, sd, lives[name].shape)
        by_age = {age: pd.Series(seen[:, i], COHORTS + age) for i, age in enumerate(AGES)}
        tables[name] = pd.DataFrame(by_age).rename_axis("year").round(2)
    return tables


if __name__ == "__main__":
    rng, folder = np.random.default_rng(1), Path(__file__).parent
    food = true_food(rng)
    truth = pd.DataFrame({"food_factor": food}, pd.Index(COHORTS, name="cohort")).round(4)
    for name, table in (sizes_at_age(food, rng) | {"truth": truth}).items():
        table.to_csv(folder / f"simulated-{name}.csv", lineterminator="\n")
