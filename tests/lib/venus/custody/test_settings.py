"""The charge target and the stored limits, which are EEPROM."""

from modbus_connection import ModbusTimeoutError
import pytest

from custom_components.marstek_balance.lib.control.arbiter import Caps
from custom_components.marstek_balance.lib.control.derating import Direction
from custom_components.marstek_balance.lib.venus.custody.note import CapNote
from custom_components.marstek_balance.lib.venus.models import VENUS_A, VENUS_C
from tests.support.samples import DAY, after

from .bench import (
    CHARGE,
    CHARGE_CAP,
    DISCHARGE_CAP,
    TARGET,
    Bench,
)

LIFT, RESTORE = (TARGET, 1000), (TARGET, 900)
AT_MAXIMA = {CHARGE_CAP: 2400, DISCHARGE_CAP: 1200}


def lift(bench, at=None):
    return bench.apply(None, at, lift_target=True)


def lifted():
    bench = Bench(VENUS_C, {TARGET: 900})
    assert (lift(bench), bench.sent(), bench.debts.owed_target) == (None, [LIFT], 900)
    return bench


def cap(bench, watts, *times, target=None):
    """Ask for a charge limit at each of these times, and return the writes."""
    for at in times:
        bench.apply(None, at, caps=Caps(watts, 1200, target))
    return bench.sent()


def capped(watts=500, **kwargs):
    bench = Bench(words=AT_MAXIMA, **kwargs)
    assert cap(bench, watts, 0, 60) == [(CHARGE_CAP, watts)]
    return bench


def spent(writes, at=0, **note):
    return CapNote(times=(after(at),) * writes, **note)


def test_a_target_is_lifted_once_and_watched_for_a_minute_when_it_is_back():
    bench = lifted()
    control, reads = bench.control, bench.link.reads
    assert bench.apply(control=control, lift_target=True) is None
    assert (bench.link.reads, bench.sent(), bench.state) == (reads, [], "none")
    assert bench.custody.owners_setting(TARGET) == 900
    bench.apply(None, 100)
    assert (bench.sent(), bench.state) == ([RESTORE], "handing_back")
    assert (bench.hand_back(102, 161), bench.hand_back(162)) == ("checking", "none")
    assert (bench.sent(), bench.debts.owed_target) == ([], None)


def test_a_target_that_is_full_or_senseless_is_left_alone():
    for target in (1000, 5):
        bench = Bench(VENUS_C, {TARGET: target})
        assert (lift(bench), bench.hand_back(0), bench.sent()) == (None, "none", [])
    bench = Bench(VENUS_C, {TARGET: 5}, owed_target=900)
    assert (bench.hand_back(0, 60), bench.sent()) == ("handing_back", [])


def test_a_poll_that_is_behind_lifts_nothing():
    bench = Bench(VENUS_C, {TARGET: 900})
    bench.link.crossed[TARGET] = [1000, 1000]
    assert (lift(bench), bench.sent()) == (None, [])


def test_a_target_is_not_lifted_without_a_disk_or_without_the_battery():
    bench = Bench(VENUS_C, {TARGET: 900})
    bench.notes.full = True
    assert bench.apply(800, lift_target=True) == lift(bench) == "storage_failed"
    assert (bench.sent(), bench.debts.owed_target) == ([], None)
    bench = lifted()
    bench.rival(613)
    assert bench.apply(800, lift_target=True) == "other_controller"
    assert bench.sent() == [RESTORE]


def test_a_lift_is_made_three_times_and_noted_once():
    bench = lifted()
    for reason in (None, None, "target_changed"):
        bench.words[TARGET] = 900
        assert lift(bench) == reason
    assert (bench.sent(), bench.notes.saves) == ([LIFT, LIFT], 1)


def test_a_target_that_the_owner_sets_meanwhile_stays():
    bench = lifted()
    bench.words[TARGET] = 850
    assert (lift(bench), bench.sent()) == ("target_changed", [])
    assert bench.debts.owed_target is None


