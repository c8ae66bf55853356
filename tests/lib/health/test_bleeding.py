"""When the BMS is thought to bleed a cell."""

import pytest

from custom_components.marstek_balance.lib.health.bleeding import (
    cell_bleeds,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import pack

AT_THE_TOP = pack(0, 3570, 1.2, min_mv=3480)


@pytest.mark.parametrize(("cell_mv", "bleeds"), [(3509, False), (3510, True)])
def test_each_cell_needs_its_own_lead_over_the_lowest(cell_mv, bleeds):
    assert cell_bleeds(cell_mv, AT_THE_TOP, VENUS_E3) is bleeds
