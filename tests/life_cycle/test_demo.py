import runpy

import pandas as pd
import pytest

import shoal
from shoal._files import bundled

DEMO = bundled("data") / "demo"


def test_the_bundled_tables_are_what_the_script_simulates(tmp_path):
    runpy.run_path(str(DEMO / "simulate.py"))["write"](tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == sorted(path.name for path in DEMO.glob("*.csv"))
    for name in names:
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / name), pd.read_csv(DEMO / name), rtol=1e-4
        )


@pytest.mark.slow
def test_the_demo_recovers_what_was_simulated():
    fit = shoal.Study.load("demo").models["drivers"].fit()
    assert fit.converged
    truth = pd.read_csv(DEMO / "simulated-truth.csv", dtype={"age": "Int64", "year": "Int64"})
    both = truth.fillna({"term": ""}).merge(fit.estimates()).query("sd > 0")
    assert len(both) > 1500
    covered = both.value.between(both["q2.5"], both["q97.5"])
    assert 0.92 <= covered.mean() <= 0.98
    by_quantity = covered.groupby(both.quantity).agg(["mean", "size"])
    assert by_quantity.query("size > 100")["mean"].min() >= 0.88
    assert set(fit.selected()) == {
        "anchovy.M[1] ~ temperature",
        "anchovy.R ~ upwelling",
        "sardine.g[1] ~ zooplankton",
    }
