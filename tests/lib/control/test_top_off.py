from custom_components.marstek_balance.lib.control.trickle import (
    TopOff,
    resync_due,
    top_off_ending,
)
from tests.support.samples import DAY, FULL, REFUSED, after, in_sequence, poll


def test_how_a_top_off_ends():
    def result(*polls):
        *_, last = in_sequence(polls)
        return top_off_ending(TopOff(1, 0), last)

    assert result(poll(1199, 3609, 1)) is None
    assert result(poll(1200, 3590, 1)) == result(poll(2, 3610, 1)) == "no_cut_off"
    for sign in ({"active": None}, {"number": 2}, FULL):
        assert result(poll(2, 3590, **sign)) == "full"
    assert result(poll(2, 3590, **REFUSED), poll(16, 3590, **REFUSED)) is None
    assert result(poll(2, 3590, **REFUSED), poll(17, 3590, **REFUSED)) == "full"


def test_the_soc_is_resynchronised_after_a_week():
    assert [resync_due(1, poll(7 * DAY + s)) for s in (-1, 0)] == [False, True]
    assert not resync_due(1, poll(7 * DAY, confirmed_full={1: after(1)}))
    assert [resync_due(1, poll(DAY, resync_days=d)) for d in (0, 1)] == [False, True]


def test_a_soc_over_99_percent_from_3598_mv_shows_the_cut_off():
    def result(max_mv, soc):
        return top_off_ending(TopOff(1, 0), poll(2, max_mv, 1, soc=soc))

    assert result(3598, 99.1) == "full"
    assert result(3597, 100) is result(3598, 99) is result(3598, None) is None


def test_a_refusal_counts_only_for_a_charge_and_from_the_start_of_the_top_off():
    def result(at, **values):
        return top_off_ending(TopOff(1, 100), poll(at, 3590, no_flow_s=60, **values))

    assert (result(114, **REFUSED), result(115, **REFUSED)) == (None, "full")
    assert result(115, remote=True, setpoint_w=0) is None
