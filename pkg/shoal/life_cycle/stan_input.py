"""The data and starting values of stan/life_cycle.stan."""

from typing import Any

import numpy as np

from shoal.life_cycle import priors
from shoal.life_cycle.effects import Effect
from shoal.life_cycle.grid import numbered
from shoal.life_cycle.structure import Structure

_DRIVER_KINDS = {"N": 2, "SSN": 3, "L": 4, "SSL": 5}  # 1 is a given series
_STRAIGHT_KNEE = 20.0  # far above any M, so that the coordinate is log M
_GAP_LOG_SD = 0.3  # of abundance in a year that an absolute survey skipped
_DRIVEN_SD_KNEE = 0.15  # effects may explain nearly all of a rate, and leave its sd near zero
_GROWTH_SCALE = 0.01  # log growth varies this much, and other log rates twenty times more


def stan_data(structure: Structure) -> dict[str, Any]:
    parts = (_population, _drivers, _effects, _observations, _priors, _guesses)
    return {name: value for part in parts for name, value in part(structure).items()}


def _population(structure: Structure) -> dict[str, Any]:
    grid, classes = structure.grid, structure.grid.classes
    spans = np.array([grid.span(stock.name) for stock in grid.stocks])
    measured = classes.groupby("stock", sort=False).grows.any()
    return {
        "n_years": len(grid.years),
        "n_stocks": len(grid.stocks),
        "n_classes": len(classes),
        "youngest": spans[:, 0] + 1,
        "oldest": spans[:, 1] + 1,
        "recruit_age": [stock.ages[0] for stock in grid.stocks],
        "maturity": grid.maturity,
        "spawning_weight": grid.spawning_weight,
        "fished": grid.fished.astype(float),
        "n_mortalities": classes.dies.sum(),
        "n_growths": classes.grows.sum(),
        "n_measured": measured.sum(),
        "mortality_of": classes.mortality + 1,
        "growth_of": classes.growth + 1,
        "measured_of": numbered(measured) + 1,
        "n_processes": len(structure.processes),
    }


def _drivers(structure: Structure) -> dict[str, Any]:
    drivers = structure.drivers
    scores = np.reshape([d.scores for d in drivers], (-1, structure.grid.n_steps))
    return {
        "n_drivers": len(drivers),
        "driver_kind": [_DRIVER_KINDS[d.term.symbol] if d.latent else 1 for d in drivers],
        "driver_first": [d.first + 1 for d in drivers],
        "driver_last": [d.last + 1 for d in drivers],
        "driver_centre": [d.centre for d in drivers],
        "driver_spread": [d.spread for d in drivers],
        "driver_given": np.nan_to_num(scores),
        "n_gaps": len(structure.gaps),
        "gap_driver": structure.gaps[:, 0] + 1,
        "gap_year": structure.gaps[:, 1] + 1,
    }


def _effects(structure: Structure) -> dict[str, Any]:
    effects = structure.effects
    fixed, candidates = effects[~effects.candidate], effects[effects.candidate]
    return {
        "n_fixed": len(fixed),
        "n_candidates": len(candidates),
        "fixed_effect": fixed.index + 1,
        "candidate_effect": candidates.index + 1,
        "effect_driver": effects.driver + 1,
        "effects": np.searchsorted(effects.process, range(len(structure.processes) + 1)) + 1,
        "length_stage": 2 if any(map(_needs_abundance_first, effects.effect)) else 1,
        "fixed_precision": fixed.sd**-2.0,
        "fixed_max": fixed["max"],
        "spike": candidates.spike,
        "slab": candidates.slab,
        "prior_inclusion": np.full(len(candidates), structure.settings["inclusion"]),
    }


def _needs_abundance_first(effect: Effect) -> bool:
    return effect.symbol == "g" and effect.term.symbol in ("N", "SSN") and not effect.term.observed


def _observations(structure: Structure) -> dict[str, Any]:
    series, observations = structure.series, structure.observations
    return {
        "n_series": len(series),
        "series_first": series["first"] + 1,
        "series_last": series["last"] + 1,
        "series_of_spawners": series.spawners.astype(int),
        "series_time": series.time,
        "log_catchability_centre": structure.log_catchability,
        "n_catchabilities": (series.free >= 0).sum(),
        "catchability_of": series.free + 1,
        "n_observations": len(observations),
        "n_zeros": observations.censored.sum(),
        "observation_cell": observations.row * len(structure.grid.years) + observations.t + 1,
        "log_observed": np.log(observations.value),
        "given_log_sd": observations.log_sd,
        "n_extra_errors": structure.n_extra_errors,
        "extra_error_of": observations.extra + 1,
        "detection_log_sd": priors.DETECTION_LOG_SD,
    }


