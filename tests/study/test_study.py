"""Reading and checking a study file."""

import inspect
import os
from pathlib import Path

import pandas as pd
import pytest

from shoal import InputError, LifeCycle, Stock, Study
from shoal.study.inputs import StockTable
from shoal.study.source import bundled_studies

real_data = pytest.mark.skipif(not os.environ.get("SHOAL_DATA"), reason="SHOAL_DATA is unset")


def test_a_study_with_only_a_stock_gets_a_life_cycle_model(write_study):
    path = write_study()
    study = Study.load(path)
    assert (study.title, study.seed, study.covariates) == ("my stock", 1, None)
    assert list(study.models) == ["life-cycle"]
    assert isinstance(study.models["life-cycle"], LifeCycle)
    catch = pd.read_csv(path.with_name("catch.csv"), index_col="year")
    assert study.stocks["sprat"].catch.to_numpy().tolist() == catch.to_numpy().tolist()
    assert Study.load(path.parent).path == path


def test_a_stock_table_takes_every_argument_of_stock_read():
    assert {*StockTable.model_fields, "name"} == set(inspect.signature(Stock.read).parameters)


def test_models_keep_the_order_of_the_file_and_are_described(write_study):
    tables = "[models.z]\ndraws = 50\n[models.a]\ncarry = 'z'\n"
    tables += "[analyses.again]\nkind = 'resample'\nmodel = 'a'\ntimes = 3"
    study = Study.load(write_study(tables, "title = 'Sprat'\nseed = 9"))
    assert (list(study.models), list(study.analyses), study.seed) == (["z", "a"], ["again"], 9)
    lines = study.describe()
    assert lines[0] == "Sprat"
    assert "  sampling: draws 50" in lines
    assert "  also the terms that z selects, once that is fitted" in lines
    assert lines[-2:] == ["Analysis again (resample)", "  3 resamples of a life-cycle model"]


def test_yearly_and_monthly_covariates_are_joined(write_study):
    path = write_study(
        "[covariates]\nfile = ['climate.csv']\ncredit = 'Simulated.'\n"
        "[covariates.monthly.winter]\nfile = 'index.txt'\nmonths = [12, 1]\nyear_of = 'last'"
    )
    rows = [f"{2000 + y} " + " ".join(f"{y + m / 100}" for m in range(1, 13)) for y in range(4)]
    path.with_name("index.txt").write_text("\n".join(["2000 2003", *rows, "-99.99"]))
    covariates = Study.load(path).covariates
    assert list(covariates.table) == ["nao", "amo", "winter"]
    assert covariates.table.loc[2002, "winter"] == pytest.approx((1.12 + 2.01) / 2)
    assert covariates.credit == "Simulated."


RESAMPLE = "[models.a]\n[analyses.x]\nkind = 'resample'\n"


