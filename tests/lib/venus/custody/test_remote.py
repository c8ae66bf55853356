from modbus_connection import ModbusTimeoutError
import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Control
from custom_components.marstek_balance.lib.venus.commands import SETPOINT

from .bench import (
    CHARGE,
    DIRECTION,
    DISCHARGE,
    ENABLE,
    MANUAL,
    MODE,
    OFF,
    ON,
    OWN,
    RELEASE,
    REMOTE,
    STOP,
    Bench,
    holding,
)

TAKE = [ENABLE, (CHARGE, 800), (DIRECTION, 1)]


def dropped(bench, at, *, with_link=False):
    bench.words[REMOTE] = OFF
    bench.link.generation += with_link
    return bench.apply(800, at) or bench.apply(800)


def test_watching_writes_nothing():
    bench = Bench()
    assert (bench.apply(), bench.state, bench.blocker) == (None, "none", None)
    assert (bench.sent(), bench.notes.saves) == ([], 0)


def test_the_note_holds_the_mode_and_every_power_that_can_show():
    bench = Bench(words={CHARGE: 300, DISCHARGE: 200, DIRECTION: 2})
    assert (bench.apply(800), bench.sent()) == (None, [STOP, *TAKE])
    note = bench.debts.note
    assert (note.work_mode, note.powers_w) == (MANUAL, (-200, 300, 800))
    assert (bench.state, bench.custody.power_w, bench.blocker) == ("held", 800, None)


def test_a_steady_power_costs_no_request_and_a_known_one_no_save():
    bench = holding()
    control, reads = bench.control, bench.link.reads
    bench.apply(800, control=control)
    assert (bench.link.reads, bench.sent()) == (reads, [])
    for power_w in (-25, 800, -25):
        bench.apply(power_w)
    assert (bench.control.setpoint_w, bench.notes.saves) == (-25, 2)


def test_a_poll_that_disagrees_is_checked_before_anything_is_concluded():
    bench = holding(words={MODE: OWN})
    for control in (Control(setpoint_w=800), Control(remote=True)):
        assert (bench.apply(800, control=control), bench.sent()) == (None, [])


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ({REMOTE: ON}, "other_controller"),
        ({REMOTE: 0x55FF}, "other_controller"),
        ({MODE: 7}, "unknown_work_mode"),
    ],
)
def test_what_is_not_taken(words, reason):
    bench = Bench(words=words)
    assert (bench.apply(800), bench.sent(), bench.debts.note) == (reason, [], None)
    assert bench.blocker == (reason if REMOTE in words else None)


@pytest.mark.parametrize("crossed", [[1], [1, 1], [7, 7], [7, 1]])
def test_two_crossed_replies_do_not_pass_for_the_work_mode(crossed):
    bench = Bench()
    bench.link.crossed[MODE] = crossed
    assert (bench.apply(800), bench.debts.note.work_mode) == (None, MANUAL)


def test_nothing_is_written_that_is_not_on_disk():
    bench = Bench()
    bench.notes.full = True
    assert (bench.apply(800), bench.sent()) == ("storage_failed", [])
    assert (bench.debts.note, bench.state) == (None, "none")
    for drops in (False, True):
        bench = holding()
        bench.notes.full = True
        bench.words[REMOTE] = OFF if drops else ON
        assert bench.apply(900) == "storage_failed"
        assert set(bench.sent()) <= {STOP, RELEASE}
        assert 900 not in bench.debts.note.powers_w


def test_steering_needs_no_poll():
    bench = Bench()
    assert (bench.steer(800), bench.steer(800), bench.sent()) == (None, None, TAKE)
    assert (bench.steer(900), bench.state) == (None, "held")
    assert bench.sent() == [(CHARGE, 900), (DIRECTION, 1)]
    bench.notes.full = True
    assert (bench.steer(700), bench.state) == ("storage_failed", "handing_back")
    assert (bench.sent(), bench.blocker) == ([], "handing_back")


@pytest.mark.parametrize(("last_at", "reason"), [(1799, "control_lost"), (1800, None)])
def test_a_lost_power_is_repeated_three_times_in_half_an_hour(last_at, reason):
    bench = holding()
    for at in (0, 1, 2):
        bench.words[DIRECTION] = 0
        assert (bench.apply(800, at), bench.sent()) == (None, TAKE[1:])
    bench.words[DIRECTION] = 0
    assert bench.apply(800, last_at) == reason
    assert bench.control.remote is (reason is None)


def test_a_change_of_power_is_made_although_the_registers_already_show_it():
    bench = holding()
    bench.apply(900)
    bench.words[CHARGE] = 800
    assert (bench.apply(800), bench.custody.power_w) == (None, 800)