def _priors(structure: Structure) -> dict[str, Any]:
    processes, settings = structure.processes, structure.settings
    return {
        "intercept_mean": np.log(processes.centre),
        "intercept_sd": processes.centre_log_sd,
        "process_sd_shape": processes.sd_shape,
        "process_sd_rate": processes.sd_rate,
        "process_sd_max": processes.sd_max,
        "initial_log_abundance_mean": structure.initial_log_abundance,
        "initial_log_abundance_sd": settings["initial_abundance_log_sd"],
        "initial_log_length_mean": structure.initial_log_length,
        "initial_log_length_sd": priors.INITIAL_LENGTH_LOG_SD,
        "log_catchability_sd": settings["catchability_log_sd"],
        "extra_error_shape": priors.EXTRA_ERROR_SHAPE,
        "extra_error_rate": priors.EXTRA_ERROR_SHAPE / settings["extra_log_sd_mean"],
    }


def _guesses(structure: Structure) -> dict[str, Any]:
    guesses, processes = structure.guesses, structure.processes
    precision = guesses.surveyed[1].copy()
    precision[(precision == 0) & precision.any(axis=1, keepdims=True)] = _GAP_LOG_SD**-2
    knee = np.maximum(precision, _STRAIGHT_KNEE**-2) ** -0.5
    index_weight = np.nan_to_num(guesses.index_log_sd**-2)
    growth = processes.quantity == "growth"
    return {
        "log_abundance_guess": np.log(guesses.abundance),
        "abundance_guess_precision": precision,
        "mortality_knee": knee[:, :-1],
        "log_catch_guess": np.nan_to_num(np.log(guesses.catch[:, :-1])),
        "catch_guess_sd": np.nan_to_num(guesses.catch_log_sd[:, :-1]),
        "series_log_value": np.nan_to_num(np.log(guesses.index)),
        "series_share": index_weight / index_weight.sum(axis=1, keepdims=True),
        "later_length_share": _later_length_share(structure),
        "intercept_guess": np.log(processes.centre),
        "intercept_scale": np.where(growth, _GROWTH_SCALE, 20 * _GROWTH_SCALE),
        "process_sd_knee": np.select(
            [growth, processes.index.isin(structure.effects.process)],
            [_GROWTH_SCALE / 2, _DRIVEN_SD_KNEE],
            processes.sd_max,
        ),
    }


def _later_length_share(structure: Structure) -> np.ndarray:
    """For each growing class, the share of its stock's length precision that lies at older ages."""
    classes = structure.grid.classes
    precision = np.nansum(structure.guesses.length_log_sd**-2, axis=1)
    by_stock = classes.assign(precision=precision).groupby("stock").precision
    return (1 - by_stock.cumsum() / by_stock.transform("sum"))[classes.grows].clip(0, 1).to_numpy()


def starting_values(data: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Values scattered around the guesses."""
    n_steps = data["n_years"] - 1
    shapes = {
        "candidate_deviate": data["n_candidates"],
        "driver_gap": data["n_gaps"],
        "catchability_deviate": data["n_catchabilities"],
        "oldest_deviate": (data["n_stocks"], data["n_years"]),
        "last_year_deviate": data["n_classes"] - data["n_stocks"],
        "natural_deviate": (data["n_mortalities"], n_steps),
        "fishing_deviate": (data["n_mortalities"], n_steps),
        "recruit_length_deviate": (data["n_measured"], data["n_years"]),
        "first_length_deviate": data["n_growths"],
        "growth_deviate": (data["n_growths"], n_steps),
    }
    scale = np.asarray(data["intercept_scale"])
    log_typical_sd = np.log(np.minimum(2 * scale / np.asarray(data["process_sd_knee"]), 1))
    return {name: rng.uniform(-1, 1, shape) for name, shape in shapes.items()} | {
        "intercept": np.asarray(data["intercept_guess"]) + scale * rng.uniform(-1, 1, len(scale)),
        "process_sd_deviate": log_typical_sd + rng.uniform(-0.5, 0.5, len(scale)),
        "fixed_coefficient": np.asarray(data["fixed_max"])
        * rng.uniform(-1, 1, data["n_fixed"])
        / 500,
        "extra_log_sd": rng.uniform(0.1, 0.5, data["n_extra_errors"]),
    }
