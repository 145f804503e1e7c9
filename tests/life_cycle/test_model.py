"""How a model reads its data, effects and priors, checked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shoal import Covariates, InputError, LifeCycle

from . import tiny

STOCK = tiny.stock(lengths=True)
NUMBERS = STOCK.surveys[0].index / 2


def test_a_closure_a_lone_zero_and_a_gap_are_kept_apart():
    stock = tiny.patchy()
    structure = LifeCycle([stock])._structure
    assert (~structure.grid.fished == (structure.grid.years[:-1] == 2003)).all()
    catch = structure.observations.query("source == 'catch'").set_index(["year", "age"])
    absent = {(2003, 1), (2003, 2), (2003, 3), (2004, 2), (2001, 3)}
    assert set(catch.index) == {(y, a) for y in range(2001, 2007) for a in (1, 2, 3)} - absent
    assert catch.value[catch.censored].to_dict() == {
        (2002, 1): stock.catch[1].replace(0, np.nan).min()
    }


def test_a_year_without_catch_data_is_no_closure():
    stock = replace(STOCK, catch=tiny.with_cells(STOCK.catch, {(2003, None): np.nan}))
    assert LifeCycle([stock])._structure.grid.fished.all()


@pytest.mark.parametrize(
    ("case", "assumptions", "line"),
    [
        ("patchy", "default", "a: no fishing in 2003"),
        ("patchy", "default", "in the survey count"),
        ("patchy", "default", "a: age 3+ accumulates"),
        ("plain", "thesis", "a: age 3 leaves after one year"),
        ("plain", "thesis", "the catch of 2006 follows the last survey and is not used"),
        ("plain", "thesis", "observations: 18 survey, 10 catch"),
        ("plain", "default", "observations: 18 survey, 18 catch"),
        ("never caught", "default", "never caught, so F is 0: age 1"),
        ("selection with gaps", "default", "candidates for a.R: nao, SSN"),
        ("selection with gaps", "default", "effect: a.M[2] ~ nao"),
        ("selection with gaps", "default", "nao is missing in 2002, 2005"),
    ],
)
def test_describe_says_how_the_data_are_used(case, assumptions, line):
    assert line in "\n".join(tiny.model(case, assumptions).describe())


@pytest.mark.parametrize(
    ("term", "series"),
    [
        ("N[2:3]", NUMBERS[2] + NUMBERS[3]),
        ("L[2]", STOCK.length[2]),
        ("SSN", (NUMBERS * STOCK.maturity).sum(axis=1)),
        ("SSL", np.average(STOCK.length, axis=1, weights=NUMBERS * STOCK.maturity)),
    ],
)
def test_a_latent_term_is_standardised_by_its_observed_series(term, series):
    (driver,) = LifeCycle([STOCK], effects=[f"M[1] ~ {term}"])._structure.drivers
    assert_allclose([driver.centre, driver.spread], [np.mean(series), np.std(series, ddof=1)])


def test_first_year_abundance_is_centred_on_the_first_five_surveys():
    centre = LifeCycle([STOCK], assumptions="thesis")._structure.initial_log_abundance
    assert_allclose(np.exp(centre), NUMBERS.iloc[:5].mean())


def test_the_thesis_priors_are_read_as_precisions():
    model = LifeCycle([STOCK], effects=["M[1] ~ select(SSN) + N[1] + L[1]"], assumptions="thesis")
    priors = model.prior_table().set_index("parameter").prior
    assert priors["typical natural mortality"].endswith("log sd 3.16")
    assert (
        priors["candidate effects on M"] == "normal with sd 1.58 (probability 0.5) or else sd 0.05"
    )
    assert priors["M[1] ~ L[1]"] == "uniform within ±5"
    assert priors["M[1] ~ N[1]"] == "uniform within ±2.5"  # 5 per sd of a survey with q = 2


def test_a_changed_prior_leaves_the_others_alone():
    stocks, change = [STOCK, tiny.stock("b")], {"centre": {"b": [0.1, 0.2, 0.3]}}
    before = LifeCycle(stocks)._structure.processes
    after = LifeCycle(stocks, priors={"fishing_mortality": change})._structure.processes
    changed = (after.quantity == "fishing_mortality") & (after.stock == "b")
    assert list(after.centre[changed]) == [0.1, 0.2, 0.3]
    assert after[~changed].equals(before[~changed])


def test_with_effects_adds_only_what_is_new():
    model = LifeCycle([replace(STOCK, name="a ~ b")], effects=["M[1] ~ N[1]"])
    wider = model.with_effects(["M[1:2] ~ N[1]", "R ~ select(survey(SSN))"])
    found = [(effect.label, effect.candidate) for effect in wider._structure.effects.effect]
    assert found == [("M[1] ~ N[1]", False), ("M[2] ~ N[1]", False), ("R ~ survey(SSN)", True)]
    assert len(model._structure.effects) == 1


CONSTANT = Covariates(tiny.covariates().table.assign(nao=1.5))
EARLY = Covariates(tiny.covariates().table.loc[:2002])


@pytest.mark.parametrize(
    ("stocks", "options", "cause"),
    [
        ([], {}, "a list of stocks"),
        (["a.csv"], {}, "a list of stocks"),
        ([STOCK, STOCK], {}, "Two stocks are named 'a'"),
        ([tiny.stock(ages=(1, 1))], {}, "two or more ages"),
        ([tiny.stock(years=(2001, 2003))], {}, "has 3 years"),
        ([STOCK, tiny.stock("b", years=(20021, 20026))], {}, "more than 300 years"),
        ([replace(STOCK, maturity=STOCK.maturity * 0)], {}, "no age is mature in 2001"),
        ([tiny.resurveyed(STOCK, index=NUMBERS * 0)], {}, "no positive value"),
        ([replace(STOCK, catch_cv=STOCK.catch * 0)], {}, "catch in 2001 at age 1 needs a positive"),
        ([STOCK], {"assumptions": "theses"}, "assumptions"),
        ([STOCK], {"effects": ["R ~ nao"]}, "neither a covariate nor a state"),
        ([STOCK], {"effects": ["R ~ nao"], "covariates": CONSTANT}, "nao is constant"),
        ([STOCK], {"effects": ["R ~ nao"], "covariates": EARLY}, "nao has a value in 2"),
        ([STOCK], {"effects": ["g[3] ~ SSN"]}, "does not grow"),
        ([STOCK], {"effects": ["M[3] ~ SSN"], "assumptions": "thesis"}, "no plus group"),
        ([tiny.stock(ages=(0, 2))], {"effects": ["R ~ N[0:1]"]}, "cannot depend on that year"),
        ([STOCK], {"priors": {"grwoth": {}}}, "growth"),
        ([STOCK], {"priors": {"inclusion": 1}}, "inclusion"),
        ([STOCK], {"priors": {"growth": {"centre": -1}}}, "centre"),
        ([STOCK], {"priors": {"growth": {"centre_log_sd": np.inf}}}, "centre_log_sd"),
        ([STOCK], {"priors": {"growth": {"spike": 1}}}, "narrower than the slab"),
        ([STOCK], {"priors": {"growth": {"centre": {"c": 1}}}}, "no stock 'c'"),
        ([STOCK], {"priors": {"natural_mortality": {"centre": [1, 1]}}}, "one number or 3"),
        ([STOCK], {"priors": {"growth": {"log_sd_shape": 3}}, "assumptions": "thesis"}, "needs"),
    ],
)
def test_bad_input_is_refused_with_its_cause(stocks, options, cause):
    with pytest.raises(InputError, match=cause):
        LifeCycle(stocks, **options)
