"""Simulated otoliths, read back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shoal import InputError
from shoal import bioenergetics as deb

OUTPUTS = ["length", "otolith_radius", "opacity", "reserve_density"]
WARMTH = deb.Seasonal(15, 3, 230)


def feeding(days):
    return 0.66 + 0.17 * np.cos(2 * np.pi * (days - 20) / 365) + 0.03 * np.sin(days / 8)


def grown(name):
    sea = deb.Environment(WARMTH, feeding_level=[feeding(np.arange(1100) + 0.5)])
    return deb.simulate(name, sea, days=1100, start=190, outputs=OUTPUTS).isel(fish=0)


@pytest.mark.parametrize("name", ["biscay-calibrated", "biscay-larvae"])
def test_food_is_recovered_during_growth_and_bounded_otherwise(name):
    fish = grown(name)
    read = deb.reconstruct_food(name, WARMTH, fish.otolith_radius, fish.opacity, start=190)
    errors = (read.feeding_level - feeding(fish.day.values))[read.growing]
    assert errors.notna().mean() > 0.97
    assert errors.abs().max() < 0.01
    assert_allclose(read.length, fish.length, rtol=2e-3)
    assert_allclose(read.day, fish.day, atol=5)
    paused = ~read.growing.to_numpy()
    assert paused.sum() > 100
    assert read.feeding_level[paused].isna().all()
    assert (read.feeding_level_limit[paused] > fish.reserve_density[paused] - 1e-3).all()


def test_the_step_in_opacity_at_puberty_is_not_read_as_food():
    fish = deb.simulate("biscay-calibrated", "biscay", days=150, start=199, outputs=OUTPUTS)
    transect = fish.otolith_radius, fish.opacity
    read = deb.reconstruct_food("biscay-calibrated", "biscay", *transect, start=199)
    assert read.feeding_level.max() < fish.reserve_density.max() + 0.002


def test_opacity_is_growths_share_of_the_deposit():
    fish = deb.simulate("biscay", deb.Environment(13, feeding_level=0.8), days=1, outputs=OUTPUTS)
    scaled = 3.5 * 0.172 * 0.09 / 0.4
    growth = 6 * (0.8 - scaled) / 6.8  # like the rest, over L² {p_Am}
    opaque, translucent = 1.105e-4 * 0.65 * growth, 1.186e-5 * (scaled + 0.35 * growth)
    assert fish.opacity[0, 0] == pytest.approx(opaque / (opaque + translucent))


def test_a_band_runs_between_the_steepest_changes():
    radius = np.linspace(0.01, 0.3, 2901)
    bands = deb.winter_bands(radius, 0.5 + 0.4 * np.cos(2 * np.pi * radius / 0.1))
    assert_allclose(bands.inner_radius, [0.025, 0.125, 0.225], atol=1e-4)
    assert_allclose(bands.outer_radius, [0.075, 0.175, 0.275], atol=1e-4)


def test_each_winter_leaves_one_band():
    fish = deb.simulate("biscay-calibrated", "biscay", days=1100, start=199, outputs=OUTPUTS)
    bands = deb.winter_bands(fish.otolith_radius, fish.opacity)
    februaries = fish.otolith_radius[0, np.array([1, 2, 3]) * 365 + 45 - 199].values
    assert ((bands.inner_radius < februaries) & (februaries < bands.outer_radius)).all()


def test_slow_fish_have_larger_otoliths_for_their_length():
    sea = deb.Environment(15, feeding_level=np.array([[0.6], [0.9]]) * np.ones(900))
    fish = deb.simulate("biscay", sea, days=900, outputs=OUTPUTS)
    slow, fast = (np.interp(13, fish.length[i], fish.otolith_radius[i]) for i in (0, 1))
    assert slow > fast


@pytest.mark.parametrize(
    ("growth", "age"),
    [
        ([2, 5, 9, 12, 8, 6, 5, 4], 20),
        ([2, 5, 12, 9, 11.5, 6, 5, 4], 20),
        ([2, 12, 12, 9, 8, 6, 5, 4], 12.5),
        ([2, 12, 6, 5, 6, 7, 11.5, 4], np.nan),
        ([2, 3, 4, 9, 8.5, 9, 9.2, 9.5], np.nan),
    ],
)
def test_metamorphosis_is_where_the_otolith_grew_fastest(growth, age):
    assert_allclose(deb.metamorphosis_age(np.arange(5, 45, 5), growth), age)


def test_transects_in_the_wrong_unit_are_refused():
    fish = grown("biscay-calibrated")
    radius, opacity = fish.otolith_radius.values, fish.opacity.values
    for arguments, message in [
        ((WARMTH, radius * 10, opacity), "Is the radius in cm"),
        ((WARMTH, radius, opacity * 100), "opacity must lie from 0 to 1"),
        ((WARMTH, radius[::-1], opacity), "radius must increase"),
        ((288, radius, opacity), "kelvin"),
        (([15] * 100, radius, opacity), "temperature covers days 0 to 99"),
    ]:
        with pytest.raises(InputError, match=message):
            deb.reconstruct_food("biscay-calibrated", *arguments)
