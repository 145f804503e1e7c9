"""Make the simulated tables of the demo study, and the true values behind them.

Run as `python data/demo/simulate.py`. The stocks are invented, with rates like those of Biscay's.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import shoal
from shoal.inference.cells import cells
from shoal.life_cycle import simulation
from shoal.life_cycle.posterior import label_posterior
from shoal.life_cycle.structure import Structure

SEED = 1
YEARS = pd.RangeIndex(2000, 2025, name="year")
NO_SURVEY, CLOSURE = 2020, [2007, 2008]

# By age. Numbers are in millions, lengths in cm and weights in g, so that biomass is in tonnes.
STOCKS = {
    "anchovy": {
        "abundance": [3000, 900, 220, 60],
        "length": [12.5, 14.6, 15.4, 16.0],
        "weight": [13, 22, 27, 30],
        "maturity": [1, 1, 1, 1],
        "natural_mortality": [0.8, 1.0, 1.2, 1.2],
        "fishing_mortality": [0.25, 0.45, 0.45, 0.4],
        "fishing_change": [1.0],
        "growth": [1.17, 1.05, 1.04],
        "recruitment_rate": [0.72],
    },
    "sardine": {
        "abundance": [1800, 950, 520, 290, 160, 190],
        "length": [15.5, 18.3, 19.6, 20.5, 21.2, 21.8],
        "weight": [30, 50, 62, 71, 79, 86],
        "maturity": [0.7, 1, 1, 1, 1, 1],
        "natural_mortality": [0.6, 0.47, 0.42, 0.4, 0.4, 0.4],
        "fishing_mortality": [0.1, 0.18, 0.2, 0.2, 0.2, 0.2],
        "fishing_change": [1.0],
        "growth": [1.18, 1.07, 1.045, 1.035, 1.03],
        "recruitment_rate": [0.56],
    },
}
LOG_SD = {
    "natural_mortality": 0.2,
    "fishing_mortality": 0.3,
    "fishing_change": 0.15,
    "growth": 0.015,
    "recruitment_rate": 0.4,
}
# Per standard deviation of the term. Every other candidate in study.toml is idle.
EFFECTS = {
    "anchovy.M[1] ~ temperature": 0.35,
    "anchovy.R ~ SSN": -0.4,
    "anchovy.R ~ upwelling": 0.55,
    "sardine.R ~ SSN": -0.2,
    "sardine.g[1] ~ zooplankton": 0.035,
}
CATCHABILITY, SURVEY_CV, EXTRA_LOG_SD, LENGTH_CV = 2.5, 0.12, 0.12, 0.02
RECRUIT_LENGTH_LOG_SD = 0.05


def covariates(rng: np.random.Generator) -> pd.DataFrame:
    moments = {
        "temperature": (13.0, 0.5),
        "upwelling": (0, 1),
        "zooplankton": (40, 8),
        "nao": (0, 1),
    }
    columns = {name: rng.normal(mean, sd, len(YEARS)) for name, (mean, sd) in moments.items()}
    return pd.DataFrame(columns, YEARS).round(2)


def template(name: str) -> shoal.Stock:
    """Placeholder data. They say what is observed, and give spawners a standard deviation."""
    values = STOCKS[name]
    ages = range(1, len(values["abundance"]) + 1)
    swing = 1 + 0.5 * (-1.0) ** np.arange(len(YEARS))
    numbers = pd.DataFrame(np.outer(swing, values["abundance"]), YEARS, ages)
    catch = 0.1 * numbers
    catch.loc[CLOSURE if name == "anchovy" else []] = 0
    return shoal.Stock.read(
        name,
        survey=CATCHABILITY * numbers.drop(NO_SURVEY),
        catch=catch,
        survey_cv=SURVEY_CV,
        catchability=CATCHABILITY,
        length=pd.DataFrame([values["length"]] * len(YEARS), YEARS, ages).drop(NO_SURVEY),
        length_cv=LENGTH_CV,
        maturity=values["maturity"],
        weight=values["weight"],
    )


def true_parameters(structure: Structure) -> simulation.Parameters:
    processes = structure.processes
    place = processes.groupby(["quantity", "stock"]).cumcount()
    typical = [STOCKS[row.stock][row.quantity][place[row.Index]] for row in processes.itertuples()]
    return simulation.Parameters(
        intercept=np.log([typical]),
        process_sd=np.array([processes.quantity.map(LOG_SD)]),
        coefficient=np.array([[EFFECTS[effect.text] for effect in structure.effects.effect]]),
        log_catchability=structure.log_catchability[None],
        extra_log_sd=np.full((1, structure.n_extra_errors), EXTRA_LOG_SD),
    )


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    """The tables of the study by file name, and `truth`."""
    rng = np.random.default_rng(seed)
    environment = covariates(rng)
    stocks = [template(name) for name in STOCKS]
    structure = shoal.LifeCycle(stocks, covariates=environment, effects=list(EFFECTS))._structure
    parameters, start = true_parameters(structure), simulation.blank_history(structure, 1)
    for name, values in STOCKS.items():
        first, last = structure.grid.span(name)
        start.abundance[0, first : last + 1, 0] = values["abundance"]
        start.length[0, first : last + 1] = np.array(values["length"])[:, None]
        start.length[0, first] *= rng.lognormal(0, RECRUIT_LENGTH_LOG_SD, start.length.shape[-1])
    history = simulation.run_forwards(structure, parameters, start, rng)
    seen = simulation.observe(structure, parameters, history, rng).observations
    tables = {"environment": environment}
    for (name, source), rows in seen.groupby(["stock", "source"]):
        table = rows.astype({"age": int}).pivot(index="year", columns="age", values="value")
        table = table.reindex(YEARS)
        tables[f"{name}-{source}"] = table.fillna(0) if source == "catch" else table
    labels, values = cells(
        label_posterior(structure, simulation.as_draws(structure, parameters, history))
    )
    return tables | {"truth": _comparable(labels.assign(value=values[:, 0, 0]))}


def _comparable(truth: pd.DataFrame) -> pd.DataFrame:
    """Without what depends on how spawners are standardised, which a fit does by its own data."""
    rescaled = truth.term.str.endswith("SSN") | (truth.quantity == "recruitment_rate_centre")
    return truth[~rescaled]


def write(folder: Path, seed: int = SEED) -> None:
    for name, table in simulate(seed).items():
        path = folder / f"simulated-{name}.csv"
        table.to_csv(path, index=name != "truth", float_format="%.5g", lineterminator="\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
