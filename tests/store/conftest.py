import shutil
from pathlib import Path

import pytest


@pytest.fixture
def folder(tmp_path):
    """A copy of a results folder of format 1. Every later version must open it whole."""
    return Path(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "results"))
