import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shoal
from shoal import InputError, InputWarning


def test_linear_terms_match_least_squares_and_its_intervals(hauls):
    fit = shoal.Regression(hauls, "fat ~ sex * year").fit(jobs=1)
    male = (hauls.sex == "m").to_numpy(float)
    x = np.column_stack([np.ones(90), male, hauls.year, male * hauls.year])
    best, (squares,), *_ = np.linalg.lstsq(x, hauls.fat)
    error = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / 86)
    found = fit.estimates().head(4)
    assert list(found.term) == ["", "sex[m]", "year", "sex[m]:year"]
    assert (abs(found["mean"] - best) < 4 * found.sd / np.sqrt(found.ess_bulk)).all()
    assert found.sd.to_numpy() == pytest.approx(error, rel=0.08)
    new = fit.predict(pd.DataFrame({"sex": ["m"], "year": [2010]}), noise=True).iloc[0]
    width = 2 * stats.t.ppf(0.975, 86) * np.sqrt(squares / 86)
    assert new["q97.5"] - new["q2.5"] == pytest.approx(width, rel=0.1)


def test_known_errors_weight_the_rows():
    rng = np.random.default_rng(1)
    se = np.tile([0.1, 3.0], 20)
    table = pd.DataFrame({"y": rng.normal(5, se), "se": se})
    mean = shoal.Regression(table, "y ~ 1", known_error="se").fit(jobs=1).estimates().iloc[0]
    assert mean["mean"] == pytest.approx(np.average(table.y, weights=se**-2), abs=0.005)
    assert mean.sd == pytest.approx(np.sum(se**-2) ** -0.5, rel=0.2)


def test_a_smooth_recovers_its_curve(mixed_fit, hauls):
    assert mixed_fit.converged
    curve = mixed_fit.partial_effects().query("term == 'depth'")
    truth = np.sin(curve.value / 20) - np.sin(hauls.depth / 20).mean()
    assert (abs(curve["mean"] - truth) < 3.5 * curve.sd + 0.02).all()
    assert curve.sd.max() < 0.2


def test_a_group_of_one_is_shrunk_by_the_textbook_share(mixed_fit, hauls):
    found = mixed_fit.estimates().set_index(["quantity", "term"])["mean"]
    between, within = found["term_sd", "(1 | haul)"] ** 2, found["residual_sd", ""] ** 2
    lone = hauls.tail(1)
    departure = lone.fat - mixed_fit.predict(lone.drop(columns="haul"))["mean"]
    expected = departure.item() * between / (between + within)
    assert found["group_effect", "(1 | haul) h9"] == pytest.approx(expected, abs=0.04)


def test_predictions_for_known_new_and_typical_groups(mixed_fit, hauls):
    rows = hauls.iloc[[5, 3]]
    known = mixed_fit.predict(rows)
    assert list(known.index) == [5, 3]
    assert known.q50.to_numpy() == pytest.approx(mixed_fit.predictions().q50[[5, 3]], abs=0.04)
    typical, new = map(mixed_fit.predict, (rows.drop(columns="haul"), rows.assign(haul="other")))
    between = np.square(mixed_fit.datatree["posterior"]["term_sd"].sel(sd_term="(1 | haul)")).mean()
    assert (new.sd**2).to_numpy() == pytest.approx(typical.sd**2 + float(between), rel=0.15)


def test_bad_new_rows_are_named(mixed_fit, hauls):
    with pytest.warns(InputWarning, match="outside the data: depth runs from 300"):
        mixed_fit.predict(hauls.assign(depth=300))
    with pytest.raises(InputError, match="row 1, column 'sex': the fit has not seen 'x'"):
        mixed_fit.predict(hauls.assign(sex="x"))
    with pytest.raises(InputError, match="no column 'year'"):
        mixed_fit.predict(hauls.drop(columns="year"))
    with pytest.raises(InputError, match="row 1, column 'depth': the value is missing"):
        mixed_fit.predict(hauls.assign(depth=np.nan))


def test_a_saved_fit_predicts_the_same(mixed_fit, hauls, tmp_path):
    mixed_fit.save(tmp_path / "fit.nc")
    for copy in (shoal.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(mixed_fit))):
        pd.testing.assert_frame_equal(copy.predict(hauls), mixed_fit.predict(hauls))
        assert copy.model._fingerprint(seed=1) == mixed_fit.fingerprint


def test_loo_prefers_the_true_model(mixed_fit, hauls):
    null = shoal.Regression(hauls, "fat ~ year").fit(jobs=1)
    ranks = shoal.compare({"null": null, "true": mixed_fit})
    assert ranks.model[0] == "true"
    assert ranks.loo_difference[1] < -4 * ranks.loo_difference_se[1]


def test_rows_with_gaps_are_left_out_aloud(hauls):
    gappy = hauls.assign(depth=hauls.depth.mask(hauls.index < 2), se=np.nan)
    with pytest.warns(InputWarning, match=r"lack of 'depth': 2 of 90 rows \(1-2\)"):
        model = shoal.Regression(gappy, "fat ~ depth")
    assert model.describe()[0] == "fat ~ depth, on 88 rows"


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("fat ~ dept", {}, "no column 'dept'. Did you mean 'depth'"),
        ("log(fat) ~ 1", {"fat": lambda t: t.fat - 10}, r"row \d+, column 'fat': a log needs"),
        ("fat ~ (1 | haul)", {"haul": "a"}, "'haul' is 'a' in every row"),
        ("fat ~ (1 | haul)", {"haul": range(90)}, "every 'haul' has one row"),
        ("fat ~ depth + se", {"se": lambda t: 2 * t.depth}, "effect of se cannot be told"),
        ("fat ~ s(year)", {"year": lambda t: t.year % 3}, "4 or more distinct"),
        ("fat ~ s(sex)", {}, "row 1, column 'sex': '.' is not a number"),
        ("fat ~ depth", {"fat": lambda t: 3 * t.depth}, "exactly"),
        ("fat ~ depth", {"fat": 1.0}, "same in every row"),
        ("fat ~ depth", {"depth": [-999, *range(89)]}, "row 1, column 'depth': .* code"),
        ("fat ~ depth", {"depth": ["12m", *range(89)]}, "row 1, column 'depth': '12m'"),
    ],
)
def test_unusable_data_are_refused_by_name(hauls, formula, change, message):
    with pytest.raises(InputError, match=message):
        shoal.Regression(hauls.assign(**change), formula)


def test_a_group_of_one_cannot_have_its_own_sd(hauls):
    with pytest.raises(InputError, match="too few rows where 'haul' is 'h9'"):
        shoal.Regression(hauls, "fat ~ depth", sd_by="haul")
