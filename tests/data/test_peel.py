import numpy as np
import pandas as pd
import pytest

from shoal import InputError, Stock

NUMBERS = pd.DataFrame({1: 100.0, 2: 50.0}, index=range(2000, 2010))


@pytest.fixture
def stock():
    return Stock.read(
        "a",
        survey={"whole": NUMBERS, "early": NUMBERS.loc[:2007], "late": NUMBERS.loc[2007:]},
        catch=NUMBERS.loc[:2008] / 10,
        length=NUMBERS / 10,
        natural_mortality=pd.Series(np.arange(1, 11) / 10, NUMBERS.index),
    )


def last_year(table):
    return table.dropna().index[-1]


def test_a_survey_that_ends_early_is_whole_in_the_first_peels(stock):
    ends = [last_year(stock._peel(n).surveys[1].index) for n in range(5)]
    assert ends == [2007, 2007, 2007, 2006, 2005]


@pytest.mark.parametrize("count", range(6))
def test_every_peel_keeps_the_lag_of_the_catch(stock, count):
    peeled = stock._peel(count)
    assert peeled.years == (2000, 2009 - count)
    assert last_year(peeled.surveys[0].index) == last_year(peeled.length) == 2009 - count
    assert last_year(peeled.catch) == 2008 - count
    assert len(peeled.catch) == len(peeled.maturity) == 10 - count
    assert last_year(stock.catch) == 2008


def test_mean_mortality_uses_only_the_years_kept(stock):
    saved = Stock._from_dict(stock._to_dict())
    assert saved.natural_mortality[1] == pytest.approx(0.55)
    assert saved._peel(5).natural_mortality[1] == pytest.approx(0.3)
    assert saved._peel(2)._peel(3).natural_mortality[1] == pytest.approx(0.3)


def test_a_survey_that_has_not_begun_is_left_out(stock):
    assert [survey.name for survey in stock._peel(3).surveys] == ["whole", "early"]


@pytest.mark.parametrize("count", [-1, 9, 10])
def test_a_peel_must_leave_data(stock, count):
    with pytest.raises(InputError, match="peel"):
        stock._peel(count)
