from custom_components.marstek_balance.health.survey import (
    Average,
    Survey,
    Weak,
    compare_ends,
    is_sample,
    take_sample,
)
from custom_components.marstek_balance.venus.models import VENUS_E3
from tests.support.samples import pack


def cells(at, current, middle_mv=3250, odd_mv=0, **values):
    voltages = (middle_mv, middle_mv + odd_mv, middle_mv)
    return pack(at, current=current, cells_mv=voltages, cells_at=at, **values)


def near_empty(current=0, middle_mv=3250, soc=20):
    sample = cells(0, current, middle_mv, -9, soc=soc)
    return take_sample(Survey(), None, sample, VENUS_E3).empty.values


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


def test_cells_show_their_charge_near_empty_and_under_little_load():
    assert near_empty() == (0, -9, 0)
    assert [bool(near_empty(0, mv)) for mv in (3199, 3200, 3280, 3281)] == [0, 1, 1, 0]
    assert [bool(near_empty(-10, mv)) for mv in (3157, 3158)] == [False, True]
    assert not (near_empty(-10.1, 3200) or near_empty(1) or near_empty(soc=20.1))
    assert not near_empty(soc=None)
    assert take_sample(Survey(), None, pack(soc=15), VENUS_E3) == Survey()
    long_seen = Survey(empty=Average((0, 0, 0), 99))
    found = take_sample(long_seen, None, cells(0, 0, odd_mv=-10, soc=9), VENUS_E3)
    assert found.empty.values == (0, -1, 0)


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


def test_a_weak_cell_is_low_when_empty_though_not_behind_when_full():
    def weak(low_mv, full_mv, samples=3, others=(3450, 3550)):
        survey = Survey(empty=Average((0, -low_mv, 1), samples), weak=Weak(9, 9))
        survey = compare_ends(survey, (others[0], full_mv, *others[1:]))
        assert survey.empty == Average()
        return survey.weak if survey.seen_when_empty else "unseen"

    assert [weak(12, 3520), weak(20, 3450)] == [Weak(2, 12), Weak(2, 20)]
    assert weak(11.9, 3520) is weak(19.9, 3519) is weak(50, 3449) is None
    assert weak(50, 3550, samples=2) == weak(50, 3550, others=(1,)) == "unseen"
