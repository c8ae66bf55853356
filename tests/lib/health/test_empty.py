"""Cells that are empty while the SOC is not. The pack has 100 Ah."""

import pytest

from custom_components.marstek_balance.lib.health.empty import RanEmpty, contradicts_soc
from custom_components.marstek_balance.lib.health.ledger import Ledger
from tests.support.samples import after, pack, reading

from .test_ledger import WATCHED, booked

NOTED = Ledger(ran_empty=RanEmpty(after(60), 17))


def low(at=0, **values):
    usual = {"max_mv": 3100, "min_mv": 2849, "current": -20, "soc": 17}
    return pack(at, **usual | values)


@pytest.mark.parametrize(
    ("does", "does_not"),
    [
        ({"min_mv": 2849}, {"min_mv": 2850}),
        ({"min_mv": 2400}, {"min_mv": 2399}),
        ({"max_mv": 3299}, {"max_mv": 3300}),
        ({"soc": 15}, {"soc": 14.9}),
        ({"current": -50}, {"current": -51}),
        ({"current": -100, "min_mv": 2649}, {"current": -100, "min_mv": 2650}),
        ({"temperatures": (5,)}, {"temperatures": (20, 4)}),
        ({"temperatures": (4,), "current": 0}, {"soc": None}),
    ],
)
def test_what_contradicts_the_soc(does, does_not):
    assert contradicts_soc(low(**does), WATCHED)
    assert not contradicts_soc(low(**does_not), WATCHED)


def test_it_must_last_a_minute_in_new_values():
    def noted(*packs):
        return booked(*packs, model=WATCHED)[0].ran_empty

    assert noted(low(), low(60), low(90, soc=16)) == NOTED.ran_empty
    assert noted(low(), low(59)) is None
    assert noted(low(), low(60, repeated=True)) is None
    assert noted(low(), low(30, min_mv=3000), low(60)) is None


def test_it_stands_until_a_later_full_charge():
    def stands(**full):
        return booked(pack(100), ledger=NOTED, **full)[0].ran_empty is not None

    assert stands() and stands(full=after(59), reading=reading(at=59))
    assert not (stands(full=after(61)) or stands(reading=reading(at=61)))
