from dataclasses import replace

from custom_components.marstek_balance.lib.control.full_charge import (
    FullCharge,
    Order,
    review_full_charge,
)
from custom_components.marstek_balance.lib.health.visit import Visit
from tests.support.samples import NOON, REFUSED, pack, poll

CHARGE = FullCharge(Order(NOON, 1000, from_grid=True))
LOCKED_OUT = REFUSED | {"no_flow_s": 105, "others": [pack(number=2)]}


def reviewed(charge, inputs, visits=None):
    return review_full_charge(charge, inputs, [], visits or {}, busy=False)


def test_a_charge_into_any_pack_clears_the_refusals():
    inputs = poll(others=[pack(current=1, number=2)])
    assert reviewed(replace(CHARGE, failed_attempts=5), inputs).failed_attempts == 0


def test_a_pack_that_was_full_earlier_in_the_charge_counts_at_a_refusal():
    inputs, unused = poll(**LOCKED_OUT), {1: Visit(read=True)}
    assert reviewed(CHARGE, inputs, unused).waiting_for == "charge_refused"
    assert reviewed(replace(CHARGE, full=frozenset({2})), inputs, unused) == "full"


def test_a_refusal_while_no_pack_is_connected_only_pauses_the_charge():
    inputs = poll(active=None, **LOCKED_OUT)
    assert reviewed(CHARGE, inputs).waiting_for == "charge_refused"
