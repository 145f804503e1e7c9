"""Every kind of regression, from a study file to its report."""

import json

import pytest

import shoal
from shoal import InputError

STUDY = """
[stocks.sprat]
survey = "numbers.csv"
catch = "numbers.csv"
length = "length.csv"

[models]
fat = { kind = "regression", data = "hauls.csv", formula = "fat ~ s(depth, by=sex) + (1 | haul)" }
line = { kind = "regression", data = "hauls.csv", formula = "fat ~ year", credit = "Simulated <b>" }
trend = { kind = "trends", smooth = true }
growth = { kind = "von-bertalanffy", data = "fish.csv", by = "area", units = { length = "cm" } }
weight = { kind = "weight-length", data = "fish.csv", by = "area" }
rings = { kind = "back-calculation", data = "otoliths.csv" }
larvae = { kind = "larval-growth", data = "larvae.csv", terms = ["age", "lag(temperature, 5)"] }

[analyses]
components = { kind = "principal-components", quantities = ["length", "abundance"] }
terms = { kind = "larval-selection", model = "larvae" }
held-out = { kind = "larval-validation", model = "larvae" }
"""


@pytest.fixture
def write(tmp_path, hauls, aged_fish, otoliths, stock):
    tables = {"hauls": hauls, "fish": aged_fish, "otoliths": otoliths}
    for name, table in (tables | {"larvae": shoal.simulate_larvae(20)}).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    stock.length.to_csv(tmp_path / "length.csv")
    stock.catch.to_csv(tmp_path / "numbers.csv")

    def write(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("formula", "formule", "unknown key 'formule'. Did you mean 'formula'"),
        ('data = "hauls.csv", ', "", "name the table"),
        ("s(depth, by=sex)", "s(dept)", "hauls.csv: there is no column 'dept'"),
        ("s(depth, by=sex)", "print(1)", "cannot read"),
        ('model = "larvae"', 'model = "fat"', "needs a larval-growth model"),
    ],
)
def test_faults_are_found_before_fitting(write, right, wrong, message):
    with pytest.raises(InputError, match=message):
        shoal.Study.load(write(STUDY.replace(right, wrong)))


@pytest.mark.slow
def test_a_study_of_every_kind_is_reported(write, tmp_path):
    shoal.Study.load(write(STUDY)).run(tmp_path / "out", quick=True, jobs=1)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (len(summary["models"]), len(summary["analyses"])) == (7, 3)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in ("Step 1 adds age", "fat predicts best", "Simulated &lt;b&gt;", "typical area"):
        assert text in " ".join(page.split())
    assert "None" not in (tmp_path / "out" / "report.qmd").read_text(encoding="utf-8")
