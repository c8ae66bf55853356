"""Owners' measurements. This is a plugin, since `--fast` loads no conftest."""

import csv
from pathlib import Path

import pytest

OWNERS_DATA = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture
def owners_data():
    if not OWNERS_DATA.is_dir():
        pytest.skip("the owners' measurements are not in ../shared/data")
    return lambda name: list(
        csv.DictReader((OWNERS_DATA / name).read_text().splitlines())
    )
