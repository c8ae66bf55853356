"""What a pack's ledger makes of its polls: its count, and a capacity learnt late."""

from dataclasses import replace
from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.health.ledger import Ledger, Seen, book
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.fits import fitted, weak
from tests.support.samples import NOON, after, pack

WATCHED = replace(VENUS_E3, polled=False)
SIX = fitted(6, deep=True)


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


@pytest.mark.parametrize(("coarse", "steps"), [(False, 1), (True, 0)])
def test_coarse_cells_show_no_resistance(coarse, steps):
    model = replace(WATCHED, coarse=coarse)
    ledger, _ = booked(
        pack(0, 3300, min_mv=3297), pack(30, 3280, -20, min_mv=3275), model=model
    )
    assert ledger.cells.resistance.steps == steps


def test_cells_on_a_slope_show_no_resistance():
    rested = pack(0, 3300, min_mv=3270)
    ledger, _ = booked(rested, pack(30, 3280, -20, min_mv=3240))
    assert ledger.cells.resistance.steps == 0


@pytest.mark.parametrize(
    ("before", "pack_ah", "now"),
    [(80, 50, 60), (80, 200, 90), (40, 50, 0), (0, 200, None), (None, 50, None)],
)
def test_a_new_capacity_rescales_the_count_unless_it_has_run_out(before, pack_ah, now):
    ledger, seen = booked(pack(), ledger=Ledger(counted_soc=before))
    model = replace(WATCHED, pack_ah=pack_ah)
    ledger, _ = booked(pack(30), ledger=ledger, seen=seen, model=model)
    assert ledger.counted_soc == now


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


@pytest.mark.parametrize(("max_mv", "seconds"), [(3570, 90), (3500, 0)])
def test_time_in_the_bleed_window_is_counted(max_mv, seconds):
    ledger, _ = booked(*(pack(at, max_mv, 1.2, min_mv=3450) for at in (0, 90)))
    assert ledger.bleed.window_h * 3600 == pytest.approx(seconds)


def test_clearing_the_evidence_drops_the_imbalance_and_the_suspect():
    ledger = Ledger(counted_soc=70, fit=SIX, cells=weak(3, 15))
    assert ledger.without_evidence() == Ledger(counted_soc=70)


def test_a_new_pack_in_the_slot_does_not_inherit_the_old_ones_evidence():
    old, seen = booked(pack(current=-50, cycles=200), ledger=Ledger(fit=SIX))
    new = pack(5000, soc=50, cycles=0)
    ledger, now = booked(new, ledger=old, seen=seen)
    assert (ledger, now) == booked(new) and now.recorder is not seen.recorder
