"""How the selection of drivers moves with the spike and the slab (Bordes 2023, supplement S3)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import pandas as pd
from pydantic import Field, PositiveFloat

from shoal._errors import InputError
from shoal.data.section import StudyInputs, validate
from shoal.inference.analysis import Analysis, Result
from shoal.inference.batch import Runner
from shoal.life_cycle.effects import RATES
from shoal.life_cycle.model import LifeCycle

if TYPE_CHECKING:
    from plotnine import ggplot

    from shoal.inference.model import Model
    from shoal.life_cycle.fit import LifeCycleFit

_FACTORS = ((2.0, 2.0), (0.2, 0.2), (1.0, 0.3))  # like S3's sigma of 0.1 and 0.01, and its c of 100
_PLOTTED = 40  # terms
_AS_FITTED = "as fitted"


class SelectionSensitivity(Result):
    """`tables["inclusion"]` has a row for each candidate under each setting."""

    kind: ClassVar[str] = "selection-sensitivity"

    def findings(self) -> list[str]:
        table = self.tables["inclusion"]
        chosen = (table.inclusion > 0.5).groupby(table.stock + "." + table.term, sort=False)
        counts = (table.inclusion > 0.5).groupby(table.setting, sort=False).sum()
        always = chosen.all()[chosen.all()].index
        sometimes = (chosen.any() & ~chosen.all()).sum()
        return [
            f"Selected under every spike and slab tried: {'; '.join(always) or 'no term'}.",
            f"Terms selected under some and not others: {sometimes}.",
            "Terms selected by setting: "
            + "; ".join(f"{n} ({name})" for name, n in counts.items())
            + ".",
        ]

    def _plot_inclusion(self) -> ggplot:
        import plotnine as p9

        from shoal.report import theme

        table = self.tables["inclusion"]
        table = table.assign(name=table.stock + "." + table.term)
        shown = table.groupby("name").inclusion.max().nlargest(_PLOTTED).index
        table = table[table.name.isin(shown)]
        names = pd.Categorical(theme.labels(table.name), theme.labels(shown[::-1]).categories)
        table = table.assign(name=names, setting=theme.labels(table.setting))
        return (
            p9.ggplot(table, p9.aes("inclusion", "name", color="setting", shape="setting"))
            + p9.geom_vline(xintercept=0.5, linetype="dashed", color=theme.GREY)
            + p9.geom_point(size=2, alpha=0.8)
            + p9.scale_x_continuous(limits=(0, 1))
            + p9.scale_color_manual(values=theme.colours(table.setting.nunique()))
            + p9.labs(x="Probability of inclusion", y="", color="", shape="")
            + theme.theme_shoal(height=1.4 + 0.22 * len(shown))
        )


def selection_sensitivity(
    fit: LifeCycleFit,
    *,
    factors: Sequence[tuple[float, float]] = _FACTORS,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Refit with every spike and slab multiplied by each pair of `factors`."""
    table = validate(
        SensitivityAnalysis, {"model": "", "factors": factors}, "selection_sensitivity"
    )
    inputs, engine = StudyInputs(Path()), fit.summary()["engine"]
    table.check(inputs, {"": fit.model})
    runner = Runner(
        seed=seed, engine=engine, quick=fit.quick, jobs=jobs, scheduler=scheduler, progress=progress
    )
    return replace(table.run(inputs, {"": fit}, runner), seed=seed, quick=fit.quick)


class SensitivityAnalysis(Analysis):
    result_type = SelectionSensitivity

    model: str
    factors: Annotated[
        tuple[tuple[PositiveFloat, PositiveFloat], ...], Field(min_length=1, max_length=12)
    ] = _FACTORS

    def needs(self) -> tuple[str, ...]:
        return (self.model,)

    def check(self, inputs: StudyInputs, models: Mapping[str, Model]) -> list[str]:
        model = models[self.model]
        if not (isinstance(model, LifeCycle) and model._structure.effects.candidate.any()):
            raise InputError("This needs a life-cycle model with terms in select(...).")
        return [f"refits {self.model} with {name}" for name in self._variants(model)]

    def run(self, inputs: StudyInputs, fits: Mapping[str, Any], runner: Runner) -> Result:
        fit = fits[self.model]
        variants = self._variants(fit.model)
        options = runner.fit_options(len(variants))
        tasks = {name: partial(_refit, model, **options) for name, model in variants.items()}
        batch = runner.map(tasks, "Spikes and slabs")
        tables = {_AS_FITTED: _selection(fit), **batch.results}
        table = pd.concat(tables, names=["setting", None]).reset_index("setting")
        return SelectionSensitivity(
            tables={"inclusion": table}, converged=table.converged.all(), failures=batch.failures
        )

    def _variants(self, model: LifeCycle) -> dict[str, LifeCycle]:
        settings, variants = model._structure.settings, {}
        for spike, slab in self.factors:
            changes = {
                rate: {
                    **model.priors.get(rate, {}),
                    "spike": spike * settings[rate]["spike"],
                    "slab": slab * settings[rate]["slab"],
                }
                for rate in RATES.values()
            }
            variants[f"spike ×{spike:g}, slab ×{slab:g}"] = replace(
                model, priors={**model.priors, **changes}
            )
        return variants


def _refit(model: LifeCycle, **options: Any) -> pd.DataFrame:
    return _selection(model.fit(**options))


def _selection(fit: LifeCycleFit) -> pd.DataFrame:
    return fit.selection().assign(converged=fit.converged)
