import runpy

import pandas as pd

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
