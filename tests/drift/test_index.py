"""Survival and the index against hand calculations, on trajectories written by hand."""

import math

import numpy as np
import pandas as pd
import pytest

import shoal
from shoal import InputError, InputWarning, bioenergetics
from shoal.drift import LarvalBudget, Spawning, recruitment_index
from shoal.drift.recruits import regress
from shoal.drift.survival import log_survival

from .seas import path

pytestmark = pytest.mark.usefixtures("in_process")
AGES = range(5, 101, 5)
CELLS = pd.DataFrame({"lon": [0, 0.2, 0.4, 0.6], "lat": 45.0, "eggs": [4, 3, 2, 1]})
SPAWNING = Spawning(CELLS, peak_day=120, sd_days=10, first_day=120, weeks=1)
WARMTH = {2001: 15.0, 2002: 17.0, 2003: 16.0, 2005: 14.0}


def water(year, buoy):
    return {
        "temperature": lambda day: WARMTH[year] + buoy + day / 100,
        "stratification": lambda day: 40 + day / 2,
    }


def trajectories(years=WARMTH):
    """Each year, two buoys last, one beaches and one leaves."""
    fates = [(105, None), (110, "beached"), (30, "beached"), (60, "left")]
    return pd.concat(
        path(f"{year} {i}", f"{year}-05-01", i / 5, days=days, fate=fate, **water(year, i))
        for year in years
        for i, (days, fate) in enumerate(fates)
    )


@pytest.fixture(scope="module")
def larvae():
    larvae = shoal.simulate_larvae(150)
    oldest = larvae.groupby("fish").age.transform("max")
    return larvae[(oldest == 100) | (larvae.fish <= 15)]


@pytest.fixture(scope="module")
def fit(larvae):
    terms = ["age", "lag(temperature, 5)", "stratification"]
    return shoal.LarvalGrowth(larvae, terms=terms).fit(chains=2, draws=30, warmup=80, jobs=1)


def by_hand(fit, thresholds, year, buoy, draw):
    middles = np.array(AGES) + 2.5  # days since release: 5 as an egg, less half a period
    rows = {name: field(middles) for name, field in water(year, buoy).items()}
    growth = fit.log_growth(pd.DataFrame({"fish": 1, "age": AGES, **rows}), [draw])
    sd = math.sqrt(growth.residual_sd[0] ** 2 + growth.fish_sd[0] ** 2)
    chances = zip(growth.mean[0], thresholds, strict=True)
    return math.prod(math.erfc((math.log(m) - mean) / sd / math.sqrt(2)) / 2 for mean, m in chances)


