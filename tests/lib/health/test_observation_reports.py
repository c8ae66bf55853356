import pytest

from custom_components.marstek_balance.lib.health.events import (
    FaultsChanged,
    FullConfirmed,
)
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import FAULT, FULL, poll

from .test_observation import READ, observed


def test_a_cut_off_confirms_full_once_even_while_its_current_still_shows():
    cut_off = (poll(at, 3600, **FULL | {"current": 1}) for at in (0, 2))
    assert observed(*cut_off, seen=READ)[1] == [FullConfirmed(1)]


def test_full_is_not_confirmed_again_without_a_charge_in_between():
    polls = (poll(0, 3450, **FULL), poll(2, 3449, soc=100), poll(4, 3448, **FULL))
    assert observed(*polls)[1] == [FullConfirmed(1)]


def test_a_fault_is_reported_when_it_has_lasted_and_when_it_is_over():
    seen, events = observed(poll(0, **FAULT), poll(180, **FAULT), poll(182, **FAULT))
    assert events == [FaultsChanged(FAULT["alarms"])]
    assert observed(poll(200), poll(500), seen=seen)[1] == [FaultsChanged(frozenset())]


@pytest.mark.parametrize(
    "polls",
    [
        [poll(at, **FAULT) for at in (0, 180)],
        [poll(at, bms_version=0) for at in (0, 1500, 1680)],
    ],
    ids=["defect", "silent BMS"],
)
def test_a_lasting_fault_ends_only_the_work_that_it_is_in_the_way_of(polls):
    seen, _ = observed(*polls)
    assert seen.ends_work(seen.charge_inhibit)
    assert not seen.ends_work(Reason.NO_SUN)


def test_a_missing_pack_becomes_a_fault_that_ends_no_work():
    seen, _ = observed(poll(0, pack_missing=True), poll(180, pack_missing=True))
    assert [fault.name for fault in seen.faults] == ["pack_offline"]
    assert not seen.ends_work(Reason.FAULT)


def test_a_sound_battery_has_no_alarm():
    assert not observed(poll())[0].alarms
