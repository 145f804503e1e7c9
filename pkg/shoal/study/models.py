"""The [models] and [analyses] tables."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from shoal import _kinds
from shoal._errors import InputError, suggest
from shoal.data.section import Section, StudyInputs, also_known, validate
from shoal.inference.settings import Settings
from shoal.study.inputs import located

if TYPE_CHECKING:
    from shoal.inference.analysis import Analysis
    from shoal.inference.fit import Fit
    from shoal.inference.model import Model

DEFAULT_KIND = "life-cycle"


class CommonKeys(Section):
    """What every kind of model accepts."""

    kind: str = DEFAULT_KIND
    carry: str | None = None
    chains: int | None = None
    draws: int | None = None
    warmup: int | None = None


@dataclass(frozen=True, eq=False)
class PlannedModel:
    """A model with the sampling settings and carried terms that its table asks for."""

    name: str
    base: Model  # without carried terms
    sampling: Mapping[str, int]
    earlier: PlannedModel | None = None  # whose selected terms it carries

    @property
    def kind(self) -> str:
        return self.base.kind

    @property
    def ancestors(self) -> list[str]:
        return [*self.earlier.ancestors, self.earlier.name] if self.earlier else []

    def describe(self) -> list[str]:
        lines = list(self.base.describe())
        if self.earlier:
            lines.append(f"also the terms that {self.earlier.name} selects, once that is fitted")
        if self.sampling:
            lines.append("sampling: " + ", ".join(f"{k} {v}" for k, v in self.sampling.items()))
        return lines

    def settings(self, quick: bool) -> dict[str, Any]:
        """The table's arguments to `Model.fit`. A quick fit sets its own length."""
        return {key: n for key, n in self.sampling.items() if key == "chains" or not quick}

    def completed(self, earlier_fit: Any) -> Model:
        """The model with the terms that the earlier fit selected."""
        assert self.earlier
        if not earlier_fit.converged:
            doubt = f"{self.name} carries terms from {self.earlier.name}, which did not converge."
            warnings.warn(doubt, stacklevel=2)
        return self.base.with_effects(earlier_fit.selected())  # type: ignore[attr-defined]

    def fit(self, **options: Any) -> Fit:
        """As `Model.fit`, after fitting any model whose terms this one carries."""
        model = self.completed(self.earlier.fit(**options)) if self.earlier else self.base
        return model.fit(**self.settings(options.get("quick", False)) | options)

    def __repr__(self) -> str:
        carried = f", carrying terms from {self.earlier.name}" if self.earlier else ""
        return f"<{self.kind} model {self.name}{carried}>"


def plan_model(
    name: str,
    values: Mapping[str, Any],
    inputs: StudyInputs,
    above: Mapping[str, PlannedModel],
    where: str,
) -> PlannedModel:
    keys = CommonKeys.model_fields
    common = validate(CommonKeys, {k: v for k, v in values.items() if k in keys}, where)
    with located(where), also_known(keys, where):
        _check_sampling(common)
        family = _kinds.lookup(_kinds.MODELS, common.kind)
        earlier = None if common.carry is None else _carried(common.carry, family, above)
        base = family._from_study({k: v for k, v in values.items() if k not in keys}, inputs, where)
    sampling = common.model_dump(exclude={"kind", "carry"}, exclude_none=True)
    return PlannedModel(name, base, sampling, earlier)


def _check_sampling(common: CommonKeys) -> None:
    chains = 1 if common.chains is None else common.chains
    Settings(
        seed=1, chains=chains, draws=common.draws, warmup=common.warmup, engine="", quick=False
    )


def _carried(name: str, family: type[Model], above: Mapping[str, PlannedModel]) -> PlannedModel:
    if not hasattr(family, "with_effects"):
        raise InputError(f"a {family.kind} model cannot carry terms from another.")
    if name not in above:
        raise InputError(
            f"carry must name a model higher up in the file, not {name!r}. {suggest(name, above)}"
        )
    if above[name].kind != family.kind:
        raise InputError(f"cannot carry terms from {name}, a {above[name].kind} model.")
    return above[name]


def plan_analysis(
    values: Mapping[str, Any], inputs: StudyInputs, plans: Mapping[str, PlannedModel], where: str
) -> tuple[Analysis, list[str]]:
    """The analysis, checked against the study, and its description."""
    own = dict(values)
    kind = own.pop("kind", None)
    with located(where):
        if not isinstance(kind, str):
            raise InputError(f"give the analysis a kind. {suggest('', _kinds.ANALYSES)}")
        analysis = validate(_kinds.lookup(_kinds.ANALYSES, kind), own, where)
        for name in analysis.needs():
            if name not in plans:
                raise InputError(f"the study has no model {name!r}. {suggest(name, plans)}")
        return analysis, analysis.check(inputs, {n: plans[n].base for n in analysis.needs()})
