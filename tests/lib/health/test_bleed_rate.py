"""The bleed current, from the cells' leads in two deep discharges."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.health.bleed_rate import (
    BleedLog,
    Stretch,
    note_discharge,
)
from custom_components.marstek_balance.lib.health.bleeding import in_bleed_window
from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    Count,
    Sweep,
    Top,
)
from custom_components.marstek_balance.lib.health.usage import Usage, count_usage
from tests.support.samples import DAY, HOUR, WATCHED, after, pack, poll

TOP = Top(
    count=Count(after(0), 0, 0), cells_mv=(3360, 3580, 3362, 3358), overvoltage_mv=0
)


def discharged(log, hours, lead_ah, *, level=False, top=TOP, error_ah=0.1):
    """Return the log after more hours in the window, and a discharge of 100 Ah."""
    log, time = replace(log, window_h=log.window_h + hours), after(log.window_h * HOUR)
    sweep = Sweep(
        count=Count(time, 0, 0),
        began=time,
        ended=time,
        load=-0.1,
        deep=True,
        leads_ah=(0.5, lead_ah, 0, 1),
        error_ah=error_ah,
    )
    return note_discharge(log, sweep, top, 100, level=level)


BEGUN = discharged(BleedLog(), 0, 9)


@pytest.mark.parametrize(("lead_ah", "ma"), [(9, 0), (7.5, 15), (4, 50)])
def test_a_stretch_gives_what_the_first_cell_has_lost_in_an_hour(lead_ah, ma):
    rate = discharged(BEGUN, 100, lead_ah).rate_ma
    assert rate.value == pytest.approx(ma)
    assert rate.low <= ma < rate.high < 1.25 * ma + 8


def test_a_poor_discharge_does_not_replace_a_good_one_before_the_stretch():
    cut_short = discharged(BEGUN, 0, 7.5, error_ah=0.3)
    assert discharged(cut_short, 100, 4).rate_ma.value == pytest.approx(50)


def test_the_bounds_allow_for_the_error_of_a_large_lead():
    cut_short = discharged(BleedLog(), 0, 7.5, error_ah=0.3)
    rate = discharged(cut_short, 100, 4).rate_ma
    assert rate.value < 40 and rate.high >= 50


def test_nothing_is_measured_without_a_discharge_before():
    assert discharged(BleedLog(), 100, 4).rate_ma is None
    assert discharged(BEGUN, 100, 4, top=None).rate_ma is None


def test_a_short_stretch_counts_only_if_the_cells_have_clearly_moved():
    assert discharged(BEGUN, 20, 8.7).rate_ma is None
    assert discharged(BEGUN, 20, 6).rate_ma.value == pytest.approx(150)


def test_nightly_discharges_add_up_to_a_stretch():
    log = BEGUN
    for night in range(1, 21):
        assert log.rate_ma is None
        log = discharged(log, 5, 9 - night * 0.05)
    assert (log.rate_ma.value, log.check_due) == (pytest.approx(10), False)


def test_a_discharge_is_due_after_100_hours_and_a_first_one_after_25():
    for log, after_h in ((BleedLog(), 25), (BEGUN, 100)):
        due = [replace(log, window_h=after_h - left).check_due for left in (0.1, 0)]
        assert due == [False, True]
    assert not discharged(BleedLog(), 100, 9, top=None).check_due


def test_balancing_is_fruitless_after_two_stretches_without_gain():
    once = discharged(BEGUN, 100, 8.9)
    twice = discharged(once, 100, 9.1)
    assert (once.fruitless, twice.fruitless) == (False, True)
    assert not discharged(once, 100, 7.5).fruitless
    assert not discharged(twice, 100, 5).fruitless


def test_a_rough_measurement_needs_more_stretches_before_it_gives_up():
    rough = Stretch(ended=after(0), hours=100, ma=3, error_ma=12)
    found = [BleedLog(stretches=(rough,) * count).fruitless for count in (2, 3)]
    assert found == [False, True]


def test_a_level_pack_says_nothing_of_its_balancer():
    log = BleedLog()
    for _ in range(4):
        log = discharged(log, 100, 1, level=True)
    assert (log.rate_ma, log.fruitless) == (None, False)


def test_a_bms_of_unknown_make_is_taken_to_bleed_from_the_knee_on():
    model = replace(WATCHED, bleeds_from_mv=None)

    def bleeds(max_mv, lead_mv, current=0):
        return in_bleed_window(pack(0, max_mv, current, min_mv=max_mv - lead_mv), model)

    assert bleeds(3400, 30)
    assert not (bleeds(3399, 30) or bleeds(3400, 29) or bleeds(3500, 99, current=-5))


def test_the_usual_supply_leaves_out_a_run_and_the_day_after():
    usage, before = Usage(), None
    for at in range(0, 6 * DAY, 60):
        in_run = 3 * DAY <= at < 5 * DAY
        watts = 0 if in_run else -900 if at > 5 * DAY else -200
        now = poll(at, battery_w=watts, ac_w=watts).snapshot
        usage, before = count_usage(usage, before, now, after(at), held=in_run), now
    assert usage.daily_kwh(5) == pytest.approx(4.8, rel=0.01)
    assert (Usage(5, 2400).daily_kwh(5), Usage(5, 2500).daily_kwh(5)) == (None, 2.5)
