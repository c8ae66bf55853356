"""The second battery model, its BMS and its inverter."""

from dataclasses import replace

import pytest

from simulator.site import DAY_S, Setting, Site, draw_day, ideal_intake_ah
from simulator.site.inverter import InverterSpec
from simulator.site.troubles import Fault, Trouble
from simulator.site.weather import MINUTES, Weather


def steady(surplus_c, *, soc=90, celsius=25, limits=(999, 999, 9), seed=1, **inverter):
    """Return a site in weather that never changes. The voltage limit is a cell's."""
    day = replace(
        draw_day(seed),
        start_soc=soc,
        weather=Weather([surplus_c] * MINUTES, [celsius] * MINUTES),
        inverter=InverterSpec(**inverter),
    )
    values = (*limits[:2], limits[2] * day.pack.cells)
    return Site(day, dict(zip(Setting, values, strict=True)))


def after(site, seconds):
    site.advance_to(site.now + seconds)
    return site.pack.current_a


def test_a_seed_gives_one_day_that_starts_within_bounds():
    assert draw_day(7) == draw_day(7) != draw_day(8)
    days = [draw_day(seed) for seed in range(40)]
    assert 10 < sum(day.ordinary for day in days) < 30
    for day in days:
        volts, celsius = (
            Site(day, dict.fromkeys(Setting, 0)).pack.volts,
            day.weather.celsius,
        )
        assert min(volts) >= 2.9 and max(volts) <= 3.45 and 4 <= day.pack.cells <= 32
        coldest, warmest = (10, 35) if day.ordinary else (-10, 50)
        assert coldest <= min(celsius) and max(celsius) <= warmest
        assert bool(day.bms.troubles) != day.ordinary


def test_nothing_but_the_limits_protects_the_cells():
    after(charged := steady(0.3, celsius=-1), 1500)
    after(drained := steady(-0.3, soc=12), 1500)
    assert charged.tally.highest_v > 3.8 and drained.tally.lowest_v < 2.4
    amperes = 0.3 * charged.day.pack.capacity_ah
    assert charged.tally.frozen_charge_ah == pytest.approx(amperes * 1500 / 3600)


def test_cold_cells_read_higher_under_charge():
    after(cold := steady(0.3, soc=50, celsius=0), 300)
    after(warm := steady(0.3, soc=50), 300)
    assert max(cold.pack.volts) > max(warm.pack.volts) + 0.03


@pytest.mark.parametrize("seed", range(5))
def test_the_voltage_limit_holds_the_pack_whatever_the_step(seed):
    coarse, fine = (steady(0.3, limits=(999, 999, 3.4), seed=seed) for _ in range(2))
    after(coarse, 7200)
    for _ in range(7200):
        after(fine, 1)
    assert fine.pack.mean(fine.pack.volts) == pytest.approx(3.4, abs=0.002)
    assert coarse.tally.highest_v == pytest.approx(fine.tally.highest_v, abs=0.005)


def test_an_inverter_lags_and_overshoots():
    site = steady(0.5, soc=50, limits=(10, 999, 9), lag_s=10, extra_a=0.5)
    site.write(Setting.CHARGE_A, 0)
    assert [after(site, 9), after(site, 2)] == [10.5, 0.5]


@pytest.mark.parametrize(
    ("ignores", "limits", "charges"),
    [
        (Setting.CHARGE_A, (0, 9, 9), True),
        (Setting.CHARGE_A, (0, 9, 3), False),
        (Setting.CHARGE_V, (9, 9, 3), True),
        (Setting.CHARGE_V, (0, 9, 3), False),
    ],
)
def test_an_inverter_obeys_at_least_one_limit(ignores, limits, charges):
    site = steady(0.2, limits=limits, ignores=ignores, extra_a=0.5)
    assert (after(site, 60) > 0) == charges


def test_a_forced_discharge_keeps_to_the_discharge_limit():
    site = steady(0.1, soc=100.2, limits=(9, 5, 3.35), seed=0, pulls_down=True)
    site.write(Setting.CHARGE_V, 3.2 * site.day.pack.cells)
    assert after(site, 60) == -5
    assert site.tally.intake_ah < 0 and site.tally.forced_c == 0


def test_the_bms_drops_out_freezes_and_reports_a_wild_value_once():
    troubles = (
        Trouble(50, 70, Fault.DROPOUT),
        Trouble(150, 190, Fault.ALL_STALE),
        Trouble(200, 200, Fault.WILD_CELL, 65535),
    )
    day = steady(0.3).day
    day = replace(day, bms=replace(day.bms, troubles=troubles))
    site, reports = Site(day, dict.fromkeys(Setting, 999)), []
    for _ in range(5):
        after(site, 60)
        reports.append(site.report())
    dropped, live, frozen, wild, sound = reports
    assert dropped is None and frozen == live != sound
    assert max(wild.cells_mv) == 65535
    assert max(sound.cells_mv) == pytest.approx(1000 * max(site.pack.volts), abs=5)


def test_the_ideal_controller_fills_the_pack_unless_it_is_frozen():
    day = steady(0.2, soc=50).day
    assert ideal_intake_ah(day) / day.pack.capacity_ah == pytest.approx(
        0.497, abs=0.005
    )
    assert ideal_intake_ah(steady(0.2, soc=50, celsius=-1).day) == 0


def test_a_pack_that_is_cut_off_stays_as_it_is_for_a_day():
    site = Site(day := draw_day(3), dict.fromkeys(Setting, 0))
    site.advance_to(DAY_S)
    assert site.pack.soc == day.start_soc
