"""Bayesian models of why small pelagic fish stocks rise and fall."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that `import shoal` loads neither Stan nor the plotting stack.
_HOMES = {
    "Biomass": "shoal.biomass.model",
    "Covariates": "shoal.data.covariates",
    "Fit": "shoal.inference.fit",
    "InputError": "shoal._errors",
    "InputWarning": "shoal._errors",
    "LifeCycle": "shoal.life_cycle.model",
    "Stock": "shoal.data.stock",
    "Study": "shoal.study.study",
    "compare": "shoal.inference.criteria",
    "crosscheck": "shoal.validation.crosscheck",
    "load": "shoal.inference.storage",
    "hindcast": "shoal.validation.hindcasts",
    "predictive_check": "shoal.validation.residuals",
    "prior_posterior": "shoal.validation.learning",
    "recovery": "shoal.validation.recoveries",
    "retrospective": "shoal.validation.retrospectives",
    "runs_test": "shoal.validation.residuals",
    "selection_sensitivity": "shoal.validation.sensitivity",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shoal' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