@pytest.mark.parametrize(("at", "reason"), [(21599, "control_lost"), (21600, None)])
def test_the_third_drop_in_six_hours_is_the_owners(at, reason):
    bench = holding()
    assert (dropped(bench, 0), dropped(bench, 9), dropped(bench, at)) == (
        None,
        None,
        reason,
    )
    assert bench.link.generation == 0


@pytest.mark.parametrize(
    ("ignored", "reason"), [({RELEASE, MODE}, "control_lost"), (set(), None)]
)
def test_a_battery_that_comes_free_after_a_failed_hand_back_has_dropped(
    ignored, reason
):
    bench = holding()
    bench.link.ignored = ignored
    bench.hand_back(0, 2, 4, 6, 7)
    bench.words[REMOTE] = OFF
    bench.hand_back(8)
    assert (bench.apply(800, 9), bench.apply(800)) == (None, None)
    assert (dropped(bench, 20), dropped(bench, 30)) == (None, reason)


def test_drops_that_come_with_a_new_connection_only_use_up_the_retries():
    bench = holding()
    reasons = [dropped(bench, at, with_link=True) for at in range(4)]
    assert reasons == [None, None, None, "control_lost"]


def test_a_drop_into_another_mode_ends_custody():
    for words, reason in (
        ({MODE: OWN}, "mode_changed"),
        ({REMOTE: 0x55FF}, "control_lost"),
    ):
        bench = holding()
        bench.words |= {REMOTE: OFF} | words
        assert bench.apply(800) == reason
        assert ENABLE not in bench.sent()


def test_a_drop_that_only_seemed_so_is_no_change_of_mode():
    bench = holding()
    bench.link.crossed[REMOTE] = [1, 1]
    assert (bench.apply(800, control=Control()), bench.sent()) == (None, [])


def test_an_ignored_enable_is_tried_on_a_new_connection_unless_that_shows_a_holder():
    bench = Bench()
    bench.link.ignored = {ENABLE}
    bench.apply(800)
    bench.apply(800)
    assert (bench.link.generation, bench.sent().count(ENABLE)) == (1, 2)
    bench.link.crossed[REMOTE] = [OFF, ON, ON, ON]
    assert (bench.apply(800, control=Control()), bench.sent()) == (None, [])


@pytest.mark.parametrize("refused", [ENABLE, CHARGE])
def test_refused_commands_pause_the_work_five_times_and_then_end_it(refused):
    bench, reasons = Bench(), []
    bench.link.refused = {refused}
    for start in range(0, 700, 100):
        assert [bench.apply(800, start) for _ in range(4)] == [None] * 4
        reasons.append(bench.apply(800))
        bench.hand_back(start + 2, start + 59)
        assert (bench.blocker, bench.apply(800)) == ("write_refused", "write_refused")
        bench.now = start + 60
        assert (bench.blocker, bench.control.remote) == (None, False)
    assert reasons == [*["write_refused"] * 5, "control_lost", "write_refused"]


def test_a_battery_that_refuses_commands_gets_no_request_in_the_pause():
    bench = Bench()
    bench.link.refused = {CHARGE}
    assert [bench.apply(800) for _ in range(5)][-1] == "write_refused"
    bench.hand_back(2, 59)
    reads = bench.link.reads
    assert bench.run(bench.custody.steer(800)) == "write_refused"
    assert bench.link.reads == reads


def test_a_command_that_gets_through_wipes_out_the_refusals():
    bench = Bench()
    for start in range(0, 700, 100):
        assert bench.apply(800, start) is None
        bench.link.refused = {CHARGE}
        reasons = [bench.apply(900) for _ in range(5)]
        assert reasons == [None, None, None, None, "write_refused"]
        bench.link.refused = set()
        bench.hand_back(start + 2)


def test_another_setpoint_is_left_alone_and_wins_after_ten_seconds():
    bench = holding()
    bench.apply(700)
    bench.choose(MODE, OWN)
    bench.sent()
    bench.rival(613)
    assert (bench.apply(700, 100), bench.steer(900), bench.apply(700, 109)) == (
        None,
    ) * 3
    assert (bench.apply(700, 110), bench.sent()) == ("other_controller", [])
    assert (bench.state, bench.blocker) == ("checking", "other_controller")
    assert (bench.debts.note.powers_w, bench.debts.chosen_mode) == ((700,), None)
    bench.words[DIRECTION] = 0
    assert (bench.hand_back(169), bench.hand_back(170)) == ("checking", "none")
    assert (bench.sent(), bench.debts.note) == ([], None)


def yielded(power_w):
    bench = holding(power_w)
    bench.rival(613)
    bench.apply(power_w, 100)
    assert bench.apply(power_w, 110) == "other_controller"
    return bench


