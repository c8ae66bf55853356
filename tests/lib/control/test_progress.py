"""What a run counts and keeps, to tell whether it gets anywhere."""

import pytest

from custom_components.marstek_balance.lib.control.balance.progress import (
    count,
    note_imbalances,
    note_packs,
    stalled,
)
from custom_components.marstek_balance.lib.control.balance.record import Tally
from custom_components.marstek_balance.lib.health.checkup import Checkup
from custom_components.marstek_balance.lib.venus.models import VENUS_A, VENUS_E3
from tests.support.samples import HOUR, poll

from .test_phases import working


@pytest.mark.parametrize(
    ("model", "power_w", "current", "max_mv", "seconds"),
    [
        (VENUS_E3, 95, 1.2, 3500, 2),
        (VENUS_E3, 95, 1.2, 3501, 0),
        (VENUS_A, 95, 1.2, 3399, 2),
        (VENUS_A, 95, 1.2, 3400, 0),
        # A charge that is refused, and a discharge.
        (VENUS_E3, 95, 0, 3500, 0),
        (VENUS_E3, -800, -15, 3500, 0),
    ],
)
def test_time_under_the_window_is_that_of_a_charge_too_low_to_bleed(
    model, power_w, current, max_mv, seconds
):
    inputs = poll(0, max_mv, current, model=model)
    work = working(power_w=power_w)
    for gap_s in (0.5, 1.5):
        work = count(work, inputs.snapshot.active, inputs, gap_s)
    assert work.stage.under_window_s == seconds


def test_the_imbalance_of_each_pack_is_kept_as_first_known():
    work = working()
    for estimates in ({1: 8}, {1: 7}, {1: 6, 2: 3}, {}):
        work = note_imbalances(work, poll(checkup=Checkup(imbalances=estimates)))
    assert work.run.imbalances == {1: 8, 2: 3}


def test_the_imbalances_are_forgotten_when_a_pack_comes_or_goes():
    assert note_packs(working(installed=2, imbalances={1: 8}), 1).run.imbalances == {}


@pytest.mark.parametrize(("hours", "overdue"), [(399.9, False), (400, True)])
def test_a_run_has_time_to_bleed_one_and_a_half_times_all_imbalances(hours, overdue):
    run = working(tally=Tally(999 * HOUR, hours * HOUR), imbalances={1: 5, 2: 3}).run
    # 12 % of 50 Ah, at the weakest bleed current of 15 mA.
    assert stalled(run, 50) is overdue
