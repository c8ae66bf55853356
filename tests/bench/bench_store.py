"""Many more damaged stores than script/test has time for."""

import pytest

from tests.scenarios.test_fuzz import open_damaged_stores


@pytest.mark.parametrize("first", range(0, 500, 50))
async def test_damaged_stores(rig, caplog, first):
    harmful = await open_damaged_stores(rig, caplog, range(first, first + 50))
    assert not harmful, "\n".join(map(str, harmful))
