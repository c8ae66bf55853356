"""What a pack's ledger makes of its polls: the sweeps, and a capacity learnt late."""

from dataclasses import replace
from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.health.imbalance import Measurement
from custom_components.marstek_balance.lib.health.ledger import Ledger, Seen, book
from custom_components.marstek_balance.lib.health.reading import Excess, Method
from custom_components.marstek_balance.lib.health.sweep import Sweep
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import NOON, after, pack, reading

from .test_spread import DEEP, cell, points

WATCHED = replace(VENUS_E3, polled=False)
SIX = Measurement(time=NOON, percent=6, error=0.5, deep=True)
CELLS = (cell(), cell(6), cell(2))
# A discharge from 90 to 10 % that has not ended yet.
DISCHARGE = Sweep(10, direction=-1, furthest=10, points=points(*CELLS))


def booked(*packs, ledger=None, seen=None, model=VENUS_E3, reading=None, full=None):
    state = ledger or Ledger(), seen or Seen()
    for each in packs:
        state = book(
            *state,
            each,
            model,
            Settings(),
            time=after(each.at),
            reading=reading,
            confirmed_full=full,
        )
    return state


def after_discharge(*packs, sweep=DISCHARGE, last_a=0, **how):
    seen = Seen(pack(current=last_a), sweep=sweep)
    return booked(*packs, ledger=Ledger(bms_soc=90), seen=seen, **how)


def ends(*packs, **how):
    ledger, seen = after_discharge(*packs, **how)
    over = DISCHARGE.points[0] not in seen.sweep.points
    assert (ledger.measurement is not None) is over
    return over


@pytest.mark.parametrize("single_cells", [True, False])
def test_a_discharge_is_measured_from_its_polls(single_cells):
    def polls():
        for index, soc in enumerate(DEEP):
            at, cells_mv = 72 * index, tuple(round(mv(soc)) for mv in CELLS)
            cells = {"cells_mv": cells_mv, "cells_at": at} if single_cells else {}
            yield pack(at, max(cells_mv), -100, min_mv=min(cells_mv), soc=soc, **cells)

    ledger, _ = booked(*polls(), pack(4000, soc=10))
    assert ledger.measurement.percent == pytest.approx(6, abs=0.3)
    assert (ledger.measurement.time, ledger.measurement.deep) == (after(4000), True)
    assert len(ledger.survey.losses) == (3 if single_cells else 1)


def test_a_sweep_ends_when_the_pack_has_gone_eight_percent_back():
    charge = [pack(at, current=100) for at in (72, 144, 216, 288)]
    assert not ends(*charge[:-1], last_a=100)
    assert ends(*charge, last_a=100)


@pytest.mark.parametrize(
    ("direction", "min_mv", "over"),
    [(-1, 2950, False), (-1, 2949, True), (0, 2949, False), (1, 2949, False)],
)
def test_a_sweep_down_ends_when_the_pack_is_empty(direction, min_mv, over):
    sweep = replace(DISCHARGE, direction=direction)
    assert ends(pack(30, 3000, min_mv=min_mv), sweep=sweep) is over


def test_a_sweep_ends_at_a_new_reading_only():
    assert ends(pack(30), reading=reading())
    seen = Seen(pack(), sweep=DISCHARGE, reading=reading())
    assert booked(pack(30), seen=seen, reading=reading())[0].measurement is None


@pytest.mark.parametrize(
    ("last_a", "now", "over"),
    [
        (-1, pack(900, current=-1, soc=89), False),
        (0, pack(901, soc=89), True),
        (-1, pack(901), True),
        (0, pack(901, current=-1), True),
        (0, pack(9000), False),
    ],
)
def test_a_sweep_ends_at_a_gap_of_over_15_minutes_unless_at_rest(last_a, now, over):
    assert ends(now, last_a=last_a) is over


@pytest.mark.parametrize(("seconds", "percent"), [(90, 0.5), (180, 1), (900, 5)])
def test_a_sweep_bridges_a_shorter_gap_by_the_mean_current(seconds, percent):
    _, seen = after_discharge(pack(seconds, current=-30, soc=70), last_a=-10)
    assert seen.sweep.percent == pytest.approx(10 - percent)
    assert seen.sweep.load[0] == pytest.approx(-0.3)


def test_standby_over_a_long_gap_does_not_move_a_sweep():
    _, seen = after_discharge(pack(9000, current=-0.4), last_a=-0.4)
    assert seen.sweep.percent == 10


def test_a_sweep_follows_the_corrected_current_between_close_polls():
    how = {"time": NOON, "reading": None, "confirmed_full": None}
    seen, settings = Seen(pack(current=-40)), Settings(current_gain=150)
    _, seen = book(Ledger(), seen, pack(90, current=-40), VENUS_E3, settings, **how)
    assert seen.sweep.percent == pytest.approx(-1.5)


