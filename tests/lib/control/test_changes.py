import pytest

from custom_components.marstek_balance.lib.control.balance.record import Origin, Run
from custom_components.marstek_balance.lib.control.balance.work import Work
from custom_components.marstek_balance.lib.control.changes import expire, has_been_away
from custom_components.marstek_balance.lib.control.events import (
    FullChargeEnded,
    RunEnded,
)
from custom_components.marstek_balance.lib.control.full_charge import FullCharge, Order
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import DAY, NOON, after

LATER = after(2 * DAY)


def test_a_battery_has_been_away_after_more_than_a_day_without_a_poll():
    assert has_been_away(NOON, after(DAY + 1))
    assert not has_been_away(NOON, after(DAY))
    assert not has_been_away(None, LATER)


def test_a_long_absence_ends_the_run_and_forgets_the_visits():
    run = Run(origin=Origin.SWITCH, started=NOON)
    state = State(work=Work(run=run), seen=Observation().with_visit(1))
    assert expire(state, LATER) == (State(), [RunEnded(run, Reason.EXPIRED)])


@pytest.mark.parametrize(
    ("order", "events"),
    [
        (Order(NOON, 1000), [FullChargeEnded(Reason.EXPIRED)]),
        (Order(NOON, 1000, scheduled=True), []),
    ],
)
def test_a_full_charge_expires_without_a_word_if_it_only_awaited_the_sun(order, events):
    assert expire(State(full_charge=FullCharge(order)), LATER) == (State(), events)
