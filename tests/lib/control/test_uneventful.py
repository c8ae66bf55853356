from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Alarm
from custom_components.marstek_balance.lib.control.balance.record import Origin, Run
from custom_components.marstek_balance.lib.control.balance.work import (
    Phase,
    RunStage,
    Work,
)
from custom_components.marstek_balance.lib.control.state import State, is_uneventful
from custom_components.marstek_balance.lib.control.taper import Taper
from custom_components.marstek_balance.lib.control.trickle import Trickle
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.health.safety import FreezeCheck
from tests.support.samples import NOON, poll

TAPERING = State(taper=Taper(1, 0, 3480, Trickle(0, 0, 3480), False, 1, False))


def running(phase):
    run = Run(origin=Origin.SWITCH, started=NOON)
    return State(work=Work(run=run, stage=RunStage(phase=phase)))


def with_freeze_check(charged_percent):
    check = FreezeCheck((1, 3565, 3330), 100, 80, charged_percent)
    return replace(TAPERING, seen=Observation(freeze=check))


def uneventful(
    state=TAPERING, at=105, from_mv=3565, to_mv=3569, current=1.5, grid_w=None, **news
):
    same = {"ac_w": 95, "battery_w": 80}
    last = poll(100, from_mv, current, grid_w=grid_w, **same)
    return is_uneventful(state, last, poll(at, to_mv, current, **same | news).snapshot)


def test_a_gentle_charge_that_hardly_moves_is_uneventful():
    assert uneventful() and uneventful(running(Phase.CHARGE), grid_w=0)
    assert uneventful(with_freeze_check(0))


@pytest.mark.parametrize(
    "change",
    [
        {"state": State()},
        {"state": running(Phase.APPROACH)},
        {"state": with_freeze_check(0.01)},
        {"grid_w": 0},
        {"at": 105.1},
        {"from_mv": 3564},
        {"to_mv": 3560},
        {"from_mv": 3569, "to_mv": 3570},
        {"from_mv": 0},
        {"to_mv": 0},
        {"current": 0},
        {"temperatures": (-1,)},
        {"alarms": frozenset({Alarm("bms_error")})},
        {"remote": True},
        {"bms_charge_limit_a": 0},
    ],
)
def test_anything_else_needs_a_step(change):
    assert not uneventful(**change)
