"""Taking the battery again while a hand-back is still being checked."""

import pytest

from custom_components.marstek_balance.lib.venus.models import VENUS_C

from .bench import (
    CHARGE,
    DIRECTION,
    DISCHARGE,
    ENABLE,
    MODE,
    OFF,
    OWN,
    RELEASE,
    REMOTE,
    Bench,
    holding,
)


def test_a_battery_that_has_obeyed_the_release_may_be_taken_at_once():
    bench = holding()
    assert (bench.hand_back(10), bench.blocker) == ("handing_back", None)
    assert bench.apply(500) is None
    assert (bench.state, bench.words[REMOTE]) == ("held", ENABLE[1])


def test_a_release_that_has_not_been_seen_to_hold_comes_first():
    bench = holding()
    bench.link.ignored.add(RELEASE)
    bench.hand_back(10)
    bench.words[REMOTE] = OFF
    assert bench.blocker == "handing_back"


def test_a_mode_that_a_g2_has_lost_is_mended_first():
    bench = holding(model=VENUS_C)
    bench.link.mode_after_release = OWN
    bench.hand_back(10)
    assert bench.blocker == "handing_back"


@pytest.mark.parametrize(("at", "spared"), [(12.9, 2), (13, 0)])
def test_a_setpoint_that_the_hand_back_has_just_read_is_not_read_again(at, spared):
    def reads_to_take(at):
        bench = holding()
        bench.hand_back(10)
        before = bench.link.reads
        assert bench.steer(500, at) is None
        return bench.link.reads - before

    assert reads_to_take(20) - reads_to_take(at) == spared


def test_two_crossed_replies_do_not_hide_a_new_mode():
    bench = holding()
    bench.hand_back(10, 12)
    bench.words[MODE], bench.link.crossed[MODE] = OWN, [0, 0]
    assert (bench.steer(500, 13), bench.debts.note.work_mode) == (None, OWN)


def test_a_first_take_reads_the_setpoint_however_young():
    bench = Bench()
    assert bench.control.free
    bench.words |= {DIRECTION: 1, CHARGE: 300}
    bench.steer(500)
    assert bench.debts.note.powers_w == (300, 500)


def test_a_rival_that_comes_while_the_connection_is_renewed_is_not_overwritten():
    bench = Bench()
    bench.link.ignored.add(ENABLE)
    bench.apply(800)
    bench.sent()

    async def reconnect():
        bench.rival(613)

    bench.link.reconnect = reconnect
    assert (bench.apply(800), bench.sent()) == ("handing_back", [])


def test_a_mode_that_is_chosen_once_the_old_one_was_back_is_the_owners():
    bench = holding()
    assert bench.hand_back(10, 12) == "checking"
    bench.words[MODE] = OWN
    assert (bench.apply(500), bench.debts.note.work_mode) == (None, OWN)


def test_a_take_that_was_refused_makes_no_claim_on_an_old_power():
    bench = Bench(words={CHARGE: 613})
    bench.link.refused.add(ENABLE)
    bench.apply(95)
    bench.hand_back(2, 48)
    bench.sent()
    bench.rival(613)
    bench.hand_back(50, 61)
    assert bench.sent() == []


def test_a_setpoint_that_an_undone_write_brings_back_is_handed_back():
    bench = Bench()
    bench.apply(95)
    # Another controller came and went before our write of the direction.
    bench.words |= {REMOTE: OFF, DISCHARGE: 777}
    assert bench.apply(95, at=2) is None
    bench.words[DIRECTION] = 2
    bench.hand_back(40)
    assert (bench.words[REMOTE], bench.words[DIRECTION]) == (OFF, 0)


def test_one_crossed_poll_does_not_make_an_ignored_write_anothers():
    bench = Bench(words={CHARGE: 613})
    bench.link.ignored.add(CHARGE)
    bench.apply(95)
    bench.link.crossed[CHARGE] = [0] * 3
    bench.now = 50
    bench.apply(95)
    bench.hand_back(52)
    assert bench.words[REMOTE] == OFF


def test_a_mode_that_differs_after_a_relapse_is_reported_and_left():
    bench = holding(model=VENUS_C)
    bench.hand_back(10)
    bench.words |= {MODE: OWN, REMOTE: ENABLE[1]}
    bench.hand_back(12, 14, 16)
    assert (bench.words[MODE], bench.notices) == (OWN, ["work_mode_differs"])


def test_a_setpoint_that_we_only_tried_to_clear_is_never_ours():
    bench = Bench(words={DIRECTION: 1, CHARGE: 613})
    bench.link.refused.add(DIRECTION)
    bench.apply(-25)
    assert bench.debts.note.powers_w == ()
    bench.sent()
    bench.rival(613)
    bench.hand_back(2, 13)
    assert bench.sent() == []
