import os
from pathlib import Path

import pytest


@pytest.fixture
def save(tmp_path):
    """Write text to a file, byte for byte, and return its path."""

    def save(text, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.fixture
def real_data():
    if not os.environ.get("SHOAL_DATA"):
        pytest.skip("needs the real data: set SHOAL_DATA")
    return Path(os.environ["SHOAL_DATA"])
