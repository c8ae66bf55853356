from custom_components.marstek_balance.lib.control.grid import GridCheck, check_grid
from tests.support.samples import poll

STILL = (0, 0, 100)


def checked(*polls, remote=True, **before):
    """Each poll is its time, the battery's power, and the sensor's value."""
    check = GridCheck(**before)
    for at, ac_w, grid_w, *own in polls:
        snapshot = poll(at, ac_w=ac_w, remote=own[0] if own else remote).snapshot
        check = check_grid(check, snapshot, grid_w)
    return check


def test_a_new_sensor_is_believed():
    assert (checked().believed, checked().inverted) == (True, False)


def test_an_answer_within_40_percent_is_a_vote():
    for grid_w, votes in ((699, 0), (700, 1), (1500, 1), (1501, 0), (-900, -1)):
        assert checked(STILL, (2, 1000, grid_w)).votes == votes
    assert checked((0, 500, 100), (2, -500, -900)).votes == 1


def test_only_a_step_of_60_w_into_under_or_out_of_remote_control_counts():
    assert [checked(STILL, (2, w, 100 + w)).votes for w in (59, 60)] == [0, 1]
    for before, now, votes in ((False, False, 0), (True, False, 1), (False, True, 1)):
        assert checked((*STILL, before), (2, 500, 600, now)).votes == votes


def test_the_sensor_may_show_a_step_one_poll_before_we_read_it():
    assert checked((0, 0, 7), STILL, (2, 0, 600), (4, 500, 600)).votes == 1
    assert checked(STILL, (2, 0, 600), (4, 0, 600), (6, 500, 600)).votes == 0


def test_one_wrong_answer_is_doubted_and_two_are_an_inversion():
    once = checked(STILL, (2, 500, -400))
    assert (once.believed, once.inverted) == (False, False)
    # A second step soon after the first can meet a sensor that only lags.
    for at, inverted in ((16, False), (17, True)):
        stood = ((each, 500, -400) for each in (2, at, at + 1))
        assert checked(STILL, *stood, (20, 0, 100), (35, 0, 100)).inverted is inverted


def test_the_wrong_answer_that_makes_an_inversion_must_stand_for_15_s():
    wrong = (STILL, (2, 500, -400))
    assert checked(*wrong, (16, 500, -400), votes=-1).votes == -1
    assert checked(*wrong, (9, 500, -400), (17, 500, -400), votes=-1).votes == -2
    assert checked(*wrong, (9, 500, 2000), (17, 500, -400), votes=-1).votes == -1
    assert checked(*wrong, (9, 0, 100), (17, 500, -400), votes=-1).votes == -1
    assert checked(*wrong, (9, 500, 0), (92, 500, -400), votes=-1).step_at == 2
    assert checked(*wrong, (92, 500, 100), votes=-1).hung_on_w == 100
    assert checked(STILL, (2, 500, 600), votes=-3).votes == -2
    assert checked(STILL, (2, 500, 100), votes=-2).wrong_since is None


def test_no_more_than_three_votes_are_kept_either_way():
    assert checked(STILL, (2, 500, 600), votes=3).votes == 3
    assert checked(STILL, (2, 500, -400), (17, 500, -400), votes=-3).votes == -3


def test_a_sensor_that_ignores_a_step_for_90_s_has_hung_until_it_moves():
    waiting = (STILL, (10, 500, 100), (99, 500, 100))
    assert checked(*waiting).believed
    assert checked(*waiting, (100, 500, 600)).votes == 1
    hung = (*waiting, (100, 500, 100))
    assert not checked(*hung).believed
    assert not checked(*hung, (102, 500, 100)).believed
    assert checked(*hung, (102, 500, 101)).believed
    assert checked(*hung, votes=2).votes == 2
    assert checked(*waiting, (100, 500, 101)).believed


def test_a_step_that_is_taken_back_or_has_a_gap_is_forgotten():
    step = (STILL, (10, 500, 100))
    assert checked(*step, (12, 0, 100), (100, 500, 100)).believed
    for gap in ((12, None, 100), (12, 500, None)):
        assert checked(*step, gap, (14, 500, 600)).votes == 0
        assert checked(*step, gap).step_at is None
        assert checked(gap, votes=2, hung_on_w=7) == GridCheck(votes=2, hung_on_w=7)
