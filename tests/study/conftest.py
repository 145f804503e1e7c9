from pathlib import Path

import pytest

from shoal import _kinds


@pytest.fixture(autouse=True)
def toy_kinds(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setitem(_kinds.ANALYSES, "resample", "toys:Resample")
    monkeypatch.setitem(_kinds.MODELS, "plain", "toys:Plain")
