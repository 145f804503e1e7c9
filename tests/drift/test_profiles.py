import gsw
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shoal import InputError
from shoal.drift import stratification
from shoal.drift.profiles import density_indices, layer_mean

NAN = np.nan


@pytest.mark.parametrize(
    ("depth", "density", "deficit", "mixed"),
    [
        # Two layers: g Δρ h (H - h) / 2H = 9.81 × 2 × 20 × 80 / 200
        ([0, 20, 20 + 1e-9, 100], [25, 25, 27, 27], 156.96, 20),
        # A steady gradient: g Δρ H / 12
        ([0, 30, 120], [25, 25.25, 26], 98.1, 60),
        # The same gradient in deep water, of which 200 m count: 9.81 × 2 × 200 / 12
        ([0, 150, 1000], [25, 26.5, 35], 327, 100),
        # A shelf: the bottom is the last value
        ([0, 60, 100, 200], [25, 26, NAN, NAN], 49.05, 30),
        ([5, 50, 100], [26, 26, 26], 0, 100),
        ([0, 50], [NAN, NAN], NAN, NAN),
    ],
)
def test_indices_match_profiles_worked_by_hand(depth, density, deficit, mixed):
    found = density_indices(np.array(depth, float), np.array(density), 200)
    np.testing.assert_allclose(found, [deficit, mixed], atol=1e-6)


def test_density_comes_from_temperature_and_salinity():
    """By the 1980 equation, salinity 35 gives 1,026.952 kg/m³ at 10 °C and 1,024.763 at 20."""
    found = stratification([0, 20, 20.0001, 100], [20, 20, 10, 10], 35)
    assert found.stratification == pytest.approx(9.81 * 2.189 * 20 * 80 / 200, rel=2e-3)
    assert found.mixed_layer_depth == pytest.approx(20, abs=1e-3)
    many = stratification([0, 100], [[15, 15], [15, 15]], [[35, 35], [34, 35]]).stratification
    salty = np.diff(gsw.rho_t_exact(np.array([34, 35]) * 35.16504 / 35, 15, 0))[0]
    np.testing.assert_allclose(many, [0, 9.81 * salty * 100 / 12], rtol=2e-3)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.floats(1, 60), st.floats(0, 1)), min_size=2, max_size=8))
def test_integrals_match_a_fine_sum(levels):
    depth, density = np.cumsum(levels, axis=0).T
    height = min(depth[-1], 100)
    z = (np.arange(20_000) + 0.5) / 20_000 * height
    fine = np.interp(z, depth, density)
    assert layer_mean(depth, density, 100) == pytest.approx(fine.mean(), abs=1e-5)
    deficit = density_indices(depth, density, 100).stratification
    assert deficit == pytest.approx(9.81 * np.mean((fine - fine.mean()) * z), abs=1e-3)


@pytest.mark.parametrize(
    ("depth", "temperature", "cause"),
    [
        ([0, -10, -20], [15, 14, 13], "from the surface down"),
        ([0, 10, 20], [288, 287, 286], "kelvin"),
        ([0, 10, 20], [15, NAN, 13], "gap"),
        ([0, 10, 20], [15, 14], "3 levels"),
    ],
)
def test_a_bad_profile_is_refused(depth, temperature, cause):
    with pytest.raises(InputError, match=cause):
        stratification(depth, temperature, 35)
