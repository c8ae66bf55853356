from dataclasses import replace

from custom_components.marstek_balance.lib.control.taper import (
    Ending,
    Goal,
    Taper,
    advance_taper,
    recall,
    start_taper,
)
from custom_components.marstek_balance.lib.control.trickle import TopOff
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import (
    DAY,
    FULL,
    HOUR,
    REFUSED,
    in_sequence,
    pack,
    poll,
    reading,
)

GRID = Goal.FULL_FROM_GRID
SHORT = {"ac_w": 95, "grid_w": 500}
RETRIED = """switched_off house_needs_battery pv_charging began_too_early next_pack
link_lost write_refused
impossible_values frozen_values fault firmware_update too_cold too_hot
backup_in_use limited request_ended disk_stalled bms_silent charge_refused"""


def started(at=0, max_mv=3480, current=20, *, goal=Goal.USUAL, **values):
    seen, before = values.pop("seen", Observation()), values.pop("before", None)
    return start_taper(goal, poll(at, max_mv, current, **values), seen, before)


def ended(reason, at=100, **changes):
    return Ending(replace(started(40), **changes), Reason(reason), at)


def advanced(*times, goal=Goal.USUAL, taper=None, outcome=None, **values):
    """Return the taper, or why it has ended, after polls that differ only in time."""
    taper = taper or started()
    values = {"max_mv": 3500, "current": 1.2} | values
    for inputs in in_sequence(poll(at, **values) for at in times):
        taper = advance_taper(taper, goal, inputs, outcome)
    return taper


def ending(*times, **values):
    return None if isinstance(result := advanced(*times, **values), Taper) else result


def test_it_latches_at_3480_mv_and_rests_at_3580_mv():
    assert started(0, 3479) is None
    assert (started().power_w, started().attempt, started().started_at) == (95, 1, 0)
    assert (started(0, 3579).power_w, started(0, 3580).power_w) == (95, 0)
    assert [advanced(2, max_mv=mv).power_w for mv in (3400, 3579, 3580)] == [95, 95, 0]
    assert advanced(2, **FULL).resting
    assert advanced(8, 11, current=1, ac_w=95).power_w == 102


def test_what_keeps_it_from_latching():
    for values in ({"current": 0}, {"min_mv": 0}, {"goal": Goal.NONE}):
        assert started(**{"goal": GRID} | values) is None
    for values in (
        {"seen": Observation().with_visit(1)},
        {"remote": True},
        {"charge_target": 99.9},
        {"pv_w": 51},
    ):
        assert started(**values) is None
        assert started(**values, goal=GRID)
    assert started(pv_w=50) and started(remote=True, asked_w=500).requested
    assert not started().requested


def test_another_attempt_waits_and_counts_the_time_already_spent():
    before = ended("link_lost")
    assert started(119, before=before) is None
    again = started(120, before=before, **SHORT)
    assert (again.attempt, again.started_at, again.start_mv) == (2, 60, 3480)
    assert started(101, before=before, asked_w=500)
    assert started(101, before=before, number=2).attempt == 1
    assert started(101, before=ended("time_limit")).attempt == 1
    assert started(120, before=ended("house_needs_battery"), **SHORT) is None
    assert started(120, before=ended("house_needs_battery"))


def test_after_too_early_a_start_the_next_is_later():
    for was, next_mv in ((3480, 3510), (3539, 3569), (3540, 3580)):
        before = ended("began_too_early", start_mv=was)
        assert started(120, next_mv - 1, before=before) is None
        assert started(120, next_mv, before=before).start_mv == next_mv


def test_which_endings_are_final():
    assert {reason for reason in Reason if not ended(reason).final} == {
        *RETRIED.split()
    }
    assert [ended("fault", attempt=n).final for n in (7, 8)] == [False, True]
    assert ended("fault", resting_since=90).final


def test_an_ending_is_forgotten_after_half_an_hour_off_the_knee():
    before = ended("fault")
    assert recall(before, poll(1900, 3399)) is recall(None, poll()) is None
    for inputs in (poll(1899, 3399), poll(1900, 3400), poll(1900, min_mv=0)):
        assert recall(before, inputs) is before


def test_each_ending_of_the_charge_comes_at_its_second():
    for reason, seconds, values in (
        ("house_needs_battery", 10, SHORT),
        ("charge_refused", 75, REFUSED),
        ("began_too_early", 120, {"max_mv": 3359}),
        ("time_limit", 2 * HOUR - 2, {}),
        ("request_ended", 60, {"asked_w": 94}),
    ):
        assert ending(2, 1 + seconds, **values) is None
        assert ending(2, 2 + seconds, **values) == reason
    assert ending(2, 200, max_mv=3360) is ending(2, 200, asked_w=95) is None


def test_what_ends_the_charge_at_once():
    assert ending(2, goal=Goal.NONE) == "switched_off"
    assert (ending(2, pv_w=50), ending(2, pv_w=51)) == (None, "pv_charging")
    assert ending(2, pv_w=51, goal=GRID) is None
    assert ending(2, number=2) == ending(2, active=None) == "next_pack"
    assert ending(2, number=2, others=[pack(2, 3500)]) == "next_pack"


def test_a_request_that_ends_takes_its_taper_along_but_not_the_rest():
    requested = advanced(2, asked_w=500)
    assert ending(4, taper=requested) == "request_ended"
    assert ending(4, taper=requested, goal=GRID) is None
    assert ending(4, taper=replace(requested, resting_since=3)) is None


def test_the_house_does_not_count_against_a_charge_that_is_meant_to_import():
    def from_grid(sun_at):
        return started(1000, grid_w=2000, sun_at=sun_at).from_grid

    assert [from_grid(700), from_grid(701), started().from_grid] == [True, False, False]
    assert ending(2, 20, taper=started(grid_w=2000), **SHORT) is None
    assert ending(2, 20, goal=GRID, **SHORT) is None
    assert ending(2, 20, asked_w=500, **SHORT) is None


def test_how_the_rest_ends():
    resting = {"taper": started(0, 3580)}
    assert ending(89, pv_w=500, **resting) is None
    assert ending(90, **resting) == "rest_broken_by_current"
    assert ending(90, outcome=reading(), **resting) == "reading_taken"
    assert ending(9, outcome=Reason.REST_BROKEN_BY_GAP) == "rest_broken_by_gap"


def test_a_full_charge_or_a_week_without_one_goes_on_to_the_cut_off():
    for at, goal in ((62, Goal.FULL_FROM_SUN), (7 * DAY, Goal.USUAL)):
        taper = advanced(at, goal=goal, outcome=reading())
        assert (taper.top_off, taper.resting_since) == (TopOff(1, at), at)
        assert taper.power_w == 95
        assert ending(at + 2, taper=taper, **FULL) == "full"
        assert ending(at + 2, at + 17, taper=taper, **REFUSED) == "full"
