"""Cells, BMS and pack rotation."""

from itertools import pairwise

import pytest

from simulator import CURVES, Firmware, Venus, profiles

from .bench import command, run_until, signed, word

HOUR = 3600
DAY = 24 * HOUR


def charged(model: str = "e_v3", watts: int = 500, **options) -> Venus:
    venus = Venus(model, **{"soc": 98.9, **options})
    command(venus, watts)
    run_until(venus, lambda: venus.packs[0].full)
    venus.advance(2)
    return venus


@pytest.mark.parametrize("name", CURVES)
def test_rest_voltage_rises_strictly_and_has_both_knees(name: str) -> None:
    rest = [CURVES[name].rest_mv(tenth / 10) for tenth in range(1006)]
    assert all(low < high for low, high in pairwise(rest))
    assert rest[0] < 2800 < 3250 < rest[300] < rest[900] < 3360 < 3450 < rest[1000]


@pytest.mark.parametrize("name", CURVES)
def test_95_w_climbs_the_knee_steadily_to_100_percent(name: str) -> None:
    venus = Venus("e_v3", soc=99, curve=CURVES[name])
    pack, trace = venus.packs[0], []
    command(venus, 95)
    run_until(venus, lambda: trace.append(pack.max_mv) or pack.full)
    assert trace == sorted(trace)
    assert pack.current_a == pytest.approx(1.2, abs=0.05)
    assert pack.true_soc == pytest.approx(100, abs=0.02)


def test_full_power_leaves_only_seconds_in_the_knee() -> None:
    venus = Venus("e_v3", soc=95)
    pack = venus.packs[0]
    command(venus, 2500)
    run_until(venus, lambda: pack.max_mv >= 3480)
    assert 15 < run_until(venus, lambda: pack.full) < 60


def test_a_small_discharge_leaves_the_knee_in_minutes() -> None:
    venus = Venus("e_v3", soc=99.5)
    pack = venus.packs[0]
    command(venus, 95)
    run_until(venus, lambda: pack.max_mv >= 3580)
    command(venus, -25)
    assert 20 < run_until(venus, lambda: pack.max_mv <= 3490) < 300


def test_default_imbalance_shows_at_the_top_and_hides_on_the_plateau() -> None:
    venus = charged("d", soc=96)
    venus.advance(60)
    assert 100 < word(venus, 37007) - word(venus, 37008) < 125
    highest, lowest = Venus("d").read(37007, 2)
    assert highest - lowest <= 4


def test_long_steps_end_where_short_ones_do() -> None:
    short, long = charged(watts=2500, soc=90), Venus("e_v3", soc=90)
    command(long, 2500)
    long.advance(HOUR)
    assert long.packs[0].true_soc == pytest.approx(short.packs[0].true_soc, abs=0.02)
    assert long.stats.peak_cell_mv < 3610


def test_lockout_holds_until_soc_has_fallen() -> None:
    venus = charged(firmware=Firmware(lockout_release_soc=97))
    pack = venus.packs[0]
    assert [word(venus, a) for a in (32104, 35111, 35100, 30006)] == [100, 0, 1, 0]
    command(venus, -2000)
    run_until(venus, lambda: not pack.full)
    assert pack.reported_soc == pytest.approx(97, abs=0.05)


def test_a_bms_can_stop_short_without_a_sign() -> None:
    firmware = Firmware(cutoff_mv=3560, soc_at_cutoff=96, cutoff_zeroes_limit=False)
    venus = charged(firmware=firmware)
    venus.advance(HOUR)
    assert [word(venus, a) for a in (32104, 35111, 35100, 30006)] == [96, 500, 1, 0]


def test_a_balanced_g2_stops_on_total_voltage() -> None:
    assert charged("e_v2", imbalance=0).stats.peak_cell_mv == pytest.approx(3569, abs=2)


def test_over_voltage_trip_clears_only_after_a_real_discharge() -> None:
    venus = Venus("e_v3", soc=99, firmware=Firmware(cutoff_mv=3800))
    command(venus, 2500)
    venus.advance(HOUR)
    assert (word(venus, 34007), venus.ac_w) == (2, 0)
    command(venus, -1000)
    venus.advance(600)
    assert word(venus, 34007) == 0


