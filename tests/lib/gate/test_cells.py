"""Which cells the gate believes, and which packs it makes of them."""

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Stops
from custom_components.marstek_balance.lib.battery.source import SourceProfile
from custom_components.marstek_balance.lib.gate.setup import Shape

from .bms import Bms, alarms, complaints

PERIODS = [1, 10, 60]


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("period_s", PERIODS)
def test_a_single_wild_cell_moves_nothing(shape, period_s):
    bms = Bms.running(shape, period_s)
    for wild_mv in (0, 200, 1200, 2400, 2820, 3100, 3560, 3700, 3850, 4500, 65535):
        for result in [bms.report({5: wild_mv})] + [bms.report() for _ in range(2)]:
            (pack,) = result.packs
            assert 3320 <= pack.min_mv <= pack.max_mv <= 3323, wild_mv
            assert (result.objections, result.alarms, pack.reliable) == (
                (),
                set(),
                True,
            )


def test_cells_that_are_held_back_grow_old():
    bms = Bms.running()
    (pack,) = bms.report({5: 4500}, current=36).packs
    assert (round(pack.age_s), pack.repeated) == (20, True)
    assert pack.unseen_percent == pytest.approx(0.1)


@pytest.mark.parametrize("period_s", PERIODS)
def test_a_frame_in_which_all_cells_leap_awaits_a_second(period_s):
    bms = Bms.running(period_s=period_s)
    assert bms.report(level=2600, current=9).packs[0].min_mv > 3300
    assert bms.report(level=2600, current=8).packs[0].max_mv < 2700


def test_a_cell_that_climbs_the_knee_is_never_held_back():
    bms = Bms.running(period_s=30, usual={"level": 3400, "current": 30})
    for lead_mv in (15, 35, 70, 140, 260):
        (pack,) = bms.report({3: 3400 + lead_mv}, level=3400, current=30).packs
        assert (pack.max_mv, pack.reliable) == (3400 + lead_mv, True)


@pytest.mark.parametrize(
    ("mv", "level", "trouble", "stops"),
    [
        (200, 3320, "stray_cell", Stops.BOTH),
        (2700, 3320, "stray_cell", Stops.BOTH),
        (2700, 3200, "stray_cell", Stops.DISCHARGE),
        (3700, 3320, "stray_cell", Stops.CHARGE),
        (3850, 3320, "stray_cell", Stops.CHARGE),
        (4500, 3320, "impossible_values", Stops.BOTH),
        (0, 3320, "entity_unavailable", Stops.BOTH),
    ],
)
def test_a_wild_cell_that_lasts_is_named_until_it_is_back(mv, level, trouble, stops):
    bms = Bms.running(usual={"level": level})
    assert complaints(bms.hold(40, {7: mv}, level=level)) == [
        (trouble, "cell_7", stops)
    ]
    assert complaints(bms.hold(600, {7: mv}, level=level))
    back = bms.hold(30, level=level)
    assert (complaints(back), back.packs[0].reliable) == ([], True)


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("cell", [7, 16])
@pytest.mark.parametrize("period_s", PERIODS)
def test_a_collapsed_cell_is_an_alarm(shape, cell, period_s):
    found = Bms.running(shape, period_s).hold(180, {cell: 200})
    assert alarms(found) == {("collapsed_cell", 0)}
    assert (found.packs[0].min_mv, found.packs[0].cell_count) == (200, 16)


def test_one_report_of_a_slow_source_is_no_collapse():
    bms = Bms.running(Shape.LIST, 600)
    once = bms.report({7: 200})
    assert (alarms(once), once.flagged_against(Stops.CHARGE)) == (set(), True)
    assert alarms(bms.report({7: 200})) == {("collapsed_cell", 0)}


@pytest.mark.parametrize(
    ("cell", "mv", "told"),
    [(7, 200, None), (7, 2280, None), (16, 200, 16), (16, 200, None)],
)
def test_a_cell_that_has_collapsed_before_the_start_is_found(cell, mv, told):
    found = Bms(slots=20, cell_count=told).hold(120, {cell: mv})
    assert (alarms(found), found.model.cells) == ({("collapsed_cell", 0)}, 16)


@pytest.mark.parametrize("told", [None, 16, 15])
def test_only_the_count_excuses_a_slot_at_0_v_between_cells(told):
    found = Bms(cell_count=told).report({7: 0})
    gap = [("values_disagree", "cell_7", Stops.BOTH)]
    assert complaints(found) == ([] if told == 15 else gap)
    assert found.model.knows_cells is (told == 15)


def test_cells_in_steps_of_10_mv_are_not_taken_for_a_slow_source():
    bms = Bms(Shape.EXTREMES, 600)
    for mv in range(3340, 3280, -10):
        found = bms.report(dict.fromkeys(range(1, 17), mv), current=-mv / 1000)
    assert found.packs[0].period_s == 60


def test_a_pack_that_takes_all_the_charge_leaves_the_other_not_cut_off():
    bms, idle = Bms(Shape.LIST, cell_count=16), dict.fromkeys(range(17, 33), 3280)
    assert alarms(bms.hold(1200, idle, count=32, level=3390, current=35)) == set()


@pytest.mark.parametrize("shape", Shape)
def test_neighbours_that_a_balancer_throws_are_no_evidence(shape):
    top = {"level": 3450, "current": 2}
    bms = Bms.running(shape, usual=top)
    for throw_mv in (50, 60, 150, 140, 90, 90, -70, -70, 55, 55):
        found = bms.report({4: 3450 + throw_mv, 5: 3450 - throw_mv}, **top)
        assert found.packs[0].delta_mv < 10 or not found.packs[0].reliable
        assert complaints(found) == []
    assert bms.hold(20, **top).packs[0].reliable


