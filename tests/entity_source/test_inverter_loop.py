"""What has gone wrong for owners, with a simulated inverter in the loop."""

from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.control.charger.stages import (
    Charger,
    ChargeStage,
)
from custom_components.marstek_balance.lib.gate.frames import LONGEST_PAUSE_S
from simulator.site import DAY_S, Day, Setting, Shape
from simulator.site.bms import BmsSpec
from simulator.site.chemistry import MAKES
from simulator.site.inverter import InverterSpec
from simulator.site.pack import Kind, PackSpec
from simulator.site.troubles import Fault, Trouble
from simulator.site.weather import MINUTES, Weather
from tests.support import installation
from tests.support.clock import START
from tests.support.closed_loop import play
from tests.support.watcher import Watcher

HOUR = 3600
STEEPEST, USUAL = MAKES[0], MAKES[2]
IGNORED = [None, Setting.CHARGE_A, Setting.CHARGE_V]
LONG_AGO = START - timedelta(days=8)


def day_of(
    *,
    ahead=0.0,
    cells=16,
    make=USUAL,
    soc=95,
    surplus=lambda minute: 0.2,
    celsius=25,
    period_s=20,
    soc_error=0,
    troubles=(),
    **inverter,
):
    """Return a day of a 100 Ah pack, one of whose cells is ahead."""
    return Day(
        seed=0,
        ordinary=not troubles,
        pack=PackSpec(
            make=make,
            capacity_ah=100,
            kinds=(Kind(1, 0, 1, 1), Kind(cells - 1, ahead, 1, 1)),
            resistance_ohm_ah=0.06,
            relaxation_v=0.025,
            relaxation_s=200,
            surface_lead=0.15,
        ),
        start_soc=soc,
        max_charge_a=100,
        max_discharge_a=100,
        bms=BmsSpec(
            shape=Shape.CELLS,
            period_s=period_s,
            noisy=True,
            soc_error=soc_error,
            probe_error_c=0,
            troubles=troubles,
            seed=1,
        ),
        inverter=InverterSpec(**{"lag_s": 10} | inverter),
        weather=Weather([*map(surplus, range(MINUTES))], [celsius] * MINUTES),
    )


class Played:
    """Some hours of a day, with the stages that were shown."""

    def __init__(self, day, hours, charger=None, **options):
        options = installation.options(day) | options
        self.watcher = Watcher(installation.layout(day), options, charger)
        self.stages, self.pack_v = [], 0
        self.outcome = play(day, self._note, watcher=self.watcher, until_s=hours * HOUR)

    def _note(self, site, limits, settings):
        pack = site.pack
        self.pack_v = max(self.pack_v, pack.mean(pack.volts) * pack.spec.cells)
        if limits and (stage := (limits.stage, limits.ended_by)) not in self.stages:
            self.stages.append(stage)


@pytest.mark.parametrize("extra_v", [0, 0.1])
def test_the_voltage_holds_a_cell_that_is_ahead_against_half_an_ampere(extra_v):
    played = Played(day_of(ahead=4, extra_a=0.5, extra_v=extra_v), 3)
    assert 3.45 < played.outcome.highest_v < 3.65
    assert played.watcher.limits.charge_v < 54


@pytest.mark.parametrize("ignores", IGNORED)
@pytest.mark.parametrize("soc_error", [0, None])
def test_a_report_each_minute_is_enough_for_50_a_of_sun(ignores, soc_error):
    day = day_of(
        ahead=3,
        make=STEEPEST,
        soc=78,
        surplus=lambda minute: 0.5,
        period_s=60,
        soc_error=soc_error,
        ignores=ignores,
    )
    outcome = Played(day, 4).outcome
    assert 3.42 < outcome.highest_v < 3.65
    assert outcome.most_writes <= 24


@pytest.mark.parametrize("ahead", [0, 0.3, 3])
def test_a_short_load_now_and_then_does_not_keep_a_full_pack_from_float(ahead):
    day = day_of(
        ahead=ahead, soc=99, surplus=lambda minute: -0.2 if minute % 90 > 87 else 0.2
    )
    assert Played(day, 5).watcher.limits.stage == "float"


def test_a_correction_that_cannot_reach_its_voltage_ends_and_says_why():
    due = Charger(stage=ChargeStage.SOC_RESET, reset_at=LONG_AGO)
    # The inverter reads high, and so stops short.
    played = Played(day_of(soc=99, extra_v=-1, period_s=60), 4, due)
    assert played.stages == [("soc_reset", None), ("float", "not_reached")]


def test_a_correction_happens_to_a_pack_that_lives_in_float():
    nearly_due = Charger(stage=ChargeStage.FLOAT, reset_at=START - timedelta(days=6.99))
    played = Played(day_of(soc=99), 1.5, nearly_due)
    assert played.stages == [("float", None), ("soc_reset", "due"), ("float", "held")]
    assert 3.535 < played.outcome.highest_v < 3.6


