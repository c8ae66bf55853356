from dataclasses import replace

import pytest

from custom_components.marstek_balance.battery.model import Model
from custom_components.marstek_balance.care.derating import Derating, Direction, derate
from custom_components.marstek_balance.care.inverter import (
    Charger,
    Stage,
    cell_limit_mv,
    current_limit_a,
    follow_charge,
    may_have_run_away,
)
from tests.support.samples import DAY, HOUR, NOON, after, pack, poll

WATCHED = Model(key="lfp", name="LFP", cells=16, pack_ah=200, polled=False)
RATED = {"model": WATCHED, "max_charge_current": 100, "max_discharge_current": 120}
BULK, RESET, FLOAT = (Charger(stage=stage, reset_at=NOON) for stage in Stage)
QUARTER = 15 * 60


def rated(*args, **values):
    return poll(*args, **RATED | values)


def followed(charger, *polls):
    for inputs in polls:
        charger = follow_charge(charger, inputs)
    return charger


def with_cells(max_mv, mean_mv, **values):
    """Return the values of a pack of four single cells."""
    others_mv = round((4 * mean_mv - max_mv) / 3)
    return {
        "max_mv": max_mv,
        "min_mv": others_mv,
        "cells_mv": (max_mv, others_mv, others_mv, others_mv),
        "cell_count": 4,
        "voltage": mean_mv * 4 / 1000,
    } | values


def amperes(inputs):
    derating = derate(Derating(), inputs)
    return tuple(
        current_limit_a(derating, inputs.snapshot, inputs.settings, direction)
        for direction in (Direction.CHARGE, Direction.DISCHARGE)
    )


def test_the_first_poll_begins_in_bulk_and_starts_the_days_to_the_soc_reset():
    assert followed(None, rated(7)) == Charger(stage=Stage.BULK, reset_at=after(7))


def test_without_a_rated_current_there_is_no_stage():
    assert followed(FLOAT, rated(max_charge_current=None)) is None


def test_impossible_cells_leave_the_stage_and_its_time_alone():
    at_top = replace(BULK, at_top_since=NOON)
    assert followed(at_top, rated(9, min_mv=0)) == at_top
    assert followed(None, rated(9, min_mv=0)) is None


@pytest.mark.parametrize(("charger", "top_mv"), [(BULK, 3435), (RESET, 3535)])
def test_the_top_is_within_15_mv_of_the_stage_at_a_twentieth_of_c(charger, top_mv):
    def since(max_mv, current):
        return followed(charger, rated(5, max_mv, current)).at_top_since

    assert since(top_mv, 10) == after(5)
    assert since(top_mv - 1, 10) is since(top_mv, 10.1) is None


@pytest.mark.parametrize("other", [pack(0, 3434), pack(0, 3450, 10.1)])
def test_every_pack_must_be_at_the_top(other):
    assert followed(BULK, rated(0, 3450, others=[other])) == BULK


@pytest.mark.parametrize(
    ("deltas_mv", "seconds"),
    [((10, 10), QUARTER), ((11, 10), 2 * HOUR), ((10, 11), 2 * HOUR)],
)
def test_bulk_ends_after_two_hours_at_the_top_or_15_minutes_if_level(
    deltas_mv, seconds
):
    def at_top(at):
        packs = tuple(pack(at, 3450, min_mv=3450 - mv) for mv in deltas_mv)
        return rated(at, packs=packs)

    assert followed(BULK, at_top(0), at_top(seconds - 1)).stage is Stage.BULK
    assert followed(BULK, at_top(0), at_top(1), at_top(seconds)) == FLOAT


def test_leaving_the_top_starts_its_time_anew():
    polls = (rated(0, 3450), rated(9, 3400), rated(2 * HOUR, 3450))
    assert followed(BULK, *polls) == replace(BULK, at_top_since=after(2 * HOUR))


def test_the_soc_reset_ends_after_15_minutes_whatever_the_delta_and_is_noted():
    def held_for(seconds):
        return followed(RESET, rated(0, 3550), rated(seconds, 3550))

    assert held_for(QUARTER - 1).stage is Stage.SOC_RESET
    assert held_for(QUARTER) == Charger(stage=Stage.FLOAT, reset_at=after(QUARTER))