@pytest.mark.parametrize("flaw", [{"coarse": True}, {"knows_capacity": False}])
def test_a_sweep_is_not_measured_with_coarse_cells_or_an_unknown_capacity(flaw):
    model = replace(WATCHED, **flaw)
    ledger, _ = after_discharge(pack(30), reading=reading(), model=model)
    assert (ledger.measurement, ledger.survey.losses) == (None, ())


@pytest.mark.parametrize(("coarse", "steps"), [(False, 1), (True, 0)])
def test_coarse_cells_show_no_resistance(coarse, steps):
    model = replace(WATCHED, coarse=coarse)
    ledger, _ = booked(pack(), pack(30, current=-20), model=model)
    assert ledger.survey.resistance.samples == steps


def test_cells_that_were_seen_before_are_not_recorded_again():
    down = Seen(pack(current=-20), sweep=Sweep(direction=-1))
    _, seen = booked(pack(30, current=-20, repeated=True), seen=down)
    assert seen.sweep.points == ()


@pytest.mark.parametrize(
    ("before", "pack_ah", "now"),
    [(80, 50, 60), (80, 200, 90), (40, 50, 0), (0, 200, None), (None, 50, None)],
)
def test_a_new_capacity_rescales_the_count_unless_it_has_run_out(before, pack_ah, now):
    ledger, seen = booked(pack(), ledger=Ledger(counted_soc=before))
    model = replace(WATCHED, pack_ah=pack_ah)
    ledger, _ = booked(pack(30), ledger=ledger, seen=seen, model=model)
    assert ledger.counted_soc == now


def test_a_new_capacity_rescales_the_sweep_once():
    _, seen = booked(pack(), seen=Seen(sweep=Sweep(-3)))
    _, seen = booked(pack(30), pack(60), seen=seen, model=replace(WATCHED, pack_ah=50))
    assert seen.sweep.percent == -6


def test_a_count_of_zero_stands_while_the_capacity_does():
    ledger, _ = booked(pack(), pack(30), ledger=Ledger(counted_soc=0))
    assert ledger.counted_soc == 0


def test_a_watched_battery_is_counted_without_a_soc():
    polls = (pack(at, current=-20, soc=None) for at in (0, 90, 900))
    ledger, _ = booked(*polls, ledger=Ledger(counted_soc=70), model=WATCHED)
    assert ledger.counted_soc == pytest.approx(69.5)


def test_a_gap_is_not_bridged_once_the_soc_has_gone_missing():
    ledger = Ledger(counted_soc=70, bms_soc=60)
    assert booked(pack(soc=None), ledger=ledger, model=WATCHED)[0].counted_soc == 70


@pytest.mark.parametrize(
    ("model", "ago_s", "soc"),
    [(WATCHED, 0.9, 100), (WATCHED, 1, None), (WATCHED, -1, None), (VENUS_E3, 0, None)],
)
def test_only_a_watched_battery_is_full_without_its_bms_saying_so(model, ago_s, soc):
    ledger, _ = booked(pack(soc=97), model=model, full=NOON - timedelta(seconds=ago_s))
    assert ledger.counted_soc == soc


@pytest.mark.parametrize(("max_mv", "bled_mah"), [(3570, 1.25), (3500, 0)])
def test_time_in_the_bleed_window_lowers_the_imbalance(max_mv, bled_mah):
    """90 s at 50 mA are 1.25 mAh, and a point of 100 Ah is 1,000 mAh."""
    polls = (pack(at, max_mv, 1.2, min_mv=3450) for at in (0, 90))
    ledger, _ = booked(*polls, ledger=Ledger(measurement=SIX))
    assert (6 - ledger.measurement.percent) * 1000 == pytest.approx(bled_mah)


@pytest.mark.parametrize(
    ("percent", "bound", "kept"), [(1, False, None), (1, True, SIX), (5, False, SIX)]
)
def test_a_reading_that_shows_the_cells_closer_drops_the_sweeps(percent, bound, kept):
    top = reading(excess=Excess(percent, Method.COUNTED, bound, None))
    ledger, _ = booked(pack(), ledger=Ledger(measurement=SIX), reading=top)
    assert ledger.measurement == kept


def test_clearing_the_evidence_drops_the_imbalance():
    ledger = Ledger(counted_soc=70, measurement=SIX)
    assert ledger.without_evidence() == Ledger(counted_soc=70)


def test_a_new_pack_in_the_slot_does_not_inherit_the_old_ones_sweep():
    seen = Seen(pack(current=-50), sweep=DISCHARGE)
    new = pack(5000, soc=50, cycles=0)
    assert booked(new, ledger=Ledger(cycles=200), seen=seen) == booked(new)
