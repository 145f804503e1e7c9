import html
import json
import string
from types import SimpleNamespace

import pandas as pd
import pypandoc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shoal.report import page, theme
from shoal.report.text import escape, listing, number

TEXTS = st.text(string.punctuation + "aAi1é \n", min_size=1, max_size=12).filter(str.strip)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.lists(TEXTS, min_size=40, max_size=40))
def test_pandoc_reads_escaped_text_as_plain_words(texts):
    texts += ["1. one", "a) two", "(i) three", "- four", "    five", "% six", "a--b", "a_b_"]
    source = "\n\n".join(map(escape, texts))
    blocks = json.loads(pypandoc.convert_text(source, "json", "markdown"))["blocks"]
    assert {block["t"] for block in blocks} == {"Para"}
    assert {word["t"] for block in blocks for word in block["c"]} <= {"Str", "Space"}
    read = ["".join(word.get("c", " ") for word in block["c"]) for block in blocks]
    assert read == [" ".join(text.split()) for text in texts]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.8649, "0.865"), (0.9996, "1.00"), (-12.34, "−12.3"), (12345.6, "12,346"), (0, "0")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_listing():
    assert [listing("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]


def test_tables_keep_years_whole_and_mark_gaps():
    frame = pd.DataFrame({"year": [2001, 2002], "M": [0.12345, None], "ok": [True, False]})
    rows = page.table(frame).data.splitlines()
    assert rows[2:] == ["| 2001 | 0.123 | yes |", "| 2002 | – | no |"]


def test_a_quick_fit_is_never_called_sound():
    def fit(converged, quick, divergences):
        summary = {"divergences": divergences}
        return SimpleNamespace(converged=converged, quick=quick, summary=lambda: summary)

    fits = {"a": fit(True, False, 0), "b": fit(False, False, 7), "c": fit(True, True, 2)}
    bad, rough, good = html.unescape(page.verdict(fits).data).split("::: {")[1:]
    assert "Not converged: b." in bad and "transitions: 7." in bad
    assert "A rough look: c." in rough and "transitions: 2." in rough
    assert "Converged: a." in good and "transitions: 0." in good


@pytest.mark.parametrize("limits", [(1.1, 1.2), (0.3, 4), (2e5, 7e10), (1e-30, 10), (6, 19)])
def test_a_log_axis_gets_a_few_marks_whatever_its_range(limits):
    marks = theme.log_breaks(limits)
    assert 2 <= len(marks) <= 5
    assert all(limits[0] <= mark <= limits[1] for mark in marks)


def test_short_numbers():
    assert theme.short_numbers([0, 0.25, 2e4, -3e6, 1.5e9]) == ["0", "0.25", "20k", "−3M", "1.5bn"]
