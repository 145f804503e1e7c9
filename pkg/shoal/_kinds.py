"""The table of model families. Each is imported on first use."""

from importlib import import_module
from typing import Any

from shoal._errors import InputError, suggest

MODELS = {
    "life-cycle": "shoal.life_cycle.model:LifeCycle",
    "biomass": "shoal.biomass.model:Biomass",
    "regression": "shoal.regression.model:Regression",
    "trends": "shoal.regression.trends:Trends",
    "larval-growth": "shoal.regression.larval:LarvalGrowth",
    "von-bertalanffy": "shoal.regression.growth:VonBertalanffy",
    "weight-length": "shoal.regression.weight:WeightLength",
    "back-calculation": "shoal.regression.otolith:BackCalculation",
    "energy-budget": "shoal.bioenergetics.calibration:Calibration",
}

# Each names a subclass of shoal.inference.analysis.Analysis.
ANALYSES: dict[str, str] = {
    "catch-options": "shoal.advice.options:CatchOptionsAnalysis",
    "collapse": "shoal.biomass.collapse:CollapseAnalysis",
    "forecast": "shoal.advice.forecast:ForecastAnalysis",
    "hypotheses": "shoal.biomass.hypotheses:HypothesesAnalysis",
    "retrospective": "shoal.validation.retrospectives:Retrospective",
    "hindcast": "shoal.validation.hindcasts:Hindcast",
    "runs-test": "shoal.validation.residuals:RunsTest",
    "predictive-check": "shoal.validation.residuals:PredictiveCheck",
    "prior-posterior": "shoal.validation.learning:PriorPosterior",
    "recovery": "shoal.validation.recoveries:Recovery",
    "crosscheck": "shoal.validation.crosscheck:CrosscheckAnalysis",
    "selection-sensitivity": "shoal.validation.sensitivity:SensitivityAnalysis",
    "principal-components": "shoal.regression.components:ComponentsAnalysis",
    "larval-selection": "shoal.regression.larval_selection:LarvalSelection",
    "larval-validation": "shoal.regression.larval_validation:LarvalValidation",
    "energy-budget-fish": "shoal.bioenergetics.analyses:Fish",
    "energy-budget-population": "shoal.bioenergetics.analyses:Population",
    "energy-budget-experiments": "shoal.bioenergetics.experiment_analysis:Experiments",
    "larval-drift": "shoal.drift.analyses:LarvalDrift",
    "back-tracking": "shoal.drift.analyses:BackTracking",
}


def lookup(table: dict[str, str], kind: str) -> Any:
    if kind not in table:
        raise InputError(f"Unknown kind {kind!r}. {suggest(kind, table)}")
    module, name = table[kind].split(":")
    return getattr(import_module(module), name)
