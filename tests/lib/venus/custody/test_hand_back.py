from modbus_connection import ModbusTimeoutError
import pytest

from custom_components.marstek_balance.lib.venus.commands import WorkMode
from custom_components.marstek_balance.lib.venus.custody.note import Note, Stage
from custom_components.marstek_balance.lib.venus.models import VENUS_C, VENUS_E3

from .bench import (
    CHARGE,
    DIRECTION,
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


def owing(stage, model=VENUS_E3, **words):
    note = Note(work_mode=WorkMode.MANUAL, stage=stage, powers_w=(800,))
    return Bench(model, {MODE: words.get("mode", MANUAL)}, note=note)


@pytest.mark.parametrize(("mode", "reason"), [(MANUAL, None), (OWN, "handing_back")])
def test_a_battery_that_has_let_go_is_taken_again_if_its_mode_is_back(mode, reason):
    bench = holding()
    bench.apply(None, 100)
    bench.words[MODE] = mode
    assert (bench.blocker, bench.apply(800)) == (None, reason)
    assert (bench.state == "held", bench.debts.note.work_mode) == (not reason, MANUAL)


def test_a_battery_that_has_not_let_go_is_not_taken_again():
    bench = holding()
    bench.link.ignored = {RELEASE}
    bench.apply(None, 100)
    assert (bench.blocker, bench.apply(800)) == ("handing_back", "handing_back")


def test_the_note_stays_until_the_battery_has_been_free_for_a_minute():
    bench = holding()
    assert (bench.apply(None, 100), bench.sent()) == (None, [STOP, RELEASE])
    assert (bench.debts.note.stage, bench.custody.power_w) == ("releasing", None)
    assert (bench.hand_back(101.4), bench.hand_back(101.5)) == (
        "handing_back",
        "checking",
    )
    saves = bench.notes.saves
    assert (bench.hand_back(144), bench.notes.saves) == ("checking", saves)
    assert (bench.hand_back(159), bench.blocker) == ("checking", None)
    assert bench.debts.note == Note(work_mode=MANUAL, stage=Stage.RELEASED)
    assert (bench.hand_back(160), bench.debts.note) == ("none", None)
    assert (bench.sent(), bench.notices, bench.debts.mode_changed) == ([], [], False)


def test_a_battery_that_is_only_being_checked_can_be_taken_again():
    bench = holding()
    bench.hand_back(0, 2)
    assert (bench.apply(900), bench.state) == (None, "held")


def test_a_relapse_is_released_again():
    bench = holding()
    bench.hand_back(0, 2)
    bench.sent()
    bench.words[REMOTE] = ON
    assert (bench.hand_back(30), bench.sent()) == ("handing_back", [STOP, RELEASE])
    assert (bench.hand_back(32, 89), bench.hand_back(90)) == ("checking", "none")


@pytest.mark.parametrize("mode", [MANUAL, OWN])
@pytest.mark.parametrize("fault", ["ignored", "refused"])
def test_the_fourth_attempt_is_the_work_mode(fault, mode):
    bench = holding(words={MODE: mode})
    setattr(bench.link, fault, {RELEASE})
    assert bench.hand_back(0, 1.9, 2, 4) == "handing_back"
    assert bench.sent() == [STOP, RELEASE] * 3
    assert (bench.hand_back(6, 8), bench.sent()) == ("checking", [STOP, (MODE, mode)])
    assert bench.notices == ["work_mode_written"] * mode


def test_what_does_not_let_go_is_tried_every_20_s_and_its_mode_each_hour():
    bench = holding()
    bench.link.ignored = {RELEASE, MODE}
    assert (bench.hand_back(0, 2, 4), bench.hand_back(6)) == (
        "handing_back",
        "failed",
    )
    bench.sent()
    for at, sent in ((25, []), (26, [RELEASE]), (3605, [RELEASE]), (3625, [(MODE, 0)])):
        assert (bench.hand_back(at), bench.sent()[1:]) == ("failed", sent)
    for at, write in ((7224, RELEASE), (7244, (MODE, 0)), (10844, (MODE, 0))):
        assert (bench.hand_back(at), bench.sent()[1:]) == ("failed", [write])


def test_a_refused_last_resort_does_not_wait_for_an_hour():
    bench = holding(words={MODE: OWN})
    bench.link.ignored, bench.link.refused = {RELEASE}, {MODE}
    bench.hand_back(0, 2, 4, 6, 7)
    assert (bench.state, bench.notices) == ("failed", [])
    bench.link.refused = set()
    bench.hand_back(66)
    assert (bench.control.remote, bench.notices) == (False, ["work_mode_written"])


def test_without_a_noted_mode_none_is_written_or_missed():
    note = Note(work_mode=None, any_power=True)
    bench = Bench(VENUS_C, note=note)
    bench.rival(613)
    bench.link.ignored = {RELEASE}
    bench.hand_back(0, 2, 4, 6)
    assert bench.sent() == [STOP, RELEASE] * 4
    bench.link.ignored = set()
    assert (bench.hand_back(66, 68, 126), bench.notices) == ("none", [])


def test_an_unanswered_release_counts_as_half():
    bench = holding()
    bench.link.ignored = {RELEASE}
    for at, answered in ((0, False), (2, True), (4, False), (6, False), (8, False)):
        bench.link.unanswered = set() if answered else {RELEASE}
        if answered:
            bench.hand_back(at)
        else:
            with pytest.raises(ModbusTimeoutError):
                bench.hand_back(at)
    assert bench.sent() == [STOP, RELEASE] * 5
    bench.hand_back(10)
    assert bench.sent() == [STOP, (MODE, MANUAL)]


def test_a_hand_back_is_overdue_after_two_minutes_unless_it_is_made():
    for steps, late in (((), "failed"), ((0, 2), "checking")):
        bench = holding()
        bench.let_go()
        bench.hand_back(*steps)
        bench.now = 120
        assert bench.state != "failed"
        bench.now = 121
        assert bench.state == late


def test_a_battery_that_returns_after_every_attempt_has_an_unknown_holder():
    bench = holding()
    bench.link.ignored = {RELEASE}
    bench.hand_back(0, 2, 4, 6, 8, 10)
    assert (bench.state, bench.notices) == ("checking", [])
    bench.sent()
    bench.words[REMOTE] = ON
    assert (bench.hand_back(12), bench.sent()) == ("none", [])
    assert bench.notices == ["holder_unknown"]


def test_a_g2_that_comes_back_in_another_mode_gets_its_own():
    bench = holding(model=VENUS_C, words={MODE: OWN})
    bench.link.mode_after_release = MANUAL
    assert bench.hand_back(100, 113) == "checking"
    assert (bench.sent()[2:], bench.notices) == ([(MODE, OWN)], ["work_mode_written"])


def test_a_mode_that_does_not_take_is_written_once():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release, bench.link.ignored = OWN, {MODE}
    assert (bench.hand_back(0, 2, 4), bench.sent()[2:]) == ("checking", [(MODE, 0)])
    assert (bench.hand_back(121), bench.notices) == ("none", ["work_mode_differs"])


@pytest.mark.parametrize(
    ("model", "at_once", "at"),
    [(VENUS_C, True, 13.1), (VENUS_C, False, 2), (VENUS_E3, True, 2)],
)
def test_a_mode_that_may_be_the_owners_choice_is_only_reported(model, at_once, at):
    bench = holding(model=model)
    bench.link.mode_after_release = OWN if at_once else None
    bench.hand_back(0)
    bench.words[MODE] = OWN
    assert (bench.hand_back(at), bench.sent()) == ("checking", [STOP, RELEASE])
    assert bench.notices == ["work_mode_differs"]


def test_the_mode_that_remote_control_shows_is_not_taken_for_a_lost_one():
    bench = holding(model=VENUS_C)
    bench.link.ignored = {RELEASE}
    bench.hand_back(0)
    bench.words |= {REMOTE: OFF, MODE: OWN}
    bench.hand_back(2, 4)
    assert (bench.sent(), bench.notices) == ([STOP, RELEASE], ["work_mode_differs"])


@pytest.mark.parametrize("stage", [Stage.HELD, Stage.RELEASED])
@pytest.mark.parametrize("mode", [MANUAL, OWN])
def test_a_battery_found_free_in_another_mode_was_taken_back(stage, mode):
    bench = owing(stage, mode=mode)
    assert (bench.hand_back(0), bench.sent(), bench.notices) == ("checking", [], [])
    assert bench.debts.mode_changed is (stage is Stage.HELD and mode == OWN)


def test_a_later_release_keeps_the_mode_in_which_the_owner_took_the_battery_back():
    bench = owing(Stage.HELD, VENUS_C, mode=OWN)
    bench.hand_back(0)
    bench.words[REMOTE] = ON
    assert (bench.hand_back(2, 4, 6), bench.sent()) == ("checking", [STOP, RELEASE])
    assert bench.debts.note.work_mode == OWN


@pytest.mark.parametrize(("direction", "told"), [(0, ["work_mode_differs"]), (1, [])])
def test_a_g2_found_stopped_in_another_mode_may_have_lost_it(direction, told):
    bench = owing(Stage.HELD, VENUS_C, mode=OWN)
    bench.words |= {DIRECTION: direction, CHARGE: 800}
    bench.hand_back(0)
    assert (bench.notices, bench.debts.mode_changed) == (told, True)


@pytest.mark.parametrize("mode", WorkMode)
def test_a_battery_that_only_seemed_free_shows_no_new_mode_and_is_released(mode):
    bench = Bench(VENUS_E3, {MODE: mode}, note=Note(work_mode=mode))
    bench.words[REMOTE] = ON
    bench.link.crossed[REMOTE] = [OFF, OFF]
    assert (bench.hand_back(0), bench.debts.mode_changed) == ("handing_back", False)
    assert (bench.hand_back(2, 4), bench.sent()) == ("checking", [STOP, RELEASE])
    assert (bench.debts.note.work_mode, bench.notices) == (mode, [])


def test_a_note_without_a_mode_shows_no_change_of_mode():
    bench = Bench(note=Note(work_mode=None))
    assert (bench.hand_back(0), bench.debts.mode_changed) == ("checking", False)


def test_an_unknown_mode_does_not_replace_the_one_in_the_note():
    bench = owing(Stage.HELD, mode=7)
    bench.hand_back(0)
    assert (bench.debts.note.work_mode, bench.debts.mode_changed) == (MANUAL, True)


@pytest.mark.parametrize(("left_w", "sent"), [(800, [STOP]), (613, [])])
def test_only_our_setpoint_is_cleared_from_a_free_battery_and_once(left_w, sent):
    bench = owing(Stage.HELD)
    bench.words |= {DIRECTION: 1, CHARGE: left_w}
    bench.link.refused = {STOP}
    assert (bench.hand_back(0, 2), bench.sent()) == ("checking", sent)


def test_a_stop_that_was_sent_with_the_release_is_not_repeated():
    bench = holding()
    bench.link.refused = {STOP}
    bench.hand_back(0, 2)
    assert bench.sent() == [STOP, RELEASE]


@pytest.mark.parametrize(("at", "ours"), [(44, True), (45, False)])
def test_an_earlier_power_is_ours_while_a_write_can_be_undone(at, ours):
    bench = Bench()
    bench.apply(300, -100)
    bench.apply(800, 0)
    bench.hand_back(30, at)
    bench.sent()
    bench.rival(300)
    bench.hand_back(62)
    assert bool(bench.sent()) is ours


@pytest.mark.parametrize("stage", list(Stage))
@pytest.mark.parametrize("model", [VENUS_C, VENUS_E3])
def test_another_controller_keeps_the_battery_and_the_note_goes(model, stage):
    bench = owing(stage, model)
    bench.rival(613)
    assert (bench.hand_back(0, 9), bench.blocker) == ("handing_back", "handing_back")
    assert (bench.hand_back(10), bench.blocker) == ("checking", "other_controller")
    bench.now = 500
    assert bench.state == "checking"
    assert (bench.hand_back(69), bench.hand_back(70)) == ("checking", "none")
    unchecked = model is VENUS_C and stage is Stage.RELEASING
    assert (bench.sent(), bench.notices) == ([], ["work_mode_differs"] * unchecked)


def test_a_clients_mode_waits_for_the_hand_back():
    bench = holding()
    assert bench.custody.owners_setting(MODE) == MANUAL
    bench.choose(MODE, OWN)
    assert [bench.custody.owners_setting(each) for each in (MODE, 41200)] == [OWN, None]
    bench.choose(41200, 1)
    bench.apply(800)
    bench.hand_back(0)
    assert bench.sent() == [(41200, 1), STOP, RELEASE]
    bench.apply(None, 2)
    assert (bench.sent(), bench.custody.owners_setting(MODE)) == ([(MODE, OWN)], None)
    bench.choose(MODE, MANUAL)
    assert bench.sent() == [(MODE, MANUAL)]


def test_a_clients_mode_does_not_end_another_controllers_turn():
    bench = holding()
    bench.choose(MODE, OWN)
    bench.rival(613)
    bench.hand_back(100, 110)
    assert (bench.sent(), bench.debts.chosen_mode) == ([], None)


@pytest.mark.parametrize(("at", "ours"), [(44, True), (45, False)])
def test_after_a_restart_a_noted_power_is_ours_while_a_write_can_be_undone(at, ours):
    bench = owing(Stage.HELD)
    bench.hand_back(0, at)
    bench.rival(800)
    bench.hand_back(50)
    assert bool(bench.sent()) is ours


@pytest.mark.parametrize(("power_w", "ours"), [(613, True), (800, False)])
def test_a_note_of_any_power_means_the_stored_ones_once_it_is_free(power_w, ours):
    bench = Bench(words={CHARGE: 613}, note=Note(work_mode=MANUAL, any_power=True))
    bench.hand_back(0)
    bench.rival(power_w)
    bench.hand_back(4)
    assert bool(bench.sent()) is ours


def test_a_release_that_is_ignored_does_not_put_off_the_warning():
    bench = holding()
    bench.link.ignored = {RELEASE}
    bench.hand_back(0, 100)
    reads = bench.link.reads
    assert (bench.hand_back(101), bench.link.reads - reads) == ("handing_back", 3)
    bench.now = 121
    assert bench.state == "failed"


def test_after_an_unanswered_release_another_mode_is_only_reported():
    bench = holding(model=VENUS_C)
    bench.link.unanswered = {RELEASE}
    for at in (0, 2):
        with pytest.raises(ModbusTimeoutError):
            bench.hand_back(at)
    bench.words |= {REMOTE: OFF, MODE: OWN}
    bench.hand_back(4, 6)
    assert (bench.words[MODE], bench.notices) == (OWN, ["work_mode_differs"])


def test_a_clients_mode_goes_straight_to_a_battery_that_we_do_not_have():
    bench = Bench()
    bench.choose(MODE, OWN)
    assert bench.sent() == [(MODE, OWN)]


def test_a_mode_that_changes_after_a_g2_has_shown_the_right_one_is_not_written():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release, bench.link.crossed[MODE] = OWN, [MANUAL]
    bench.hand_back(10, 12)
    assert (bench.sent(), bench.notices) == ([STOP, RELEASE], ["work_mode_differs"])


def test_the_later_check_of_the_mode_trusts_no_single_reply():
    bench = holding()
    bench.hand_back(10)
    bench.words[MODE], bench.link.crossed[MODE] = OWN, [MANUAL]
    bench.hand_back(12)
    assert bench.notices == ["work_mode_differs"]


def test_a_mode_that_is_chosen_in_the_watch_is_the_one_that_a_relapse_gets_back():
    bench = holding(model=VENUS_C)
    bench.hand_back(0, 2)
    bench.words[MODE] = OWN
    bench.hand_back(10)
    bench.words[REMOTE] = ON
    bench.hand_back(20, 22)
    assert (bench.words[MODE], bench.notices) == (OWN, [])


def test_a_mode_that_changes_after_we_have_written_it_is_reported():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release = OWN
    bench.hand_back(0, 2)
    bench.words[MODE] = OWN
    assert (bench.hand_back(30), bench.notices) == ("checking", ["work_mode_differs"])


def test_a_notice_is_given_again_after_a_crash_until_it_has_been_saved():
    bench = holding()
    bench.link.mode_after_release = OWN
    bench.hand_back(0, 2, 62, 201)
    again = Bench(notice=bench.debts.notice)
    again.hand_back(0, 2)
    assert (bench.notices, again.notices) == (["work_mode_differs"],) * 2
    assert (bench.hand_back(202), bench.debts.notice) == ("none", None)


def test_a_power_that_still_flows_is_stopped_between_two_slow_attempts():
    bench = holding()
    bench.link.ignored = {RELEASE, MODE}
    bench.hand_back(0, 2, 4, 6)
    bench.sent()
    bench.words[DIRECTION] = 1
    assert (bench.hand_back(10), bench.sent()) == ("failed", [STOP])


def test_a_g2_that_has_once_kept_its_mode_is_taken_to_keep_it_once_more():
    first = holding(model=VENUS_C)
    first.hand_back(0, 2)
    bench = holding(model=VENUS_C, kept_mode=first.debts.kept_mode)
    bench.link.mode_after_release = OWN
    bench.hand_back(0, 2)
    assert (bench.sent(), bench.notices) == ([STOP, RELEASE], ["work_mode_differs"])
    assert bench.debts.kept_mode is None


def test_a_mode_that_we_had_to_write_is_not_taken_for_kept():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release = OWN
    assert (bench.hand_back(0, 2), bench.debts.kept_mode) == ("checking", None)


def test_a_lost_mode_is_mended_over_a_slow_link():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release, read = OWN, bench.link.read

    async def slowly(*request):
        bench.now += 0.5
        return await read(*request)

    bench.link.read = slowly
    for _ in range(2):
        bench.hand_back(bench.now + 2)
    assert (bench.words[MODE], bench.notices) == (MANUAL, [])


def test_an_unknown_mode_does_not_prolong_the_watch():
    bench = holding()
    bench.hand_back(0, 2)
    bench.words[MODE] = 7
    assert bench.hand_back(30, 60) == "none"


def test_a_clients_mode_after_the_last_resort_is_no_surprise():
    bench = holding()
    bench.choose(MODE, OWN)
    bench.link.ignored = {RELEASE}
    bench.hand_back(0, 2, 4, 6, 8, 10)
    assert (bench.words[MODE], bench.notices) == (OWN, [])


def test_one_crossed_reply_after_a_lost_stop_does_not_make_our_power_anothers():
    bench = holding()
    bench.link.unanswered = {STOP}
    with pytest.raises(ModbusTimeoutError):
        bench.apply(0)
    bench.link.unanswered, bench.link.crossed[DIRECTION], bench.now = set(), [0], 50
    bench.apply(0)
    bench.hand_back(52)
    assert not bench.control.remote