def test_float_ends_under_the_chosen_soc():
    found = [followed(FLOAT, rated(soc=soc, bulk_below_soc=70)) for soc in (70, 69.9)]
    assert found == [FLOAT, BULK]


def test_without_a_soc_float_ends_once_a_pack_is_under_3270_mv_a_cell():
    def beside_a_high_pack(**values):
        return followed(FLOAT, rated(soc=None, others=[pack(number=2)], **values))

    assert beside_a_high_pack(max_mv=3300, min_mv=3270) == FLOAT
    assert beside_a_high_pack(max_mv=3300, min_mv=3269) == BULK
    assert beside_a_high_pack(**with_cells(3301, 3271)) == FLOAT
    assert beside_a_high_pack(**with_cells(3299, 3269)) == BULK


@pytest.mark.parametrize(
    ("resync_days", "at", "expected"),
    [(3, 3 * DAY - 1, BULK), (3, 3 * DAY, RESET), (0, 99 * DAY, BULK)],
)
def test_a_soc_reset_that_is_due_replaces_the_next_bulk(resync_days, at, expected):
    assert followed(FLOAT, rated(at, soc=50, resync_days=resync_days)) == expected


def test_each_stage_has_its_voltage():
    limits = [cell_limit_mv(charger, (pack(),)) for charger in (BULK, RESET, FLOAT)]
    assert limits == [3450, 3550, 3375]


@pytest.mark.parametrize(
    ("max_mv", "mean_mv", "limit_mv"),
    [
        (3470, 3425, 3450),
        (3471, 3425, 3424.75),
        (3510, 3425, 3415),
        # Never over the stage, and never under float.
        (3474, 3460, 3450),
        (3590, 3400, 3375),
    ],
)
def test_what_a_cell_is_over_20_mv_ahead_comes_off_the_packs_voltage(
    max_mv, mean_mv, limit_mv
):
    packs = (pack(), pack(**with_cells(max_mv, mean_mv)))
    assert cell_limit_mv(BULK, packs) == pytest.approx(limit_mv)


def test_of_the_extremes_alone_the_lowest_cell_stands_for_the_pack():
    assert cell_limit_mv(BULK, (pack(0, 3502, min_mv=3420),)) == 3418


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("extremes_mv", "coarse", "percent"),
    [
        ((3400, 3380), False, 1),
        ((3120, 3100), True, 1),
        ((3399, 3380), False, 2.5),
        ((3360, 3340), False, 2.5),
        ((3220, 3200), False, 2.5),
        ((3120, 3101), False, 2.5),
        ((3360, 3340), True, 8),
    ],
)
def test_less_charge_may_move_unseen_the_nearer_the_cells_are_to_a_knee(
    extremes_mv, coarse, percent, sign
):
    def ran_away(unseen):
        max_mv, min_mv = extremes_mv
        cells = pack(0, max_mv, min_mv=min_mv, unseen_percent=sign * unseen)
        return may_have_run_away(cells, replace(WATCHED, coarse=coarse))

    assert not ran_away(percent)
    assert ran_away(percent + 0.01)


def test_in_the_middle_of_the_plateau_any_charge_may_move_unseen():
    assert not may_have_run_away(pack(0, 3359, min_mv=3201, unseen_percent=50), WATCHED)


def test_without_a_curve_the_currents_are_the_ratings():
    assert amperes(rated(temperature_curves=False)) == (100, 120)
    assert amperes(rated(max_discharge_current=None)) == (100, 0)


def test_the_strictest_curve_lowers_the_current_to_a_tenth_of_an_ampere():
    curves = {"voltage_curves": True, "soc_curves": True}
    assert amperes(rated(0, 3450, soc=99, **curves)) == (8.3, 120)
    assert amperes(rated(0, 3100, soc=19, **curves)) == (100, 30)


def test_a_curve_that_is_joined_by_lines_lowers_the_current_along_them():
    assert amperes(rated(soc=93, soc_curves=True, linear_curves=True)) == (37.5, 120)


def test_no_charge_current_is_allowed_with_any_cell_at_3580_mv():
    found = [amperes(rated(others=[pack(0, mv)])) for mv in (3579, 3580)]
    assert found == [(100, 120), (0, 120)]