def test_a_refused_lift_pauses_the_work_five_times_and_then_ends_it():
    bench = Bench(VENUS_C, {TARGET: 900})
    for _ in range(2):
        bench.link.refused = {TARGET}
        assert [lift(bench) for _ in range(6)] == ["write_refused"] * 5 + [
            "target_changed"
        ]
        assert lift(bench) == "write_refused"
        bench.link.refused = set()
        assert lift(bench) is None
        bench.hand_back(0)


def test_an_ignored_restore_is_made_three_times_and_then_hourly():
    bench = lifted()
    bench.link.ignored = {TARGET}
    assert (bench.hand_back(0, 0, 0, 120), bench.sent()) == (
        "handing_back",
        [RESTORE] * 3,
    )
    assert (bench.hand_back(121), bench.hand_back(3599)) == ("failed", "failed")
    assert bench.sent() == []
    bench.apply(800, 3600)
    assert (bench.state, bench.sent()[3:]) == ("failed", [RESTORE])


def test_ten_refusals_of_a_restore_are_excused():
    bench = lifted()
    bench.link.refused = {TARGET}
    bench.hand_back(0, 19)
    assert bench.sent() == [RESTORE]
    bench.hand_back(*range(20, 1000, 20))
    assert bench.sent() == [RESTORE] * 12


def test_a_hold_is_shown_as_such_while_a_target_goes_back():
    bench = lifted()
    bench.apply(800)
    assert (bench.sent()[3:], bench.state) == ([RESTORE], "held")


def test_a_clients_target_waits_while_ours_is_lifted():
    bench = lifted()
    for value, owed in ((850, 850), (1000, None)):
        bench.choose(TARGET, value)
        assert (bench.debts.owed_target, bench.sent()) == (owed, [])
    bench.choose(TARGET, 800)
    assert bench.sent() == [(TARGET, 800)]
    bench = lifted()
    bench.choose(41200, 1)
    bench.let_go()
    bench.choose(TARGET, 800)
    assert bench.sent() == [(41200, 1), (TARGET, 800)]


def test_a_limit_is_noted_written_settled_and_restored():
    bench, enforced = Bench(words=AT_MAXIMA), []
    enforced.append(bench.custody.caps.enforced(Direction.CHARGE))
    assert cap(bench, 500, 0, 59) == [(CHARGE_CAP, 500)]
    assert bench.debts.cap_note.written == {CHARGE_CAP: (2400, 500)}
    assert (cap(bench, 500, 60), bench.state) == ([], "none")
    assert bench.debts.cap_note.written == {CHARGE_CAP: (500,)}
    enforced.append(bench.custody.caps.enforced(Direction.CHARGE))
    bench.now = 1000
    bench.let_go()
    assert bench.state == "handing_back"
    assert (bench.hand_back(1000), bench.sent()) == ("checking", [(CHARGE_CAP, 2400)])
    enforced.append(bench.custody.caps.enforced(Direction.CHARGE))
    assert (bench.hand_back(1059), bench.hand_back(1060)) == ("checking", "none")
    assert enforced == [False, True, False]


def test_a_settled_limit_is_checked_every_five_minutes():
    bench = capped()
    saves = bench.notes.saves
    assert (cap(bench, 500, 360), bench.notes.saves) == ([], saves)
    bench.words[CHARGE_CAP] = 2000
    assert cap(bench, 500, 659) == []
    assert cap(bench, 500, 660) == [(CHARGE_CAP, 500)]
    bench.hand_back(700)
    assert bench.sent() == [(CHARGE_CAP, 2000)]


def test_a_new_limit_does_not_wait_for_the_check():
    bench = capped()
    assert cap(bench, 0, 61) == [(CHARGE_CAP, 1)]
    assert cap(bench, 500, 62) == [(CHARGE_CAP, 500)]
    assert bench.debts.cap_note.written == {CHARGE_CAP: (1, 500)}


