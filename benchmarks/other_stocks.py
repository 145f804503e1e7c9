"""The default life-cycle model on simulated stocks that it was not designed for.

Run `python benchmarks/other_stocks.py [NAME ...]`. Each stock comes from a classical separable
model, not from shoal's own: constant M, logistic selectivity, noisy catches, and surveys of
unknown catchability and error. The fit is given the surveys, the catches and M.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

import shoal

TARGET_CORRELATION = 0.9
LAST_YEAR = 2020


@dataclass(frozen=True)
class World:
    ages: tuple[int, int]
    n_years: int
    natural: float
    fishing: float  # typical F of the fully selected ages
    half_selected: float  # age
    recruitment_log_sd: float
    catch_log_sd: float
    surveys: tuple[tuple[int, int, int, float, float], ...]  # ages from, to; years; time; log sd


WORLDS = {
    "sprat": World((0, 3), 35, 1.0, 0.7, 1.0, 0.6, 0.2, ((0, 3, 25, 0.5, 0.35),)),
    "sardine": World((1, 6), 25, 0.5, 0.25, 1.5, 0.5, 0.15, ((1, 6, 25, 0.3, 0.3),)),
    "mackerel": World((1, 10), 35, 0.2, 0.25, 3.0, 0.5, 0.1, ((2, 8, 20, 0.2, 0.25),)),
    "heavily fished": World(
        (1, 6), 45, 0.3, 0.9, 1.7, 0.8, 0.15, ((1, 5, 30, 0.1, 0.3), (1, 4, 20, 0.6, 0.3))
    ),
}


def simulate(world: World, rng: np.random.Generator) -> tuple[shoal.Stock, pd.Series]:
    """The stock as it is observed, and its true spawners."""
    ages = np.arange(world.ages[0], world.ages[1] + 1)
    years = np.arange(LAST_YEAR - world.n_years, LAST_YEAR) + 1
    effort = np.exp(np.cumsum(rng.normal(0, 0.12, len(years))))
    selected = 1 / (1 + np.exp(-2 * (ages - world.half_selected)))
    fishing = world.fishing * np.outer(effort / effort.mean(), selected)
    total = world.natural + fishing
    numbers = np.empty_like(total)
    numbers[0] = 1e6 * np.exp(total[0] - np.cumsum(total[0]))
    numbers[:, 0] = rng.lognormal(np.log(1e6), world.recruitment_log_sd, len(years))
    for t in range(len(years) - 1):
        survivors = numbers[t] * np.exp(-total[t])
        numbers[t + 1, 1:] = survivors[:-1]
        numbers[t + 1, -1] += survivors[-1]

    def observed(values: np.ndarray, log_sd: float) -> pd.DataFrame:
        noise = rng.lognormal(-(log_sd**2) / 2, log_sd, values.shape)
        return pd.DataFrame(values * noise, pd.Index(years, name="year"), ages)

    surveys = [
        observed(0.5 * numbers * np.exp(-time * total), log_sd).tail(n).loc[:, first:last]
        for first, last, n, time, log_sd in world.surveys
    ]
    stock = shoal.Stock.read(
        "simulated",
        survey=surveys,
        survey_time=[survey[3] for survey in world.surveys],
        catch=observed(numbers * fishing / total * -np.expm1(-total), world.catch_log_sd),
        natural_mortality=world.natural,
    )
    return stock, pd.Series(numbers[:, ages > 0].sum(axis=1), years)


def main() -> int:
    rows = {}
    for name in sys.argv[1:] or WORLDS:
        stock, truth = simulate(WORLDS[name], np.random.default_rng(1))
        fit = shoal.LifeCycle([stock]).fit(seed=1, progress=False)
        spawners = fit.estimates().query("quantity == 'spawners'").astype({"year": int})
        found = spawners.set_index("year").reindex(truth.index)
        rows[name] = {
            "converged": fit.converged,
            "CPU s": round(fit.summary()["cpu_seconds"]),
            "correlation": np.log(found.q50).corr(np.log(truth)),
            "times the truth": (found.q50 / truth).median(),
            "coverage": truth.between(found["q2.5"], found["q97.5"]).mean(),
        }
        print(name, rows[name], *fit.notes, sep="\n  ", flush=True)
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(2))
    return 0 if (table.converged & (table.correlation >= TARGET_CORRELATION)).all() else 1


if __name__ == "__main__":
    sys.exit(main())
