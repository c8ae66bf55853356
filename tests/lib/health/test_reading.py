"""Which readings compare with each other."""

import pytest

from tests.support.samples import reading


def watched(**values):
    return reading(**{"rest_s": 120, "end_mv": 3500, "charge_current": 10} | values)


def alike(one, other):
    assert one.is_like(other) == other.is_like(one)
    return one.is_like(other)


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ({"end_mv": 3550}, {"end_mv": 3551}),
        ({"rest_s": 240}, {"rest_s": 241}),
        ({"charge_current": 20}, {"charge_current": 20.1}),
    ],
)
def test_watched_readings_compare_within_fifty_millivolts_and_a_factor_of_two(
    within, beyond
):
    assert alike(watched(), watched(**within))
    assert not alike(watched(), watched(**beyond))


@pytest.mark.parametrize("gentle_a", [None, 0.1, 2])
def test_currents_up_to_two_amperes_count_as_equal(gentle_a):
    gentle = watched(charge_current=gentle_a)
    assert alike(gentle, watched(charge_current=4))
    assert not alike(gentle, watched(charge_current=4.1))


def test_readings_that_we_timed_compare_whatever_the_current():
    assert alike(reading(charge_current=1), reading(charge_current=40))


def test_a_reading_that_we_timed_does_not_compare_with_a_watched_one():
    assert not alike(reading(), watched())


@pytest.mark.parametrize("unknown", ["rest_s", "end_mv"])
def test_with_the_rest_or_the_end_unknown_only_an_equal_rest_compares(unknown):
    vague = watched(**{unknown: None})
    assert alike(vague, vague)
    assert not alike(vague, watched(rest_s=121))
