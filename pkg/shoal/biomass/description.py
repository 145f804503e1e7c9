"""A biomass model in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shoal.biomass.priors import LOGNORMALS
from shoal.data.wording import counted, spans

if TYPE_CHECKING:
    from shoal.biomass.model import Biomass

FORM_NAMES = {
    "constant": "constant productivity",
    "beverton-holt": "Beverton-Holt",
    "ricker": "Ricker",
    "schaefer": "Schaefer",
    "deriso-schnute": "Deriso-Schnute",
}


def describe(model: Biomass) -> list[str]:
    series = model._series
    noise = "before" if model.assumptions == "default" else "after"
    lines = [
        f"biomass at ages 1 and 2+ in {model._unit}, {spans(series.years)}, surveyed at "
        f"{series.survey_time:g} of the year",
        *(_survey(model, name) for name in series.names),
        _catch(model),
        f"recruitment: {FORM_NAMES[model.recruitment]}, with its noise {noise} the catch",
    ]
    if model.covariate:
        years = series.years[:-1]
        gaps = spans(years[np.isnan(model._covariate(years))])
        lines.append(
            f"covariate {model.covariate}: acts on the next year's recruits; standardised on "
            f"{spans(years)}{f'; estimated in {gaps}' if gaps else ''}"
        )
    return lines + [f"note: {note}" for note in series.notes]


def _survey(model: Biomass, name: str) -> str:
    rows = model._series.surveys.query("survey == @name")
    kinds = {
        "total alone": rows.age1.isna(),
        "age 1 alone": rows.total.isna(),
        "total alone, as one age class is zero,": (rows.age1 == 0) | (rows.age1 == rows.total),
    }
    parts = [spans(rows.year)]
    parts += [f"{kind} in {spans(rows.year[on])}" for kind, on in kinds.items() if on.any()]
    parts.append("catchability " + ("1" if name == model.unbiased_survey else "estimated"))
    return f"survey {name}: {'; '.join(parts)}"


def _catch(model: Biomass) -> str:
    series = model._series
    catch = series.catch
    parts = [f"up to {counted(catch.year.value_counts().max(), 'pulse')} a year"]
    for period, rows in catch[catch.total > 0].groupby("period"):
        time = np.average(rows.timing, weights=rows.total) + series.survey_time * (period == 2)
        parts.append(f"period {period} on average at {time:.2f} of the year")
    if closed := spans(series.years[series.yearly_catch == 0]):
        parts.append(f"zero in {closed}")
    if young := spans(catch.year[catch.age0 > 0]):
        parts.append(f"age 0 in {young}")
    if not series.last_year_complete:
        parts.append(f"not known after the survey of {series.years[-1]}")
    return f"catch: {'; '.join(parts)}"


def prior_table(model: Biomass) -> pd.DataFrame:
    settings = model._used_settings()
    rows = [
        (name, meaning, "lognormal, median {centre:g}, log sd {log_sd:g}".format(**settings[name]))
        for name, (_, _, meaning) in LOGNORMALS.items()
        if name in settings
    ]
    if model.covariate:
        effect = f"normal, mean 0, sd {settings['effect_sd']:g}"
        rows.append(("effect", "on log recruitment, of one sd of the covariate", effect))
        if np.isnan(model._covariate(model._series.years[:-1])).any():
            rows.append(("missing_covariate", "standardised", "normal, mean 0, sd 1"))
    fixed = f"fixed at {model._reference:,.6g} {model._unit}"
    rows.append(("reference_biomass", "frees the priors from the unit", fixed))
    return pd.DataFrame(rows, columns=["parameter", "meaning", "prior"])