def test_the_owners_lower_limit_is_never_raised():
    bench = Bench(words=AT_MAXIMA | {CHARGE_CAP: 300})
    assert (cap(bench, 500, 0), bench.hand_back(1), bench.sent()) == ([], "none", [])
    bench = capped()
    bench.words[CHARGE_CAP] = 300
    assert (bench.hand_back(100), bench.sent()) == ("none", [])


def test_a_limit_keeps_to_what_the_register_takes_and_the_rating_needs_no_write():
    bench = Bench(VENUS_A, maxima=Caps(2500, 2500))
    bench.apply(caps=Caps(1200, 2500))
    bench.apply(caps=Caps(1199, 2500))
    assert bench.sent() == [(CHARGE_CAP, 1199)]
    bench.apply(caps=Caps(1199, 1000))
    bench.hand_back(0)
    assert bench.sent()[-1] == (DISCHARGE_CAP, 1500)


def test_a_limit_that_is_hidden_after_a_reboot_still_holds():
    bench = capped()
    bench.words |= {CHARGE_CAP: 0, DISCHARGE_CAP: 0}
    assert cap(bench, 500, 360) == []
    assert cap(bench, 600, 361) == [(CHARGE_CAP, 600)]
    bench = Bench(words=AT_MAXIMA | {CHARGE_CAP: 0})
    assert cap(bench, 500, 0) == [(CHARGE_CAP, 500)]
    assert bench.debts.cap_note.written == {CHARGE_CAP: (2400, 500)}


def test_an_ignored_limit_is_written_three_times_and_then_hourly():
    bench = Bench(words=AT_MAXIMA)
    bench.link.ignored = {CHARGE_CAP}
    assert len(cap(bench, 500, 0, 0, 0, 0, 3599)) == 3
    assert not bench.custody.caps.enforced(Direction.CHARGE)
    assert len(cap(bench, 500, 3600)) == 1


def test_a_refused_limit_is_tried_again_soon():
    bench = Bench(words=AT_MAXIMA)
    bench.link.refused = {CHARGE_CAP}
    assert len(cap(bench, 500, 0, 2, 20, 40, 60)) == 4


def test_a_restore_is_overdue_after_two_minutes():
    bench = capped()
    bench.link.ignored = {CHARGE_CAP}
    assert (bench.hand_back(100, 220), bench.hand_back(221)) == (
        "handing_back",
        "failed",
    )


def test_a_full_disk_stops_a_limit_but_not_its_restore():
    bench = capped()
    bench.notes.full, before = True, bench.debts
    assert (cap(bench, 400, 61), bench.debts) == ([], before)
    bench.hand_back(62)
    assert bench.sent() == [(CHARGE_CAP, 2400)]


@pytest.mark.parametrize(
    ("writes", "at", "affordable"),
    [
        (22, 0, True),
        (23, 0, False),
        (23, -DAY, True),
        (23, 1 - DAY, False),
        (23, DAY, True),
    ],
)
def test_the_days_writes_always_leave_one_for_the_restore(writes, at, affordable):
    bench = Bench(words=AT_MAXIMA, cap_note=spent(writes, at))
    assert bool(cap(bench, 500, 0)) is affordable
    assert bench.custody.caps.enforced(Direction.CHARGE) is affordable
    assert bench.custody.caps.enforced(Direction.DISCHARGE)


def test_with_the_budget_spent_a_limit_stays_or_is_lifted_altogether():
    bench = capped(cap_note=spent(22))
    assert cap(bench, 400, 61) == cap(bench, 500, 62) == []
    assert cap(bench, 501, 63) == [(CHARGE_CAP, 2400)]
    assert cap(bench, 501, 200, 201) == cap(bench, 400, 600) == []


def test_a_restore_is_made_whatever_the_budget():
    note = spent(30, written={CHARGE_CAP: (500,)})
    bench = Bench(words={CHARGE_CAP: 500}, cap_note=note)
    assert (bench.hand_back(0), bench.sent()) == ("checking", [(CHARGE_CAP, 2400)])


