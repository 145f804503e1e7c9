"""The kernel against closed forms, SciPy, conservation and the papers' tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from shoal import bioenergetics as deb
from shoal.bioenergetics.published import PARAMETERS

from . import plain_budget as plain

GULF, JUNE_1 = "gulf-of-lions", 151
STORES = ["reserve", "structure", "maturity", "buffer", "gametes"]
SEASON = ["length", "weight", "eggs", "batches"]


def life(*arguments, **options):
    return deb.simulate(*arguments, **options).isel(fish=0)


def steady(celsius, level):
    return deb.Environment(celsius, feeding_level=level, surface_temperature=5)


def test_weights_are_within_five_percent_of_pethybridges_table_4():
    days = [750, 850, 950, 1050, 1150, 1490]
    fish = life(GULF, GULF, days=1490, start=JUNE_1, record=days)
    assert_allclose(fish.weight, [17.6, 18.2, 17.2, 19.6, 22.5, 24.4], rtol=0.05)
    assert_allclose(fish.energy_density, [6020, 5800, 5720, 5910, 6180, 6140], rtol=0.08)


def test_a_whole_life_agrees_with_scipy():
    ours = life(GULF, GULF, days=900, start=JUNE_1, outputs=[*STORES, *SEASON, "gonad_index"])
    ours = ours.isel(day=slice(10, None))
    reserve, volume, buffer, gametes, eggs = plain.gulf_life(900, JUNE_1)[9:].T
    assert_allclose(ours.reserve, reserve, rtol=2e-3)
    assert_allclose(ours.structure, 4000 * volume, rtol=2e-3)
    assert_allclose(ours.buffer, buffer, rtol=2e-3, atol=5)
    assert_allclose(ours.gametes, gametes, rtol=2e-3, atol=5)
    assert_allclose(ours.eggs, eggs, rtol=2e-3)
    weight = 4.1 * (0.23 * volume + (reserve + buffer) / 35_200 + gametes / 33_400)
    gonad = 4.1 * (0.015 * 0.23 * volume + gametes / 33_400)
    assert_allclose(ours.weight, weight, rtol=2e-3)
    assert_allclose(ours.gonad_index, 100 * gonad / weight, rtol=5e-3)


@pytest.mark.parametrize("ratio", [1, 0.5])
@pytest.mark.parametrize("days", [20, 55])
def test_an_accelerating_larva_agrees_with_scipy(days, ratio):
    fish = deb.parameters("biscay-larvae", maturity_maintenance=ratio)
    outputs = ["reserve_density", "structural_length", "maturity"]
    ours = life(fish, steady(19.5, 0.7), days=days, outputs=outputs).isel(day=-1)
    found = [ours.reserve_density, ours.structural_length, ours.maturity / fish.assimilation]
    assert_allclose(found, plain.biscay_larva(days, 19.5, 0.7, 0.015 * ratio), rtol=1e-3)


def test_the_biscay_adult_and_its_otolith_agree_with_scipy():
    outputs = ["reserve_density", "structural_length", "buffer", "otolith_radius"]
    ours = life("biscay", steady(15, 0.8), days=500, outputs=outputs, reserve_density=0.5)
    scales = [1, 1, 1 / deb.parameters("biscay").assimilation, 0.4]
    found = [ours[name][-1] * scale for name, scale in zip(outputs, scales, strict=True)]
    assert_allclose(found, plain.biscay_adult(500, 15, 0.8), rtol=2e-4)


def test_growth_is_von_bertalanffys_in_a_constant_environment():
    fish = life("biscay", steady(17, 0.7), days=1500)
    limit = 0.7 * 0.4 / (0.015 * 6) / 0.172
    rate = plain.biscay_warmth(17) * 0.015 * 6 / (3 * (0.7 + 6))
    assert_allclose(fish.length, limit - (limit - 3.5) * np.exp(-rate * fish.day), rtol=1e-4)


@pytest.mark.parametrize("length", [9.5, 13, 17, 21])
def test_a_starved_fish_turns_to_its_buffer_at_the_closed_form_time(length):
    state = {"length": length, "reserve_density": 1, "buffer": 3000}
    fish = life("biscay", steady(16, 0), days=60, outputs=["structural_length"], **state)
    size, speed = float(fish.structural_length.max()), 0.4 * plain.biscay_warmth(16)
    # The closed form holds the length still, where the fish grows by up to 2% before it stops.
    assert fish.starvation_day == pytest.approx(size * np.log(0.4 / 0.09 / size) / speed, rel=0.02)
    assert fish.death_day > fish.starvation_day + 1
    assert np.isnan(fish.structural_length[-1])


@pytest.mark.parametrize("length", [10, 18])
def test_growth_stops_at_the_limiting_food_density(length):
    limit = deb.parameters("biscay").limiting_food(length)
    assert limit == pytest.approx(75 * length * 0.172 / (0.4 / 0.09 - length * 0.172))
    food = limit * np.array([[0.99], [1.01]]) * np.ones(30)
    fish = deb.simulate("biscay", deb.Environment(12, food), days=30, length=length, buffer=1e4)
    assert fish.starvation_day.notnull().values.tolist() == [True, False]
    assert (fish.length[:, -1] > length + 1e-9).values.tolist() == [False, True]


def test_the_printed_larva_metamorphoses_after_39_and_a_half_days():
    fish = life("biscay-larvae", steady(19.5, 0.85), days=50)
    birth = (0.004 * 0.033 / (0.35 * 6)) ** (1 / 3)
    rate = plain.biscay_warmth(19.5) * (0.85 * 0.033 / birth - 0.09) / (0.85 + 6)
    assert fish.metamorphosis_day == pytest.approx(np.log(8 / 0.004) / rate, abs=0.01)
    assert fish.metamorphosis_day == pytest.approx(39.5, abs=0.05)
    assert fish.metamorphosis_length * 0.172 == pytest.approx(0.501, abs=5e-4)


def test_the_calibrated_sets_meet_what_they_were_calibrated_to():
    larva = life("biscay-larvae-calibrated", steady(19.5, 0.85), days=60)
    found = [larva.length[0], larva.metamorphosis_length, larva.metamorphosis_day]
    assert_allclose(found, [0.5, 3.75, 54.5], rtol=1e-3)
    fish = life("biscay-calibrated", "biscay", days=1261, start=199, outputs=SEASON)
    seasons = deb.spawning_seasons(fish).query("age > 0")
    assert_allclose(seasons.length, [12.9, 16.6, 17.6], rtol=0.02)
    assert_allclose(seasons.weight, [13.7, 31.4, 35.8], rtol=0.04)
    assert_allclose(seasons.batches, [20, 31, 26], atol=1)
    assert_allclose(seasons.eggs, [155_880, 528_710, 516_240], rtol=0.08)


def test_an_egg_brings_its_embryo_to_the_mothers_reserve_density():
    sea, outputs = deb.Environment(15, feeding_level=0.8), ["eggs", "spawned"]
    mother = life("biscay", sea, days=10, length=14, buffer=1e4, outputs=outputs).isel(day=-1)
    scaled_egg = float(0.95 * mother.spawned / mother.eggs) / deb.parameters("biscay").assimilation
    assert plain.embryo_reserve_density(scaled_egg, 0.5 * 0.172) == pytest.approx(0.8, rel=1e-4)


def test_batches_from_the_buffer_come_at_the_rate_of_equation_3_19():
    size, largest = 0.172 * 17, 0.4 / 0.09
    sea = deb.Environment(16, feeding_level=size / largest * 1.0001)  # no growth to speak of
    fish = life("biscay", sea, days=200, length=17, buffer=1e6, outputs=["batches", "spawned"])
    rate = 0.35 * (size**2 * (6 + size / largest) / 7 - size**3 / largest) / 2
    assert fish.batches[-1] == int(200 * plain.biscay_warmth(16) * rate / (0.1 * size**3))


@pytest.mark.parametrize("name", ["biscay-calibrated", GULF])
def test_a_short_batch_empties_the_store_and_ends_the_season(name):
    fish, sea = deb.parameters(name, stops_when_short=True), deb.Environment(20, feeding_level=0.56)
    outputs = ["batches", "buffer", "gametes"]
    mother = life(fish, sea, days=300, length=11, buffer=8e3, outputs=outputs)
    last = int(mother.batches.argmax("day"))
    assert mother.batches[-1] > 2
    assert last < 200
    assert mother["gametes" if name == GULF else "buffer"][last] == 0
    assert mother.buffer[-1] > mother.buffer[last]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    name=st.sampled_from(list(PARAMETERS)),
    kappa=st.floats(0.6, 0.9),
    upkeep=st.floats(0, 1.2),
    celsius=st.floats(10, 22),
    level=st.floats(0.4, 1),
    cv=st.floats(0, 0.6),
    start=st.integers(0, 364),
)
def test_energy_in_equals_energy_stored_plus_spent(name, kappa, upkeep, celsius, level, cv, start):
    fish = deb.parameters(name, kappa=kappa, maturity_maintenance=upkeep)
    sea = deb.Environment(deb.Seasonal(celsius, 4, 220), feeding_level=level, food_cv=cv)
    uses = [*STORES, "maintenance", "spawned"]
    lives = deb.simulate(fish, sea, days=900, start=start, fish=3, outputs=[*uses, "assimilated"])
    accounted = sum(lives[use] for use in uses)
    assert_allclose(accounted, accounted.isel(day=0) + lives.assimilated, rtol=1e-10)
    assert min(lives[use].min() for use in uses) >= 0
    assert not (lives.structure.diff("day") < 0).any()


@pytest.mark.parametrize(
    ("name", "start"), [(GULF, JUNE_1), ("biscay-calibrated", 199), ("biscay-larvae", 150)]
)
def test_halving_the_step_changes_nothing_by_one_percent(name, start):
    sea = GULF if name == GULF else "biscay"
    coarse, fine = (life(name, sea, days=1460, start=start, steps_per_day=n) for n in (1, 2))
    for output in ("length", "weight", "energy_density", "metamorphosis_day", "puberty_day"):
        assert_allclose(coarse[output], fine[output], rtol=0.01)
    assert coarse.eggs[-1] == pytest.approx(float(fine.eggs[-1]), rel=0.01)


def test_larvae_die_of_heat_and_hunger_and_are_thinned_by_mortality():
    temperature, level = np.full((3, 30), 18.0), np.full((3, 30), 0.8)
    temperature[1, 2], level[2, 10:] = 27, 0
    sea = deb.Environment(temperature, feeding_level=level, mortality=0.1)
    larvae = deb.simulate(GULF, sea, days=30, outputs=["survival"])
    assert_allclose(larvae.survival[:, -1], [np.exp(-3), 0, 0])
    assert larvae.death_day[1] == 2
    assert 10 < larvae.death_day[2] < 15


def test_body_scaling_multiplies_the_final_length():
    fish = deb.simulate("biscay", steady(20, 0.8), days=8000, record=[8000], size_factor=[1, 1.1])
    assert fish.length[1, 0] / fish.length[0, 0] == pytest.approx(1.1, rel=1e-5)


def test_feeding_kappa_and_maintenance_matter_and_reserve_capacity_does_not():
    table = deb.sensitivity(GULF, GULF, days=1460, start=JUNE_1).set_index("parameter")
    assert set(table.weight.nlargest(3).index) == {"assimilation", "kappa", "maintenance"}
    assert table.weight["reserve_capacity"] < 2
    assert table.weight["shape"] == 0
