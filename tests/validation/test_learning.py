import numpy as np
import pytest
from scipy import stats

import shoal
from shoal.validation.learning import compared

from . import small_models as small


def test_contraction_and_prior_quantile_of_normals_and_lognormals():
    rng = np.random.default_rng(1)
    prior, posterior = rng.normal(0, 2, 100_000), rng.normal(2, 1, 100_000)
    table = compared(np.array([prior, np.exp(prior)]), np.array([posterior, np.exp(posterior)]))
    assert list(table.contraction) == pytest.approx([0.75] * 2, abs=0.01)
    assert list(table.prior_quantile) == pytest.approx([stats.norm.cdf(1)] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "quantity", "median", "log_sd"),
    [("life-cycle", "fishing_mortality_centre", 0.3, 1.5), ("biomass", "catchability", 1, 2)],
)
def test_the_prior_is_the_documented_one_and_the_data_narrow_it(kind, quantity, median, log_sd):
    table = shoal.prior_posterior(small.fitted(kind)).tables["parameters"]
    (row,) = table[table.quantity == quantity].to_dict("records")
    limits = np.log([row["prior_q2.5"], row["prior_q97.5"]])
    assert limits == pytest.approx(stats.norm.interval(0.95, np.log(median), log_sd), abs=0.25)
    assert row["contraction"] > 0.95
    estimates = small.fitted(kind).estimates().merge(table, on=["quantity", "stock", "age", "term"])
    assert list(estimates.q50_x) == pytest.approx(list(estimates.q50_y))
