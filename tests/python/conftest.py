import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tare():
    """The command that the package installs."""
    return str(Path(sys.executable).with_name("tare"))


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
