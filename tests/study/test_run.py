"""Running a study. The fits are real, but far too short to converge."""

import json

import pandas as pd
import pytest

import shoal
from shoal import InputError, LifeCycle, Study

pytestmark = pytest.mark.filterwarnings("ignore:.*converge")

SHORT = "chains = 1\ndraws = 20\nwarmup = 20\n"
ONE = f"[models.a]\n{SHORT}"
TWO = f"{ONE}[models.b]\n{SHORT}effects = ['sprat.R ~ SSN']\n"
RESAMPLE = "[analyses.x]\nkind = 'resample'\nmodel = 'a'\nscale = 'scale.txt'\n"
CARRY = (
    f"[covariates]\nfile = 'climate.csv'\n{ONE}effects = ['sprat.R ~ select(nao + amo)']\n"
    f"[models.other]\n{SHORT}[models.b]\n{SHORT}carry = 'a'\n"
)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(out):
    return lambda path, **options: Study.load(path).run(out, report=False, jobs=1, **options)


@pytest.fixture
def fitted(monkeypatch):
    """The progress labels, one for each fit that is really made."""
    calls, real = [], LifeCycle.fit

    def fit(self, **options):
        calls.append(options.pop("progress", None))
        return real(self, progress=False, **options)

    monkeypatch.setattr(LifeCycle, "fit", fit)
    return calls


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_a_run_gives_the_fit_that_python_gives(write_study, run, out):
    path = write_study(ONE, "seed = 7")
    outcome = run(path)
    direct = Study.load(path).models["a"].fit(seed=7, chains=1, draws=20, warmup=20)
    pd.testing.assert_frame_equal(outcome.fits["a"].estimates(), direct.estimates())
    assert (outcome.converged, outcome.unconverged, outcome.report) == (False, ("a",), None)
    assert summary(out)["models"]["a"]["fingerprint"] == direct.fingerprint


@pytest.mark.slow
def test_a_run_never_passes_off_a_later_runs_fit_as_its_own(write_study, run):
    first = run(write_study(ONE))
    assert run(write_study(ONE), seed=2).fits["a"].seed == 2
    with pytest.raises(InputError, match="a later run has replaced it"):
        _ = first.fits


@pytest.mark.slow
def test_a_fit_is_reused_only_while_nothing_behind_it_changes(write_study, run, out, fitted):
    def refits(path, **options):
        fitted.clear()
        run(path, **options)
        return bool(fitted)

    path = write_study(ONE)
    assert refits(path)
    assert not refits(write_study(ONE, "title = 'New'"))
    (out / "a/estimates.csv").unlink()
    assert not refits(path)
    assert (out / "a/estimates.csv").exists()
    (out / "a/fit.nc").write_bytes((out / "a/fit.nc").read_bytes()[:5000])
    assert refits(path)
    with path.with_name("catch.csv").open("a") as file:
        file.write("2009,100,50\n")
    assert refits(path)
    assert refits(write_study(ONE + "effects = ['sprat.R ~ SSN']"))
    assert refits(write_study(ONE.replace("draws = 20", "draws = 21")))
    assert refits(path, seed=2)
    assert refits(path, seed=2, quick=True)


@pytest.mark.slow
def test_choosing_a_model_keeps_the_others_while_they_are_valid(write_study, run, out, fitted):
    path = write_study(TWO)
    run(path, models="b")
    assert run(path, models="a", seed=2).unconverged == ("a",)
    assert fitted == ["b", "a"]
    assert [(n, m["seed"]) for n, m in summary(out)["models"].items()] == [("a", 2), ("b", 1)]
    with pytest.warns(UserWarning, match="b is out of date"):
        run(write_study(TWO.replace("SSN", "N[2]")), models="a", seed=2)
    assert list(summary(out)["models"]) == ["a"]
    assert (out / "b/fit.nc").exists()


@pytest.mark.slow
def test_a_report_stays_only_as_long_as_it_is_true(write_study, run, out, monkeypatch):
    path = write_study(TWO)
    run(path)
    (out / "report.html").touch()
    run(path)
    assert (out / "report.html").exists()
    run(write_study(TWO, "title = 'New'"))
    assert not (out / "report.html").exists()

    def interrupt_the_second(self, real=LifeCycle.fit, **options):
        if self.effects:
            raise KeyboardInterrupt
        return real(self, **options)

    (out / "report.html").touch()
    monkeypatch.setattr(LifeCycle, "fit", interrupt_the_second)
    with pytest.raises(KeyboardInterrupt):
        run(path, seed=2)
    assert shoal.load(out / "a/fit.nc").seed == 2
    assert not (out / "report.html").exists()
    assert not (out / "summary.json").exists()