def test_our_own_setpoint_that_shows_again_is_handed_back():
    bench = yielded(800)
    bench.words[CHARGE] = 800
    bench.hand_back(112)
    assert bench.sent() == [STOP, RELEASE]


@pytest.mark.parametrize("power_w", [800, 0])
def test_a_controller_that_we_have_yielded_to_may_idle(power_w):
    bench = yielded(power_w)
    bench.words[DIRECTION] = 0
    bench.hand_back(112)
    assert bench.sent() == []


def test_our_power_is_still_ours_when_anothers_write_is_undone():
    bench = holding()
    bench.rival(613)
    bench.apply(800, 100)
    bench.words[CHARGE] = 800
    assert [bench.apply(800, at) for at in (102, 120)] == [None, None]


def test_a_poll_that_shows_only_anothers_direction_is_checked():
    bench = holding(0)
    bench.words |= {DISCHARGE: 777, DIRECTION: 2}
    bench.run(bench.venus.reader.read(SETPOINT[:1]), 10)
    bench.apply(-25, control=bench.venus.controls.last)
    assert bench.sent() == []


@pytest.mark.parametrize(("at", "ours"), [(44, True), (45, False)])
@pytest.mark.parametrize("change", ["take", "poll", "steer"])
def test_the_value_that_a_write_replaced_is_ours_until_a_late_look_rules_it_out(
    change, at, ours
):
    if change == "take":
        bench = holding(words={CHARGE: 1})
    else:
        bench = Bench()
        bench.apply(1, -100)
        (bench.apply if change == "poll" else bench.steer)(800, 0)
        bench.sent()
    bench.now = at
    bench.apply(800)
    bench.words[CHARGE] = 1
    bench.apply(800, 500)
    assert bool(bench.sent()) is ours


def test_a_stored_power_of_the_other_direction_is_never_ours():
    for power_w in (800, 0):
        bench = holding(power_w, words={DISCHARGE: 200})
        bench.words[DIRECTION] = 2
        assert (bench.apply(power_w), bench.sent()) == (None, [])
    bench = holding(-1, words={DISCHARGE: 200})
    bench.words[DISCHARGE] = 200
    bench.apply(-1)
    assert bench.control.setpoint_w == -1


@pytest.mark.parametrize(
    ("left", "power_w", "taken"),
    [(1, -25, 0), (1, 0, 0), (1, 299, 0), (1, 300, 1), (2, 95, 1), (2, -25, 1)],
)
def test_a_setpoint_that_stays_bars_the_take_if_it_charges_more_than_is_wanted(
    left, power_w, taken
):
    bench = Bench(words={DIRECTION: left, CHARGE: 300, DISCHARGE: 200})
    bench.link.ignored = {STOP}
    reasons = [bench.apply(power_w) for _ in range(1 if taken else 4)]
    assert (ENABLE in bench.sent()) == taken
    assert reasons[-1] == (None if taken else "control_lost")


def test_a_battery_that_refuses_every_stop_while_free_gets_one_after_the_enable():
    bench = Bench(words={DIRECTION: 1, CHARGE: 300})
    bench.link.refused = {STOP}
    assert (bench.apply(-25), bench.apply(-25), bench.sent()) == (
        None,
        None,
        [STOP] * 3,
    )
    bench.link.refused = set()
    bench.apply(-25)
    assert bench.sent() == [ENABLE, STOP, (DISCHARGE, 25), (DIRECTION, 2)]


def test_a_drop_that_falls_into_a_hand_back_counts_too():
    bench = holding()
    assert (dropped(bench, 10), dropped(bench, 20)) == (None, None)
    bench.words[REMOTE] = OFF
    assert bench.apply(None, 30) == "control_lost"


def test_commands_that_the_link_loses_use_up_no_retry():
    bench = holding()
    bench.link.unanswered = {CHARGE}
    for _ in range(6):
        with pytest.raises(ModbusTimeoutError):
            bench.apply(900)
    bench.link.unanswered = set()
    assert (bench.apply(900), bench.control.setpoint_w) == (None, 900)


def test_a_power_that_another_left_behind_leaves_the_note_once_it_cannot_return():
    bench = holding(words={CHARGE: 613})
    control = bench.control
    for at, powers_w in ((44, (613, 800)), (45, (800,))):
        bench.apply(800, at, control=control)
        assert bench.debts.note.powers_w == powers_w


@pytest.mark.parametrize("change", ["poll", "steer"])
def test_a_setpoint_that_was_not_read_for_long_is_read_before_a_new_power(change):
    bench = holding()
    control = bench.control
    bench.rival(613)
    if change == "poll":
        bench.apply(500, at=11, control=control)
    else:
        bench.steer(500, at=11)
    assert bench.sent() == []