def test_survival_is_a_product_of_twenty_chances_and_does_not_underflow():
    thresholds, sd = np.full(20, 10.0), np.array([0.2])
    mean = np.log(10) + 0.2 * np.array([0, 1, -30])[None, :, None] + np.zeros(20)
    expected = 20 * np.array([math.log(0.5), math.log(0.8413447), -454.3212])
    np.testing.assert_allclose(log_survival(mean, sd, thresholds)[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("rules", "eggs"),
    [({}, 10), ({"left": "excluded"}, 9), ({"left": "excluded", "beached": "excluded"}, 7)],
)
def test_the_index_matches_a_hand_calculation(fit, larvae, rules, eggs):
    result = recruitment_index(fit, SPAWNING, trajectories=trajectories([2001]), draws=3, **rules)
    survivors = larvae[larvae.fish.isin(larvae.fish[larvae.age == 100])]
    thresholds = np.array([min(survivors.growth[survivors.age == age]) for age in AGES])

    def index(scale):
        each = [[by_hand(fit, scale * thresholds, 2001, b, d) for b in (0, 1)] for d in (0, 20, 40)]
        return np.dot(each, [4, 3]) / eggs

    np.testing.assert_allclose(np.exp(result.data.log_index[0]), index(1))
    row = result.tables["index"].iloc[0]
    assert row["q50"] == pytest.approx(np.median(index(1))) and row["q2.5"] < row["q97.5"]
    assert row[["beached", "left", "eggs_beached", "eggs_left"]].tolist() == pytest.approx(
        [1, 1, 0.2, 0.1]
    )
    ratio = result.tables["sensitivity"].set_index("change").ratio
    assert ratio[-30] == pytest.approx(np.exp(np.log(index(0.7) / index(1)).mean()))
    assert ratio.index.tolist() == list(range(-50, 51, 10)) and ratio.is_monotonic_decreasing


def test_the_index_keeps_the_year_of_spawning_and_meets_the_recruits_of_the_next(fit, tmp_path):
    plain = recruitment_index(fit, SPAWNING, trajectories=trajectories()).tables["index"]
    recruits = pd.DataFrame({"year": plain.year + 1, "recruits": 5000 * plain.q50})[:3]
    recruitment_index(fit, SPAWNING, trajectories=trajectories(), recruits=recruits).save(
        tmp_path / "r"
    )
    result = shoal.load(tmp_path / "r")
    assert result.attributes["slope"] == pytest.approx(5000, rel=0.05)
    assert result.attributes["r_squared"] > 0.98
    link = result.tables["recruitment"]
    assert link.recruit_year.tolist() == [2002, 2003, 2004, 2006] and link.predicted.notna().all()
    covariate = result.covariates("larvae").table.larvae
    assert covariate.dropna().sort_values().index.tolist() == sorted(WARMTH, key=WARMTH.get)
    assert covariate.isna().tolist() == [False, False, False, True, False]
    assert "3 years are too few" in " ".join(result.findings())


def test_the_regression_goes_through_the_origin():
    log_index = pd.DataFrame(np.log([[1], [2], [3]]) - 30, [2001, 2002, 2003])
    table, link = regress(log_index, pd.Series([2.0, 3, 7], log_index.index), 1, seed=1)
    slope = (2 + 6 + 21) / 14
    squares = (2 - slope) ** 2 + (3 - 2 * slope) ** 2 + (7 - 3 * slope) ** 2
    np.testing.assert_allclose(table.predicted, slope * np.array([1, 2, 3]))
    assert link["r_squared"] == pytest.approx(1 - squares / 14)
    half = 4.303 * math.sqrt(squares / 2 / 14)  # Student's t with 2 degrees of freedom
    interval = np.multiply(link["slope_interval"], math.exp(-30))
    np.testing.assert_allclose(interval, [slope - half, slope + half], atol=0.1 * half)


@pytest.mark.slow  # compiles the energy budget
def test_the_energy_budget_stands_in_for_the_regression():
    """Thresholds at one larva's own growth give it even chances in each period."""
    days = np.arange(5, 105) + 0.5
    sea = bioenergetics.Environment(water(2001, 0)["temperature"](days), feeding_level=0.8)
    life = bioenergetics.simulate(
        "biscay-larvae-calibrated", sea, days=100, outputs="otolith_radius"
    )
    thresholds = 1e4 * np.diff(life.otolith_radius[0, ::5])
    table = trajectories([2001])
    for growth, given in [
        (LarvalBudget(log_sd=0.2, feeding_level=0.8), table),
        (LarvalBudget(log_sd=0.2), table.assign(food=300 + 1e-9 * table.lat)),  # 300 / (300 + 75)
    ]:
        result = recruitment_index(growth, SPAWNING, trajectories=given, thresholds=thresholds)
        assert result.tables["buoys"].survival[0] == pytest.approx(0.5**20)
    assert result.tables["index"]["q2.5"].isna().all() and "no interval" in result.findings()[-1]
    with pytest.raises(InputError, match="starved"):
        starving = LarvalBudget(log_sd=0.2, feeding_level=0)
        recruitment_index(starving, SPAWNING, trajectories=table, thresholds=thresholds)


def test_water_beyond_the_otolith_data_draws_a_warning(fit):
    table = trajectories([2001])
    with pytest.warns(InputWarning, match="100% of the drift"):
        recruitment_index(
            fit, SPAWNING, trajectories=table.assign(temperature=table.temperature + 15)
        )


def test_a_year_without_a_result_is_named_and_the_others_go_on(fit):
    table = trajectories([2001, 2002]).reset_index(drop=True)
    table.loc[3, "temperature"] = np.nan
    with pytest.warns(InputWarning, match="2001 gave no result.* has no temperature on day 11"):
        result = recruitment_index(fit, SPAWNING, trajectories=table)
    assert list(result.failures) == ["2001"] and result.tables["index"].year.tolist() == [2002]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trajectories": trajectories([2001]).drop(columns="fate")}, "stops after 30 of the 105"),
        ({"trajectories": trajectories([2001]).assign(lon=3)}, "km from the nearest cell"),
        ({"trajectories": None}, "give an ocean and years"),
        ({"years": (2001, 2002)}, "has no buoy of 2002"),
        ({"diffusivity": 10}, "cannot apply"),
        ({"thresholds": [1, 2]}, "20 growths"),
        ({"thresholds": pd.DataFrame({"fish": 1, "age": [5, 100], "growth": 3})}, "at age 10"),
        ({"recruits": pd.DataFrame({"year": [2001, 2002], "recruits": [1, 2]})}, "3 or more"),
        ({"left": "dies"}, "'die' or 'excluded'"),
    ],
)
def test_bad_input_is_refused(fit, options, cause):
    with pytest.raises(InputError, match=cause):
        recruitment_index(fit, SPAWNING, **{"trajectories": trajectories([2001])} | options)