@pytest.mark.parametrize("cells", [4, 16, 32])
@pytest.mark.parametrize("stage", [ChargeStage.BULK, ChargeStage.SOC_RESET])
def test_the_way_to_float_forces_little_out(cells, stage, monkeypatch):
    if cells < 15:
        # A tenth of a volt is 25 mV a cell.
        monkeypatch.setattr(installation, "VOLTAGE_STEP", 0.01)
    charger = Charger(stage=stage, reset_at=START)
    played = Played(day_of(soc=99, cells=cells, pulls_down=True), 3, charger)
    assert played.watcher.limits.charge_v == 3.375 * cells
    assert 0 < played.outcome.forced_c < 0.15


def test_an_inverter_that_does_not_pull_down_gets_float_in_few_writes():
    played = Played(day_of(soc=99), 1.5)
    assert played.watcher.limits.charge_v == 54
    assert played.outcome.writes["charge_voltage"] <= 6


@pytest.mark.parametrize("typed", [52.4, 3.493])
def test_an_everyday_charge_gets_to_the_owners_voltage(typed):
    played = Played(day_of(cells=15, soc=99), 1, absorption_voltage=typed)
    assert played.pack_v == pytest.approx(52.4, abs=0.01)


@pytest.mark.parametrize("ahead", [0, 3])
@pytest.mark.parametrize("pulls_down", [False, True])
def test_the_occasional_charge_gives_a_reading_in_the_knee(ahead, pulls_down):
    charger = Charger(reset_at=START, reading_at=LONG_AGO)
    day = day_of(ahead=ahead, soc=98, pulls_down=pulls_down)
    played = Played(day, 2, charger, reading_days=7)
    assert played.stages == [("reading", "due"), ("float", "held")]
    assert played.watcher.readings[1].end_mv >= 3520


@pytest.mark.parametrize("ignores", IGNORED)
def test_no_charge_flows_in_frost_after_a_load(ignores):
    day = day_of(
        soc=60,
        celsius=-5,
        surplus=lambda minute: -0.3 if minute % 40 < 20 else 0.3,
        ignores=ignores,
        extra_a=0.5,
        extra_v=0.1,
    )
    assert Played(day, 2).outcome.frozen_charge_ah == 0


@pytest.mark.parametrize("fault", [Fault.DROPOUT, Fault.ALL_STALE, Fault.CELLS_STALE])
@pytest.mark.parametrize("ignores", IGNORED)
def test_values_that_fail_just_before_the_knee_do_no_harm(fault, ignores):
    day = day_of(
        ahead=5,
        soc=90,
        period_s=5,
        surplus=lambda minute: 0.3,
        ignores=ignores,
        troubles=(Trouble(1090, 2500, fault),),
    )
    assert Played(day, 1).outcome.highest_v < 3.65


def test_a_heavy_load_is_stopped_before_a_cell_is_empty():
    day = day_of(ahead=5, soc=15, period_s=60, surplus=lambda minute: -1)
    assert 2.6 < Played(day, 1.5).outcome.lowest_v <= 2.81


class Bent(Watcher):
    """Sees `bend(entity_id, state, now)` for each state."""

    def __init__(self, day, bend=lambda entity_id, state, now: state, restart_s=DAY_S):
        super().__init__(installation.layout(day), installation.options(day))
        self._bend, self._shown = bend, {}
        self._restart_at = self._restart_s = restart_s

    def put(self, entity_id, state, attributes, now):
        shown = (self._bend(entity_id, state, now), attributes)
        if shown != self._shown.get(entity_id):
            self._shown[entity_id] = shown
            super().put(entity_id, *shown, now)

    def poll(self, now):
        if now >= self._restart_at:
            self._restart_at += self._restart_s
            self.start(self._state.charger)
            for entity_id, shown in self._shown.items():
                super().put(entity_id, *shown, now - LONGEST_PAUSE_S)
        return super().poll(now)


def highest_v(period_s, ignores, **quirks):
    """Charge a pack with a steep cell that is ahead, at 0.5 C."""
    day = day_of(
        ahead=3,
        make=STEEPEST,
        soc=82,
        surplus=lambda minute: 0.5,
        period_s=period_s,
        ignores=ignores,
        extra_a=0.5,
    )
    return play(day, watcher=Bent(day, **quirks), until_s=2 * HOUR).highest_v


@pytest.mark.parametrize("ignores", IGNORED)
@pytest.mark.parametrize("period_s", [5, 60])
@pytest.mark.parametrize("amperes", ["0", "4"])
def test_a_current_that_is_stuck_does_no_harm(amperes, period_s, ignores):
    def bend(entity_id, state, now):
        return amperes if entity_id == installation.CURRENT else state

    assert highest_v(period_s, ignores, bend=bend) < 3.65


@pytest.mark.parametrize("ignores", IGNORED)
@pytest.mark.parametrize("restart_s", [300, 700])
def test_a_restart_near_the_top_does_no_harm(restart_s, ignores):
    assert 3.36 < highest_v(60, ignores, restart_s=restart_s) < 3.65
