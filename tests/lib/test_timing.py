from custom_components.marstek_balance.lib.control.pause import resume_after_s
from custom_components.marstek_balance.lib.timing import (
    counted_s,
    lasted,
    since,
)


def test_a_condition_is_timed_from_its_start_until_it_breaks():
    assert since(None, True, 5) == 5
    assert since(0, True, 5) == 0
    assert since(0, False, 5) is None


def test_a_condition_has_lasted_from_its_very_second():
    assert [lasted(start, 10, 12) for start in (2, 3, None)] == [True, False, False]


def test_no_more_than_a_minute_between_two_polls_is_counted():
    assert [counted_s(gap_s) for gap_s in (2, 60, 600)] == [2, 60, 60]


def test_the_wait_doubles_with_each_pause_up_to_half_an_hour():
    minutes = [resume_after_s(pauses) / 60 for pauses in range(8)]
    assert minutes == [0, 1, 2, 4, 8, 16, 30, 30]
