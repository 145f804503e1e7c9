"""Harvest rules: a catch for each spawning biomass."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from shoal._errors import InputError
from shoal.data.section import Section, validate
from shoal.report.text import number


class Rule(Section):
    """0 up to `trigger`; above it `slope * ssb + intercept`, within `minimum` and `maximum`."""

    slope: NonNegativeFloat
    intercept: float = 0.0
    trigger: NonNegativeFloat = 0.0
    minimum: NonNegativeFloat = 0.0
    maximum: PositiveFloat | None = None

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.maximum is not None and self.maximum < self.minimum:
            raise ValueError("maximum is under minimum.")
        return self

    def catch(self, ssb: float) -> float:
        wanted = max(self.slope * ssb + self.intercept, self.minimum)
        return min(wanted, self.maximum or wanted) if ssb > self.trigger else 0.0

    def describe(self) -> str:
        text = f"{self.slope:g} × spawning biomass"
        if self.intercept:
            text += f" {'+' if self.intercept > 0 else '−'} {number(abs(self.intercept))}"
        limits = {
            "at least {}": self.minimum,
            "at most {}": self.maximum,
            "and 0 up to a spawning biomass of {}": self.trigger,
        }
        return ", ".join([text, *(words.format(number(x)) for words, x in limits.items() if x)])


RuleName = Literal["biscay-anchovy", "biscay-anchovy-2010"]
NAMED = {  # in tonnes
    "biscay-anchovy": Rule(slope=0.4, intercept=-2600, trigger=24_000, maximum=33_000),
    "biscay-anchovy-2010": Rule(slope=0.3, minimum=7000, maximum=33_000),
}
_SUITED_TONNES = (5_000, 500_000)  # a usual spawning biomass, for the named rules


class _Arguments(Section):
    rule: Rule | RuleName
    ssb: NonNegativeFloat


def harvest_rule(rule: str | Mapping[str, float], ssb: float) -> float:
    """The catch that a rule gives for this spawning biomass.

    Args:
        rule: `"biscay-anchovy"`, `"biscay-anchovy-2010"` (both in tonnes), or a table with `slope`
            and any of `intercept`, `trigger`, `minimum` and `maximum`.
    """
    given = validate(_Arguments, {"rule": rule, "ssb": ssb}, "harvest_rule")
    return resolved(given.rule).catch(given.ssb)


def resolved(rule: Rule | RuleName) -> Rule:
    return NAMED[rule] if isinstance(rule, str) else rule


def check_suits(rule: Rule | RuleName | None, usual_ssb: float) -> None:
    if isinstance(rule, str) and not _SUITED_TONNES[0] < usual_ssb < _SUITED_TONNES[1]:
        raise InputError(
            f"the rule {rule!r} is in tonnes and made for some 50,000 t, but this stock's spawning "
            f"biomass is near {number(usual_ssb)}. Give the rule as a table, in the stock's unit."
        )