@pytest.mark.parametrize(
    ("top", "tables", "message"),
    [
        ("titel = 'x'", "", r": unknown key 'titel'\. Did you mean 'title'"),
        ("seed = -1", "", "seed should be greater"),
        ("title = Sprat", "", "not valid TOML.*line 1.*quotes"),
        ("", "maturity = 0,5", "line 7.*decimals with a point"),
        ("", "plus_group = TRUE", "lower case"),
        ("", r'length = "C:\Users\length.csv"', "single quotes"),
        ("x = " + "[" * 5000, "", "not valid TOML"),
        ("#" * 1_000_001, "", "too large"),
        ("", "lenght = 1", r"\[stocks.sprat\]: unknown key 'lenght'\. Did you mean 'length'"),
        ("", "datset = 'x'", "Did you mean 'dataset'"),
        ("", "length = 'none.csv'", r"\[stocks.sprat\]: .*none.csv: there is no such file"),
        ("", "dataset = 'biscay-pelgas'", "survey cannot be set beside dataset"),
        ("", "[stocks.anchovy]\ndataset = 'biscay'", "should be 'biscay-pelgas'"),
        ("", "[stocks.anchovy]\ndataset = 'biscay-pelgas'\nages = [2, 4]", "start at 1"),
        ("", "[covariates]", r"\[covariates\]: give a file"),
        ("", "[covariates]\nfile = ['climate.csv', 'climate.csv']", "'nao' is also in"),
        ("", "[models]\nkind = 'life-cycle'", "models.kind should be a table"),
        ("", "[models.a]\nkind = 'lifecycle'", r"\[models.a\]: .*Did you mean 'life-cycle'"),
        ("", "[models.a]\neffect = []", r"\[models.a\]: .*Did you mean 'effects'"),
        ("", "[models.a]\ndraw = 5", r"\[models.a\]: .*Did you mean 'draws'"),
        ("", "[models.a]\nchains = 0", r"\[models.a\]: chains"),
        ("", "[models.a]\neffects = ['sprat.R ~ nao']", r"\[models.a\].*nao"),
        ("", "[models.'../a']", "cannot name a folder"),
        ("", "[models.a]\n[models.A]", "would share a folder"),
        ("", "[models.a]\ncarry = 'b'\n[models.b]", "higher up in the file, not 'b'"),
        ("", "[models.a]\ncarry = 'a'", "higher up in the file"),
        ("", "[models.a]\n[models.b]\nkind = 'plain'\ncarry = 'a'", "plain model cannot carry"),
        ("", "[models.a]\nkind = 'plain'\n[models.b]\ncarry = 'a'", "from a, a plain model"),
        ("", "[analyses.x]", r"\[analyses.x\]: give the analysis a kind"),
        ("", "[models.x]\n[analyses.x]", "both a model and an analysis"),
        ("", RESAMPLE + "model = 'b'", "has no model 'b'"),
        ("", RESAMPLE + "model = 'a'\ntime = 1", "Did you mean 'times'"),
        ("", RESAMPLE + "model = 'a'\nscale = 's'", r"\[analyses.x\]: there is no file s"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_told_with_its_file_and_place(write_study, top, tables, message):
    path = write_study(tables, top)
    with pytest.raises(InputError, match=message) as caught:
        Study.load(path)
    assert str(caught.value).startswith(str(path))
    assert str(caught.value).count(str(path)) == 1


def test_an_empty_study_is_refused(tmp_path):
    (tmp_path / "empty.toml").touch()
    with pytest.raises(InputError, match=r"has no \[stocks"):
        Study.load(tmp_path / "empty.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(write_study, encoding):
    path = write_study(top="title = 'Anchois, année 1'")
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert Study.load(path).title == "Anchois, année 1"


def test_another_encoding_is_refused_with_its_line(write_study):
    path = write_study(top="\ntitle = 'année'")
    path.write_text(path.read_text("utf-8"), "cp1252")
    with pytest.raises(InputError, match="line 2: is not UTF-8"):
        Study.load(path)


def test_a_missing_study_gets_a_suggestion(write_study):
    with pytest.raises(InputError, match="Did you mean 'demo'"):
        Study.load("dmeo")
    with pytest.raises(InputError, match=r"Did you mean .*study\.toml"):
        Study.load(write_study().with_name("stdy.toml"))


def test_a_bundled_name_never_hides_the_users_own_study(write_study, tmp_path, monkeypatch):
    write_study().parent.rename(tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="bundled study or your own"):
        Study.load("demo")
    assert list(Study.load("./demo").stocks) == list(Study.load(Path("demo")).stocks) == ["sprat"]


@real_data
def test_ages_picks_the_last_age_of_a_data_set(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("[stocks.sardine]\ndataset = 'biscay-pelgas'\nages = [1, 7]")
    assert Study.load(path).stocks["sardine"].ages == (1, 7)


@pytest.mark.parametrize("name", bundled_studies())
def test_every_bundled_study_loads(name):
    if "dataset" in bundled_studies()[name].read_text("utf-8") and not os.environ.get("SHOAL_DATA"):
        pytest.skip("SHOAL_DATA is unset")
    study = Study.load(name)
    assert study.describe()[0] == study.title != name


def test_an_analysis_may_name_the_default_model(write_study):
    check = '[analyses.runs]\nkind = "runs-test"\nmodel = "life-cycle"'
    assert list(Study.load(write_study(check)).models) == ["life-cycle"]
