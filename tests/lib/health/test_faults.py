from custom_components.marstek_balance.lib.battery.snapshot import Alarm, Stops
from custom_components.marstek_balance.lib.health.faults import (
    BMS_SILENT,
    PACK_MISSING,
    follow_flags,
)
from custom_components.marstek_balance.lib.health.observation import (
    Observation,
    observe,
)
from tests.support.samples import poll

GRID = Alarm("grid_waveform", stops=Stops.BOTH)


def flags_after(*polls, alarm=GRID):
    """Each poll is its time, and whether the alarm is raised."""
    flags = ()
    for at, raised in polls:
        flags = follow_flags(flags, frozenset([alarm] * raised), at)
    return flags


def lasting(*polls, **kwargs):
    return any(flag.lasting for flag in flags_after(*polls, **kwargs))


def blinks(times, every_s=10):
    return [(n * every_s + off, not off) for n in range(times) for off in (0, 1)]


def test_a_flag_lasts_after_half_an_hour_and_a_defect_after_three_minutes():
    for alarm, seconds in ((GRID, 1800), (BMS_SILENT, 180), (PACK_MISSING, 180)):
        assert not lasting((0, True), (seconds - 1, True), alarm=alarm)
        assert lasting((0, True), (seconds, True), alarm=alarm)


def test_a_warning_is_not_followed():
    assert flags_after((0, True), alarm=Alarm("cell_low")) == ()


def test_a_flag_that_returns_is_timed_anew():
    back = ((0, True), (1000, False), (1001, True))
    assert not lasting(*back, (2800, True))
    assert lasting(*back, (2801, True))


def test_the_fifth_time_within_an_hour_of_the_last_has_lasted():
    assert not lasting(*blinks(4), (50, False))
    assert lasting(*blinks(4), (3630, False), (3631, True))
    assert not lasting(*blinks(4), (3631, False), (3632, True))


def test_a_fault_is_over_five_minutes_after_it_has_cleared():
    cleared = ((0, True), (1800, True), (2000, False))
    assert lasting(*cleared, (2299, False))
    assert not lasting(*cleared, (2300, False))
    assert lasting(*cleared, (2100, True))


def test_one_that_kept_returning_is_over_after_an_hour():
    assert lasting(*blinks(5), (3640, False))
    assert flags_after(*blinks(5), (3641, False)) == ()


def test_a_bms_is_silent_after_25_minutes():
    seen, doubts = Observation(), []
    for at in (0, 1499, 1500):
        seen, _ = observe(seen, poll(at, bms_version=0))
        doubts.append(seen.charge_inhibit)
    assert doubts == ["firmware_update", "firmware_update", "bms_silent"]