def test_a_failed_fit_loses_only_what_needs_it(write_study, run, out, monkeypatch):
    def fail_with_effects(self, real=LifeCycle.fit, **options):
        if self.effects:
            raise RuntimeError("no starting point")
        return real(self, **options)

    monkeypatch.setattr(LifeCycle, "fit", fail_with_effects)
    outcome = run(write_study(CARRY + "[analyses.x]\nkind = 'resample'\nmodel = 'b'"))
    assert {name: failure.message for name, failure in outcome.failures.items()} == {
        "a": "RuntimeError: no starting point",
        "b": "it needs a, which failed.",
        "x": "it needs b, which failed.",
    }
    assert list(summary(out)["models"]) == list(outcome.fits) == ["other"]


@pytest.mark.slow
def test_carried_terms_reach_the_model_by_either_road(write_study, run, fitted, monkeypatch):
    path = write_study(CARRY)
    family = type(run(path, models="a").fits["a"])
    monkeypatch.setattr(family, "selected", lambda self: ["sprat.R ~ amo"])
    with pytest.warns(UserWarning, match="b carries terms from a, which did not converge"):
        from_run = run(path, models="b", seed=2).fits["b"]
    assert fitted == ["a", "a", "b"]
    assert "R ~ amo" in set(from_run.estimates()["term"])
    assert Study.load(path).models["b"].fit(seed=2).fingerprint == from_run.fingerprint


@pytest.mark.slow
def test_an_analysis_is_saved_listed_and_reused(write_study, run, out):
    path = write_study(ONE + RESAMPLE)
    path.with_name("scale.txt").write_text("1")
    first = run(path, analyses="x").results["x"]
    means = pd.read_csv(out / "x/means.csv")
    pd.testing.assert_frame_equal(means, first.tables["means"])
    entry = summary(out)["analyses"]["x"]
    assert entry["findings"] == ["Mean abundance over 2 resamples."]
    assert entry["converged"] is False  # it rests on a fit that is not

    written = (out / "x/result.nc").stat().st_mtime_ns
    run(path)
    assert list(run(path, models="a").results) == ["x"]
    assert (out / "x/result.nc").stat().st_mtime_ns == written

    path.with_name("scale.txt").write_text("2")
    doubled = run(path).results["x"].tables["means"]["mean"]
    assert doubled.tolist() == pytest.approx((2 * means["mean"]).tolist())
    with pytest.warns(UserWarning, match="x is out of date"):
        assert run(path, models="a", seed=2).results == {}


@pytest.mark.slow
def test_a_failed_task_is_reported_and_tried_again(write_study, run, out):
    path = write_study(ONE + RESAMPLE + "break_task = 'resample 0'")
    path.with_name("scale.txt").write_text("1")
    outcome = run(path)
    assert list(outcome.failures) == ["x: resample 0"]
    assert outcome.results["x"].tables["means"]["task"].tolist() == ["resample 1"]
    assert list(run(path).failures) == ["x: resample 0"]


@pytest.mark.slow
def test_a_scheduler_gives_the_local_fits(write_study, run, dask_cluster, tmp_path, fitted):
    path = write_study(CARRY + RESAMPLE)
    path.with_name("scale.txt").write_text("1")
    remote = run(path, scheduler=dask_cluster[0])
    assert (fitted, remote.failures) == ([], {})
    local = Study.load(path).run(tmp_path / "local", report=False)
    for file in ("a/estimates.csv", "b/estimates.csv", "other/estimates.csv", "x/means.csv"):
        assert (remote.folder / file).read_text() == (local.folder / file).read_text()


def test_bad_options_are_refused_before_the_folder_is_made(write_study, run, out):
    path = write_study("[models.full]")
    with pytest.raises(InputError, match=r"no model 'ful'\. Did you mean 'full'"):
        run(path, models=["ful"])
    with pytest.raises(InputError, match="embedded"):
        run(path, engine="embeded")
    assert not out.exists()