def test_an_empty_cell_ends_a_discharge_that_soc_would_allow() -> None:
    venus = Venus("e_v3", soc=5)
    venus.packs[0].reported_soc = 50
    command(venus, -1000)
    venus.advance(HOUR)
    assert (venus.ac_w, word(venus, 32104)) == (0, 0)


@pytest.mark.parametrize(
    ("model", "watts", "bleeds"),
    [("e_v3", 95, True), ("d", 80, False), ("d", 200, True), ("a", 200, True)],
)
def test_bleeding_needs_one_amp(model: str, watts: int, bleeds: bool) -> None:
    pack = charged(model, watts, imbalance=2).packs[0]
    bled_ah = max(cell.bled_ah for cell in pack.cells)
    assert bool(pack.bleeding_s) == bleeds
    assert pack.excess_ah == pytest.approx(pack.cells[0].capacity_ah * 0.02 - bled_ah)


@pytest.mark.parametrize("at_rest", [False, True])
def test_bleeding_at_rest_is_a_parameter(at_rest: bool) -> None:
    venus = charged(watts=95, firmware=Firmware(bleeds_at_rest=at_rest))
    before = venus.packs[0].bleeding_s
    venus.advance(600)
    assert (venus.packs[0].bleeding_s > before) == at_rest


def test_e3_soc_slides_at_low_power_until_a_cutoff() -> None:
    venus = Venus("e_v3", soc=95)
    pack = venus.packs[0]
    for _ in range(72):
        for watts in (95, -42):
            command(venus, watts)
            venus.advance(HOUR / 2)
    assert pack.true_soc - pack.reported_soc > 20
    command(venus, 2500)
    venus.advance(HOUR)
    assert pack.reported_soc == 100


def test_packs_fill_one_after_another_with_a_gap() -> None:
    venus = Venus("d", packs=2, soc=[98, 90])
    command(venus, 2200)
    run_until(venus, lambda: venus.packs[0].full)
    venus.advance(2)
    assert (venus.ac_w, word(venus, 35111), word(venus, 35100)) == (0, 0, 1)
    assert 15 <= run_until(venus, lambda: venus.ac_w) <= 30
    run_until(venus, lambda: word(venus, 34105) > 3510)
    assert word(venus, 32111) == 2
    assert word(venus, 37007) == word(venus, 34005) < 3500


@pytest.mark.parametrize(("watts", "active"), [(1000, 2), (80, 1)])
def test_rotation_at_a_ten_percent_step_needs_current(watts: int, active: int) -> None:
    venus = Venus("d", packs=3, soc=[59.8, 40, 40])
    command(venus, watts)
    venus.advance(900 if active == 1 else 120)
    assert venus.packs[0].reported_soc >= 60
    assert venus.active_pack == active


def test_adding_a_pack_can_renumber_the_others() -> None:
    venus = Venus("a", soc=70)
    venus.add_pack(30, number=1)
    assert [word(venus, a) for a in (32109, 32111, 34002, 34102)] == [2, 2, 300, 700]
    venus.remove_pack()
    assert venus.read(34100, 34) == [0] * 34


def test_pv_ignores_the_setpoint_and_the_battery_power_register() -> None:
    venus = Venus("d")
    venus.pv_w = 800
    command(venus, 0)
    venus.advance(10)
    assert venus.packs[0].current_a == pytest.approx(15, abs=0.3)
    assert (signed(venus, 30001), sum(venus.read(30037, 4))) == (-12, 8000)


def test_a_sunny_day_fills_the_battery_and_covers_the_evening() -> None:
    venus = Venus("e_v3", soc=30)
    venus.sun_w, venus.house_w = profiles.sun(clouds=0.2), profiles.house()
    venus.advance(DAY)
    assert venus.stats.peak_cell_mv >= 3600
    assert (venus.ac_w, venus.grid_w) == (-200, 0)


def test_a_change_does_not_reach_into_the_past() -> None:
    now = [1000.0]
    venus = Venus("e_v3", clock=lambda: now[0])
    now[0] += HOUR
    venus.house_w = 1000
    now[0] += HOUR
    assert venus.stats.ac_out_wh == pytest.approx(1000, abs=1)
