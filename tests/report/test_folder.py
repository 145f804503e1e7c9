import csv
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from shoal import InputError
from shoal.report import folder as output


def test_a_new_folder_can_be_claimed_again_once_it_holds_files(tmp_path):
    claimed = output.claim_folder(tmp_path / "a" / "b")
    (claimed / "report.html").write_text("old")
    assert output.claim_folder(claimed) == claimed


def test_someone_elses_folder_is_refused_and_left_alone(tmp_path):
    (tmp_path / "thesis.docx").write_text("mine")
    with pytest.raises(InputError, match=r"thesis\.docx"):
        output.claim_folder(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.docx"]


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="is a file"):
        output.claim_folder(tmp_path / "out")
    with pytest.raises(InputError, match="cannot write"):
        output.claim_folder(tmp_path / "out" / "below")


def test_only_partial_files_of_ended_processes_are_cleared(tmp_path):
    output.claim_folder(tmp_path)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    (tmp_path / "M0").mkdir()
    stale = tmp_path / "M0" / f".partial-{ended.pid}-fit.nc"
    live = tmp_path / f".partial-{os.getpid()}-report.html"
    stale.touch()
    live.touch()
    output.claim_folder(tmp_path)
    assert (stale.exists(), live.exists()) == (False, True)


@pytest.mark.parametrize("name", ["M0", "two-stage", "a", "high M", "M_0.5", "Cádiz", "M2+nao"])
def test_ordinary_names_pass(name):
    output.check_name(name, "study.toml")


@pytest.mark.parametrize(
    "name", ["", "..", "a/b", "a\\b", "a:b", "a.", "a\n", "NUL", "com1.x", "Report.html", "x" * 65]
)
def test_unsafe_names_are_refused(name):
    with pytest.raises(InputError, match=r"study\.toml"):
        output.check_name(name, "study.toml")


def test_names_differing_only_by_case_are_refused():
    with pytest.raises(InputError, match="share a folder"):
        output.check_names(["m0", "M0"], "study.toml")


def test_tables_defuse_formulas_but_keep_negative_numbers(tmp_path):
    table = pd.DataFrame({"stock": ["=1+1", "sardine", None], "@x": [-1.5, 2.0, np.nan]})
    output.write_table(tmp_path / "t.csv", table)
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["stock", "'@x"], ["'=1+1", "-1.5"], ["sardine", "2.0"], ["", ""]]
    assert table["stock"][0] == "=1+1"


def test_the_summary_is_strict_json(tmp_path):
    entry = {"kind": "life-cycle", "converged": np.False_, "max_r_hat": np.float64("nan")}
    output.write_summary(tmp_path, "T", "", {"M0": entry})
    models = output.read_summary(tmp_path)["models"]
    assert models == {"M0": {"kind": "life-cycle", "converged": False, "max_r_hat": None}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "damaged"),
        ("[]", "has no format"),
        (json.dumps({"format": 2}), "format 2, newer"),
        (json.dumps({"format": 1, "models": {"M0": {}}}), "kind"),
        (json.dumps({"format": 1, "models": {"../x": {"kind": "a"}}}), "cannot name a folder"),
    ],
)
def test_a_bad_summary_is_refused(tmp_path, text, cause):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        output.read_summary(tmp_path)
