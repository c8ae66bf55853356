from custom_components.marstek_balance.health.regression import Value
from custom_components.marstek_balance.health.spread import Spread
from custom_components.marstek_balance.health.survey import (
    Average,
    Survey,
    Weak,
    add_losses,
    is_sample,
    take_sample,
)
from custom_components.marstek_balance.venus.models import VENUS_E3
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
