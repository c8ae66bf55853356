"""What everyday use shows of each cell's resistance and capacity."""

import pytest

from custom_components.marstek_balance.lib.health.regression import Value
from custom_components.marstek_balance.lib.health.spread import Spread
from custom_components.marstek_balance.lib.health.survey import (
    Average,
    Survey,
    Weak,
    add_losses,
    is_sample,
    take_sample,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import pack


def cells(at, current, middle_mv=3250, odd_mv=0, **values):
    voltages = (middle_mv, middle_mv + odd_mv, middle_mv)
    return pack(at, current=current, cells_mv=voltages, cells_at=at, **values)


def test_older_samples_fade():
    average = Average()
    for value in (3, 6, 9, 10):
        average = average.adding([value], over=3)
    assert average == Average((7.333,), 4)


def test_only_new_cells_from_the_same_poll_are_a_sample():
    assert is_sample(None, pack()) and is_sample(cells(0, 0), cells(9, 0))
    assert not is_sample(cells(0, 0), cells(0, 0))
    assert not is_sample(None, pack(cells_at=0))
    late = [is_sample(None, pack(cells_mv=(1,), cells_at=at)) for at in (3, 4, -4)]
    assert late == [True, False, False]


def test_a_step_in_current_on_the_plateau_shows_resistance():
    def found(at=280, current=-10, soc=50, survey=None):
        before, now = cells(100, 5, odd_mv=5), cells(at, current, odd_mv=-10, soc=soc)
        return take_sample(survey or Survey(), before, now, VENUS_E3).resistance.values

    assert found() == found(soc=25) == found(soc=90) == (0, 1, 0)
    assert found(281) == found(current=-9.9) == found(soc=24.9) == found(soc=90.1) == ()
    assert found(survey=Survey(resistance=Average((0, 51, 0), 99))) == (0, 50, 0)
    assert take_sample(Survey(), None, cells(0, 50), VENUS_E3) == Survey()


def test_without_single_cells_the_delta_stands_in():
    before, now = pack(0, 3330, -5, min_mv=3325), pack(9, 3330, -25, min_mv=3305)
    assert take_sample(Survey(), before, now, VENUS_E3).resistance.values == (1,)


def test_a_value_that_is_reported_again_is_no_sample():
    assert not is_sample(None, pack(repeated=True))
    assert not is_sample(None, cells(0, 0, repeated=True))


def test_what_all_cells_move_alike_is_no_extra_resistance():
    before, now = cells(0, 0, 3300, soc=50), cells(9, -20, 3250, -10, soc=50)
    assert take_sample(Survey(), before, now, VENUS_E3).resistance.values == (0, 0.5, 0)


def test_single_cells_are_not_compared_with_extremes():
    assert take_sample(Survey(), pack(), cells(9, 50), VENUS_E3) == Survey()


@pytest.mark.parametrize(
    ("before", "now", "steps"),
    [
        ((3230, 3240), (3390, 3400), 1),
        ((3229, 3240), (3390, 3400), 0),
        ((3230, 3240), (3390, 3401), 0),
    ],
)
def test_without_a_soc_the_voltages_of_both_samples_show_the_plateau(
    before, now, steps
):
    last = pack(0, before[1], -20, min_mv=before[0], soc=None)
    this = pack(9, now[1], 40, min_mv=now[0], soc=None)
    assert take_sample(Survey(), last, this, VENUS_E3).resistance.samples == steps


def test_the_first_sample_is_kept_to_three_decimals():
    assert Average().adding([1 / 3], over=3) == Average((0.333,), 1)


def swept(*losses, error=0.4, imbalance=0, survey=None):
    values = tuple(Value(loss, error) for loss in losses)
    spread = Spread(Value(imbalance, 1), True, values, (0, -21.4, 0)[: len(losses)])
    return add_losses(survey or Survey(), spread)


def test_a_weak_cell_lacks_four_percent_beyond_doubt():
    assert swept(0, 4, 0).weak == Weak(2, 21, 4)
    assert swept(0, 3.9, 0).weak is swept(0, 4, 0, error=0.51).weak is None
    assert [bool(swept(0, 5, 0, imbalance=n).weak) for n in (10, 11)] == [True, False]
    assert swept(0, 0, 0).seen_when_empty and not swept().seen_when_empty


def test_without_single_cells_either_end_may_be_the_level_one():
    assert swept(-6).weak == swept(6).weak == Weak(None, None, 6)


def test_sweeps_add_up_and_a_suspicion_does_not_flicker():
    doubtful = swept(0, 5, 0, error=1)
    assert doubtful.weak is None
    suspect = swept(0, 5, 0, error=1, survey=doubtful)
    assert suspect.weak.cell == 2
    assert swept(0, 3, 0, survey=suspect).weak.cell == 2
    assert swept(0, 2, 0, survey=suspect).weak is None


@pytest.mark.parametrize(("loss", "weak"), [(5.25, True), (5.24, False)])
def test_one_sweep_must_show_the_loss_by_two_and_a_half_errors(loss, weak):
    """That is over 2.75 %, about what healthy cells seem to lack."""
    assert bool(swept(0, loss, 0, error=1).weak) is weak


@pytest.mark.parametrize(("loss", "weak"), [(4.2, True), (4.19, False)])
def test_two_sweeps_must_show_the_loss_by_two_errors(loss, weak):
    """Errors of 1.044, faded, and of 1 make 0.722, and 2.75 + 2 * 0.722 is 4.194."""
    first = swept(0, loss, 0, error=1)
    assert bool(swept(0, loss, 0, error=1, survey=first).weak) is weak


def test_an_earlier_sweep_counts_for_less_than_the_latest():
    """Its error of 0.4 has grown to 0.5, so it weighs 16 against 25."""
    assert swept(41, survey=swept(0)).losses[0].mean == pytest.approx(25)


def test_sweeps_of_other_cells_are_not_added_up():
    assert swept(1, survey=swept(0, 9, 0)) == swept(1)


@pytest.mark.parametrize(("loss", "weak"), [(3, True), (2.99, False)])
def test_a_suspicion_stands_until_one_point_under_the_mark(loss, weak):
    assert bool(swept(0, loss, 0, survey=Survey(weak=Weak(2, 21))).weak) is weak


def test_a_loss_is_told_to_one_decimal():
    assert swept(0, 6.26, 0).weak.loss == swept(6.26).weak.loss == 6.3


def test_how_low_a_cell_is_when_empty_follows_the_last_four_sweeps():
    long_known = Survey(empty=Average((0, -101.4, 0), 9))
    assert swept(0, 6, 0, survey=long_known).weak.low_mv == 81


def test_a_single_cell_is_never_weak_for_holding_more():
    assert swept(0, -6, 0).weak is swept(-6, -5, -7).weak is None
