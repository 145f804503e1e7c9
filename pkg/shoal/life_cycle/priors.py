"""The priors under each set of assumptions, and the user's changes to them."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from shoal._errors import InputError
from shoal.data.section import Section

Assumptions = Literal["default", "thesis"]
ByAge = PositiveFloat | list[PositiveFloat]

CATCH_LOG_SD = 0.05
LEAST_SURVEY_LOG_SD = 0.05  # with no CV. An error that may reach 0 is a funnel where chains stick.
DETECTION_LOG_SD = 0.5  # a detection limit is only guessed, from the smallest positive value
INITIAL_LENGTH_LOG_SD = 1.0
EXTRA_ERROR_SHAPE = 2.0
TYPICAL_RATES = {"fishing_mortality": 0.3, "recruitment_rate": 1.0, "fishing_change": 1.0}
KNOWN_MORTALITY_LOG_SD = 0.25
UNKNOWN_MORTALITY = 0.5  # per step; the centre for a stock that brings no M of its own
UNKNOWN_MORTALITY_LOG_SD = 0.5
_THESIS_VAGUE_SD = 0.1**-0.5  # supplement S5 gives precisions
_THESIS_SLAB = 0.05 * 1000**0.5


class RatePrior(Section):
    """log rate ~ Normal(log typical + effects, log_sd); log typical ~ Normal(log centre, ...)."""

    centre: ByAge | dict[str, ByAge] | None = None
    centre_log_sd: PositiveFloat | None = None
    log_sd_mean: PositiveFloat | None = None  # of a gamma; without it, log_sd is uniform
    log_sd_shape: Annotated[float, Field(ge=1)] | None = None
    log_sd_max: PositiveFloat | None = None


class DrivenRatePrior(RatePrior):
    effect_sd: PositiveFloat | None = None  # without it, effects are uniform as in the thesis
    log_sd_min: Annotated[float, Field(ge=0)] | None = None  # only at ages that have effects
    spike: PositiveFloat | None = None
    slab: PositiveFloat | None = None


class Priors(Section):
    natural_mortality: DrivenRatePrior = DrivenRatePrior()
    fishing_mortality: RatePrior = RatePrior()
    fishing_change: RatePrior = RatePrior()  # default assumptions only
    growth: DrivenRatePrior = DrivenRatePrior()
    recruitment_rate: DrivenRatePrior = DrivenRatePrior()
    inclusion: Annotated[float, Field(gt=0, lt=1)] | None = None
    plus_group_fishing_log_sd: PositiveFloat | None = None  # default assumptions only
    initial_abundance_log_sd: PositiveFloat | None = None
    catchability_log_sd: PositiveFloat | None = None
    extra_log_sd_mean: PositiveFloat | None = None


_SHARED = {"inclusion": 0.5, "catchability_log_sd": 3.0, "extra_log_sd_mean": 0.3}
_THESIS_RATE = {"centre_log_sd": _THESIS_VAGUE_SD, "log_sd_shape": 2.0}
_THESIS_DRIVEN = {**_THESIS_RATE, "spike": 0.05, "slab": _THESIS_SLAB}
_BASE: dict[str, dict] = {
    "thesis": {
        **_SHARED,
        # The thesis lets this sd reach 0. Surveys cannot tell that from 0.1, and with latent
        # effects it is a funnel that no step size gets through.
        "natural_mortality": {**_THESIS_DRIVEN, "log_sd_min": 0.1, "log_sd_max": 5.0},
        "fishing_mortality": {**_THESIS_RATE, "log_sd_max": 10.0},
        "growth": {**_THESIS_DRIVEN, "log_sd_max": 10.0},
        "recruitment_rate": {**_THESIS_DRIVEN, "log_sd_max": 5.0},
        "initial_abundance_log_sd": 0.4,  # that of a log-uniform from half to twice
    },
    "default": {
        **_SHARED,
        "natural_mortality": {
            "log_sd_mean": 0.25,
            "log_sd_shape": 4.0,
            "log_sd_max": 5.0,
            "effect_sd": 0.5,
            "spike": 0.025,
            "slab": 0.5,
        },
        "fishing_mortality": {
            "centre_log_sd": 1.5,
            "log_sd_mean": 0.4,
            "log_sd_shape": 4.0,
            "log_sd_max": 10.0,
        },
        "fishing_change": {
            "centre_log_sd": 0.02,
            "log_sd_mean": 0.25,
            "log_sd_shape": 4.0,
            "log_sd_max": 5.0,
        },
        "growth": {
            "centre_log_sd": 0.3,
            "log_sd_mean": 0.025,
            "log_sd_shape": 2.0,
            "log_sd_max": 1.0,
            "effect_sd": 0.05,
            "spike": 0.0025,
            "slab": 0.05,
        },
        "recruitment_rate": {
            "centre_log_sd": 2.0,
            "log_sd_mean": 0.8,
            "log_sd_shape": 3.0,
            "log_sd_max": 5.0,
            "effect_sd": 1.0,
            "spike": 0.05,
            "slab": 1.0,
        },
        # Catches cannot tell a large plus group that is spared from a small one that is fished out.
        "plus_group_fishing_log_sd": 0.3,
        "initial_abundance_log_sd": 2.0,
    },
}


def complete(changes: Priors, assumptions: Assumptions) -> dict:
    """Every setting: the user's where given, else that of the assumptions."""
    settings = dict(_BASE[assumptions])
    for key, value in changes.model_dump(exclude_none=True).items():
        if key in settings:
            settings[key] = {**settings[key], **value} if isinstance(value, dict) else value
        elif value:
            raise InputError(f"priors.{key} does not apply under the {assumptions} assumptions.")
    for rate, prior in settings.items():
        if not isinstance(prior, dict):
            continue
        if "spike" in prior and prior["spike"] >= prior["slab"]:
            raise InputError(f"priors.{rate}: the spike must be narrower than the slab.")
        if prior.get("log_sd_min", 0) >= prior["log_sd_max"]:
            raise InputError(f"priors.{rate}: log_sd_min must be under log_sd_max.")
        if getattr(changes, rate).log_sd_shape and "log_sd_mean" not in prior:
            raise InputError(f"priors.{rate}: log_sd_shape needs log_sd_mean.")
    return settings
