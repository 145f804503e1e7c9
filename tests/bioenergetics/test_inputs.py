"""Forcing in each of its forms, and the refusal of what cannot be right."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from shoal import InputError
from shoal import bioenergetics as deb
from shoal.bioenergetics import school

GULF, LARVA = "gulf-of-lions", "biscay-larvae"


def larvae(sea, **options):
    return deb.simulate(LARVA, sea, **{"days": 20, "outputs": ["length"]} | options).length.values


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kappa": 1.2}, "kappa should be less than 1"),
        ({"kappa": 0}, "kappa should be greater than 0"),
        ({"maintenance": float("nan")}, "maintenance should be a finite number"),
        ({"egg_energy": True}, "egg_energy should be a number"),
        ({"reference_temperature": 289}, "reference_temperature"),
        ({"metamorphosis_size": 2}, "metamorphosis_size .* less than puberty_size"),
        ({"assimilation": 2}, "birth_size .* out of reach"),
        ({"assimilation": 100}, "puberty_size .* out of reach"),
        ({"yolk_energy": None}, "needs yolk_energy"),
        ({"otolith_growth": 1e-4}, "needs otolith_dissipation"),
        ({"kapa": 0.5}, "Did you mean 'kappa'"),
    ],
)
def test_impossible_parameters_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        deb.parameters(GULF, **changes)


def test_a_budget_too_fast_to_follow_is_refused():
    with pytest.raises(InputError, match="reserve_capacity and growth_cost in J"):
        deb.simulate(deb.parameters(GULF, reserve_capacity=2.7), GULF, days=10)


def test_a_set_of_ones_own_needs_no_name():
    assert deb.parameters(**dict(deb.parameters(GULF))) == deb.parameters(GULF)
    with pytest.raises(InputError, match="'assimilation' is required"):
        deb.parameters(kappa=0.7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"temperature": 291}, "temperature is 291 .* kelvin"),
        ({"temperature": deb.Seasonal(60, 5, 200)}, "Fahrenheit"),
        ({"temperature": [15, np.nan, 15]}, "temperature has a gap on day 1"),
        ({"temperature": np.ma.masked_equal([[15, 15], [15, 0]], 0)}, "gap on day 1 of fish 1"),
        ({"temperature": "warm"}, "temperature must be a number"),
        ({"temperature": pd.Series([15.0] * 30, range(100, 130))}, "index of its own"),
        ({"temperature": {"adult": 15}}, "not for juvenile"),
        ({"temperature": [15] * 10}, "temperature covers days 0 to 9, but .* 0 to 19"),
        ({"temperature": np.full((30, 3), 15)}, "covers 3 days for each fish"),
        ({"feeding_level": 80}, "feeding_level is 80 .* percentage"),
        ({"food": deb.Seasonal(50, 80, 0)}, "food is -"),
        ({"food": 150_000}, "food averages .* same unit"),
        ({"food": 0.15}, "food averages .* same unit"),
        ({"food": 1, "feeding_level": 1}, "not both"),
        ({"fod": 1}, "Did you mean 'food'"),
    ],
)
def test_faulty_forcing_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        larvae(deb.environment("biscay", **changes))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["lenght"]}, "Did you mean 'length'"),
        ({"outputs": ["opacity"]}, "opacity needs otolith_growth"),
        ({"start": [1, 2], "fish": 3}, "start 2, fish 3"),
        ({"start": 1.5}, "whole days"),
        ({"record": [11]}, "day to record"),
        ({"length": 2}, "at metamorphosis"),
        ({"length": 120}, "Is it in cm"),
        ({"length": 6, "buffer": 10}, "buffer applies only"),
        ({"size_factor": -1}, "size_factor must be"),
    ],
)
def test_faulty_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        deb.simulate(GULF, GULF, days=10, **options)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    values=st.lists(st.integers(50, 250), min_size=20, max_size=20),
    first=st.dates(pd.Timestamp("1990-01-01").date(), pd.Timestamp("2030-01-01").date()),
    order=st.permutations(range(20)),
)
def test_a_daily_table_gives_the_same_fish_as_its_values(values, first, order):
    dates, celsius = pd.date_range(first, periods=20), np.array(values) / 10
    table = pd.DataFrame({"date": dates, "temperature": celsius}).iloc[list(order)]
    read = larvae(deb.Environment.read(table, food=300), start=dates[0].day_of_year - 1)
    assert_array_equal(read, larvae(deb.Environment(celsius, 300)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,temperature,food\n0,15,90\n3,15,90", "row 3, column 'day': there is a gap .* 2 d"),
        ("day,temperature,food\n0,15,90\n1,,90", "row 3, column 'temperature': there is a gap"),
        ("day,temperature,food\n0,15,90\n0,15,90", "both give day 0"),
        ("day,temperature,food\n5,288,90\n6,288,90", "f.csv: temperature is 288 on day 5.*kelvin"),
        ("day,temperature,food\n0,15,90\n1,15,-999", "food is -999 on day 1"),
        ("date,temperature,food\n01/02/2020,15,90\n02/02/2020,15,90", "YYYY-MM-DD"),
        ("day,temp,food\n0,15,90\n1,15,90", "unknown column 'temp'"),
        ("day,temperature\n0,15\n1,15", "food or feeding_level"),
    ],
)
def test_faulty_tables_are_refused_by_place(tmp_path, text, message):
    (tmp_path / "f.csv").write_text(text + "\n")
    with pytest.raises(InputError, match=message):
        deb.Environment.read(tmp_path / "f.csv")


def test_each_larva_follows_its_own_temperature_from_its_own_start(monkeypatch):
    monkeypatch.setattr(school, "_CHUNK_DAYS", 50)
    own, starts = np.random.default_rng(1).uniform(12, 22, (7, 20)), np.arange(7) * 40
    food = deb.Seasonal(300, 100, 150)
    together = larvae(deb.Environment(own, food), start=starts, jobs=2)
    for fish, start in enumerate(starts):
        calendar = np.append(np.full(start, 5.0), own[fish])
        assert_array_equal(together[fish], larvae(deb.Environment(calendar, food), start=start)[0])


def test_noise_follows_the_seed_and_not_the_threads_or_the_company():
    sea = deb.environment("biscay", temperature_sd=2, food_cv=0.2)
    run = {"days": 400, "start": 150, "record": [40]}
    many = larvae(sea, fish=600, jobs=2, **run)
    assert len(np.unique(many)) == 600
    assert_array_equal(many[:300], larvae(sea, fish=300, jobs=1, **run))
    assert not np.isin(larvae(sea, fish=3, seed=2, **run), many).any()


def test_noise_is_white_noise_averaged_over_five_days():
    sea = deb.Environment(15, feeding_level=1, temperature_sd=2)
    outputs = ["structural_length"]
    size = deb.simulate("biscay", sea, days=100, fish=200, outputs=outputs).structural_length.values
    warmth = -np.diff(np.log(0.4 / 0.09 - size)) / (0.09 / 21)  # von Bertalanffy's rate
    noise = 1 / (1 / 286 - np.log(warmth) / 9800) - 288
    assert noise.std() == pytest.approx(2 / np.sqrt(5), rel=0.05)
    assert np.corrcoef(noise[:, 1:].ravel(), noise[:, :-1].ravel())[0, 1] == pytest.approx(
        0.8, 0.03
    )


def test_a_migration_takes_each_months_forcing():
    route = deb.Environment.by_month([deb.Environment(10 + month, 300) for month in range(12)])
    by_hand = deb.Environment([21] * 5 + [10] * 31 + [11] * 4, 300)
    assert_array_equal(larvae(route, start=360, days=40), larvae(by_hand, days=40))


def test_changes_warm_scale_and_delay():
    sea = deb.Environment(15, deb.Seasonal(200, 100, 20))
    changed = sea.changed(warming=2, food_factor=1.5, bloom_delay=30)
    assert_allclose(larvae(changed), larvae(deb.Environment(17, deb.Seasonal(300, 150, 50))))
    with pytest.raises(InputError, match="no mortality to scale"):
        sea.changed(egg_mortality_factor=2)


def test_memory_follows_the_outputs_and_not_the_steps():
    def peak(**options):
        tracemalloc.start()
        deb.simulate(GULF, GULF, start=151, outputs=["weight"], days=500, jobs=1, **options)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak()
    few = peak(fish=300, record=[500])
    assert peak(fish=300, record=[500], steps_per_day=4) < 1.1 * few
    assert peak(fish=300) - few > 300 * 500 * 8 > few


def test_outputs_carry_units_and_survive_a_file(tmp_path):
    lives = deb.simulate(GULF, GULF, days=10, start=[100, 150])
    assert all(variable.attrs["units"] for variable in lives.data_vars.values())
    assert_allclose(lives.condition, 100 * lives.weight / lives.length**3)
    lives.to_netcdf(tmp_path / "lives.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "lives.nc", engine="h5netcdf") as read:
        assert_array_equal(read.weight, lives.weight)


@pytest.mark.slow
@pytest.mark.parametrize("writable", [True, False])
def test_the_compiled_kernel_is_never_cached_beside_the_code(tmp_path, writable):
    (tmp_path / "a file").touch()
    cache = tmp_path / ("cache" if writable else "a file/cache")
    code = (
        "from shoal import bioenergetics as b; from shoal.bioenergetics.kernel import live;"
        "b.simulate('biscay', 'biscay', days=2); print(sum(live.stats.cache_hits.values()))"
    )
    run = {"env": os.environ | {"NUMBA_CACHE_DIR": str(cache)}, "text": True}
    hits = [
        subprocess.check_output([sys.executable, "-c", code], **run) for _ in range(1 + writable)
    ]
    assert [int(count) for count in hits] == [0, 1][: 1 + writable]
    assert not list(Path(deb.__file__).parent.rglob("*.nb[ic]"))