def test_a_limit_that_the_budget_does_not_cover_is_not_repeated():
    bench = Bench(words=AT_MAXIMA, cap_note=spent(22))
    bench.link.ignored = {CHARGE_CAP}
    assert cap(bench, 500, 0, 2) == [(CHARGE_CAP, 500)]


def test_a_target_of_our_own_goes_back_before_a_lift():
    bench = Bench(VENUS_C, AT_MAXIMA | {TARGET: 900})
    assert cap(bench, 2400, 0, 60, target=80) == [(TARGET, 800)]
    lift(bench, 100)
    lift(bench, 160)
    assert bench.sent() == [RESTORE]
    assert (lift(bench, 161), bench.sent()) == (None, [LIFT])
    bench.apply(lift_target=True, caps=Caps(2400, 1200, 80))
    assert bench.sent() == []


def test_a_senseless_target_is_not_limited():
    bench = Bench(VENUS_C, AT_MAXIMA | {TARGET: 5})
    assert cap(bench, 2400, 0, target=80) == []
    assert TARGET not in bench.debts.cap_note.owners


def test_a_target_is_owed_from_the_start_and_although_a_command_fails():
    assert Bench(VENUS_C, owed_target=900).state == "handing_back"
    bench = lifted()
    bench.link.unanswered = {CHARGE}
    with pytest.raises(ModbusTimeoutError):
        bench.apply(800)
    bench.choose(TARGET, 800)
    assert bench.sent()[-1] == (TARGET, 800)


def test_a_restore_is_not_made_until_every_limit_is_back():
    bench = Bench(words=AT_MAXIMA)
    bench.apply(caps=Caps(500, 500))
    bench.link.ignored = {CHARGE_CAP}
    assert bench.hand_back(1) == "handing_back"


def test_a_restore_that_is_undone_has_two_minutes_again():
    bench = capped()
    bench.hand_back(100)
    bench.words[CHARGE_CAP], bench.link.ignored = 500, {CHARGE_CAP}
    assert bench.hand_back(150, 270) == "handing_back"


def test_a_limit_that_waits_for_the_budget_costs_no_read_and_no_time():
    bench = Bench(words=AT_MAXIMA, cap_note=spent(23, 10 - DAY))
    cap(bench, 0, 0)
    control, reads = bench.control, bench.link.reads
    bench.apply(None, 9, control=control, caps=Caps(0, 1200))
    assert (bench.link.reads, cap(bench, 0, 10)) == (reads, [(CHARGE_CAP, 1)])


def test_a_limit_that_had_settled_gets_new_attempts():
    bench = Bench(words=AT_MAXIMA)
    bench.link.ignored = {CHARGE_CAP}
    cap(bench, 500, 0, 0)
    bench.link.ignored = set()
    cap(bench, 500, 0, 60)
    bench.words[CHARGE_CAP] = 2000
    assert cap(bench, 500, 360) == [(CHARGE_CAP, 500)]


def test_nothing_is_owed_once_the_owner_has_set_a_limit_over_ours():
    bench = capped()
    bench.words[CHARGE_CAP] = 2000
    assert (bench.hand_back(100), bench.sent()) == ("none", [])


def test_the_note_holds_every_value_since_the_last_that_settled():
    bench = Bench(words={DISCHARGE_CAP: 1200})
    cap(bench, 500, 0)
    cap(bench, 400, 1)
    assert bench.debts.cap_note.written == {CHARGE_CAP: (2500, 500, 400)}


def test_a_maximum_is_a_limit_like_any_other_and_needs_the_disk():
    bench = Bench()
    bench.notes.full = True
    assert cap(bench, 2400, 0) == []


def test_a_lift_that_is_wanted_but_never_begins_does_not_renew_the_attempts():
    bench = lifted()
    bench.link.ignored = {TARGET}
    bench.rival(613)
    for at in range(0, 130, 2):
        assert bench.apply(800, at, lift_target=True) == "other_controller"
    assert (bench.sent(), bench.state) == ([RESTORE] * 3, "failed")
