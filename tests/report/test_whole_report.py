"""From real, short fits of made-up data to the page in a browser."""

import numpy as np
import pandas as pd
import pytest

import shoal
from shoal.report.write import write_report

pytestmark = pytest.mark.slow

STOCK = "<i>$sprat$ @x"
COVARIATE = "{{< env >}} $\\t$"


def made_up_stock(credit, last_year=2011):
    rng = np.random.default_rng(1)
    years, ages = pd.Index(range(2000, 2012), name="year"), np.array([1, 2, 3])

    def table(level, noise):
        values = level * np.exp(rng.normal(0, noise, (len(years), len(ages))))
        return pd.DataFrame(values, years, ages).loc[:last_year]

    numbers = 1e6 * np.exp(-ages)
    return shoal.Stock.read(
        STOCK,
        survey=table(numbers, 0.2),
        catch=table(numbers / 5, 0.2),
        length=table(10.0 + ages, 0.02),
        weight=[0.01, 0.02, 0.03],
        catchability=1.0,
        credit=credit,
    )


def test_a_report_of_several_life_cycle_fits(browse, hostile, tmp_path):
    stock = made_up_stock(hostile)
    series = pd.DataFrame({"year": range(2000, 2012), COVARIATE: np.sin(np.arange(12))})
    models = {
        "shorter": shoal.LifeCycle([made_up_stock(hostile, last_year=2009)]),
        "null": shoal.LifeCycle([stock]),
        "with_effects 1.0": shoal.LifeCycle(
            [stock],
            covariates=shoal.Covariates.read(series),
            effects=[f"R ~ SSN + select(`{COVARIATE}`)"],
        ),
    }
    fits = {name: model.fit(quick=True, chains=2, progress=False) for name, model in models.items()}
    page, asked = browse(write_report(tmp_path / "out", fits, hostile))
    text, as_text = page.text_content("body"), " ".join(hostile.split())

    assert asked == []
    assert page.locator("script, i").count() == 0
    assert page.inner_text("h1.title") == as_text
    assert f"{STOCK}: {as_text}" in " ".join(text.split())
    assert COVARIATE in text
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == page.locator("figure[id^=fig-]").count() == 17
    assert min(widths) > 800

    assert "A rough look" in page.inner_text(".verdict")
    scored = page.locator("#tbl-life-cycle-comparison td:first-child").all_inner_texts()
    assert sorted(scored) == ["null", "with_effects 1.0"]
    assert "not scored: shorter" in " ".join(text.split())
    assert str(tmp_path) not in (tmp_path / "out" / "report.qmd").read_text("utf-8")