@pytest.mark.parametrize(("balancer", "reliable"), [("off", True), ("on", False)])
def test_a_jump_under_a_working_balancer_is_no_evidence(balancer, reliable):
    bms = Bms.running(balancer_entity="balancer")
    (pack,) = bms.hold(20, {4: 3420}, balancer=balancer).packs
    assert (pack.max_mv, pack.reliable) == (3420, reliable)


def test_two_wild_frames_in_a_row_prove_nothing_of_a_restless_cell():
    bms = Bms.running()
    for _ in range(3):
        bms.report({4: 3420})
        bms.report()
    assert not bms.hold(20, {4: 3420}).packs[0].reliable


def test_a_limit_sees_the_knee_although_another_cell_is_stuck():
    bms = Bms.running()
    for level in range(3330, 3500, 10):
        (pack,) = bms.report({1: 3320}, level=level).packs
    assert (pack.max_mv > 3490, pack.reliable) == (True, False)


@pytest.mark.parametrize("shape", [Shape.LIST, Shape.CELLS])
def test_parallel_packs_in_one_group_are_told_apart(shape):
    lower = dict.fromkeys(range(17, 33), 3310)
    found = Bms(shape, slots=32, cell_count=16).report(lower, count=32)
    assert [(p.number, p.delta_mv, p.current) for p in found.packs] == [
        (1, 2, 5),
        (2, 0, 5),
    ]
    assert (found.model.cells, found.model.pack_ah, found.battery_w) == (16, 50, 531)


@pytest.mark.parametrize(
    ("count", "told", "known", "troubles"),
    [
        (16, None, True, []),
        (32, None, False, []),
        (32, 32, True, []),
        (15, 16, False, ["values_disagree"]),
    ],
)
def test_the_cells_in_series_are_known_or_not(count, told, known, troubles):
    found = Bms(Shape.LIST, cell_count=told).report(count=count)
    assert found.model.knows_cells is known
    assert [each.reason for each in found.objections] == troubles


def test_a_list_that_is_short_for_one_report_loses_no_cell():
    bms = Bms.running(Shape.LIST)
    assert bms.report(count=8).packs[0].cell_count == 16
    assert complaints(bms.hold(40, count=8)) == [
        ("entity_unavailable", "list", Stops.NOTHING)
    ]


def test_more_cells_are_watched_soon_and_counted_late():
    bms = Bms.running(slots=20)
    assert bms.report(count=17).packs[0].cell_count == 16
    soon = bms.hold(40, count=17)
    assert (soon.packs[0].cell_count, soon.model.cells) == (17, 16)
    assert bms.hold(900, count=17).model.cells == 17


def test_too_long_a_list_is_refused_at_once():
    result = Bms.running(Shape.LIST).report(count=100_000)
    assert complaints(result) == [("too_many_values", "list", Stops.NOTHING)]


def test_a_pack_that_stays_low_beside_a_full_one_is_cut_off():
    bms, low = Bms(Shape.LIST, cell_count=16), dict.fromkeys(range(17, 33), 3240)
    assert alarms(bms.hold(500, low, count=32, level=3420)) == set()
    assert alarms(bms.hold(200, low, count=32, level=3420)) == {("pack_cut_off", 2)}
    assert alarms(bms.hold(200, low, count=32, level=3300, current=0)) == {
        ("pack_cut_off", 2)
    }
    assert alarms(bms.hold(200, low, count=32, level=3250, current=0)) == set()


@pytest.mark.parametrize(
    ("levels", "lfp"),
    [
        ([2300], False),
        ([2500, 2760], False),
        ([3650], False),
        ([3650, 3500], False),
        ([3300, 3900], False),
        ([3450], True),
        ([3300, 3700], True),
        ([3300, 2600], True),
        ([3640, 3350], True),
    ],
)
def test_other_chemistries_are_named(levels, lfp):
    profile = SourceProfile()
    for level in levels:
        # What was learnt outlasts a restart.
        result = Bms(profile=profile).report(level=level)
    assert [each[0] for each in complaints(result)] == ([] if lfp else ["not_lfp"])


@pytest.mark.parametrize(
    ("before", "level", "amperes", "late"),
    [
        (3320, 3320, (-10, -14), False),
        (3320, 3320, (-10, -16), True),
        (3190, 3190, (-20, -20), True),
        (3360, 3360, (20, 20), False),
        (3500, 3360, (20, 20), True),
    ],
)
def test_still_cells_are_late_once_the_flow_must_have_moved_them(
    before, level, amperes, late
):
    def still(mv):
        return dict.fromkeys(range(1, 17), mv)

    bms = Bms.running(usual={"level": before, "current": 0})
    bms.hold(20, level=level, current=0)
    bms.hold(20, level=level, current=amperes[0])
    bms.report(still(level + 3), current=amperes[0])
    (pack,) = bms.hold(90, still(level + 3), current=amperes[1]).packs
    assert bool(pack.overdue_s) is late


@pytest.mark.parametrize(("step_mv", "period_s"), [(3, 60), (1, 2)])
def test_a_source_that_slows_down_is_told_from_cells_that_creep(step_mv, period_s):
    bms = Bms.running(period_s=2)
    bms.period_s = 60
    for n in range(1, 7):
        found = bms.report(dict.fromkeys(range(1, 17), 3320 + step_mv * n))
    assert found.packs[0].period_s == period_s
