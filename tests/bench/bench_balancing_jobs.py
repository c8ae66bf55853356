"""Whole balancing jobs, at bleed currents that the integration is not told.

"Bounds hold" is the share of all hours in which the imbalance's bounds held the truth.
The bleed window of a watched battery is a guess, so only part of its current is
measured, and the bounds lag its job. BALANCING_YEAR_DAYS shortens the year.
"""

from dataclasses import replace
import os

import pytest

from custom_components.marstek_balance.lib.control.balance.forecast import Mode
from custom_components.marstek_balance.lib.control.events import RunEnded, RunStarted
from custom_components.marstek_balance.lib.settings import Policy, Strategy
from simulator.site import draw_day
from tests.support.jobs import Case, Home
from tests.support.samples import DAY
from tests.support.watched_jobs import balance, sunny

YEAR_DAYS = int(os.environ.get("BALANCING_YEAR_DAYS", "365"))
BLEEDING = [
    Case("e_v3", 15, 4, seed=1),
    Case("d", 15, 12, fade=15, curve="eve", seed=2),
    Case("e_v3", 50, 12, curve="eve", seed=3),
    Case("e_v3", 50, 9, fade=20, seed=4),
    Case("e_v3", 150, 12, fade=10, seed=5),
    Case("d", 150, 3.5, seed=6),
]
NOT_BLEEDING = [Case("e_v3", 0, 7, seed=7), Case("c", 0, 8, fade=10, seed=8)]


def named(case):
    return f"{case.model}-{case.bleed_ma}mA-{case.imbalance}-fade{case.fade}"


def columns(case, home):
    rate = home.bleed.rate_ma
    return {
        "Model": case.model,
        "Out, %": case.imbalance,
        "Fade, %": case.fade,
        "Bleeds, mA": case.bleed_ma,
        "Measured, mA": rate and f"{rate.value:.0f} ({rate.low:.0f}-{rate.high:.0f})",
        "Bounds hold": f"{home.held:.0%}",
    }


@pytest.mark.parametrize("case", BLEEDING, ids=named)
def test_the_rest_of_a_job_is_foretold_after_its_first_stretch(row, case):
    home = Home(case, strategy=Strategy.FAST)
    home.live(1)
    usual_kwh = home.live(2)
    home.start_run()
    home.live(1)
    # What a day of the run truly bleeds, and what it costs.
    bled_ah = max(cell.bled_ah for cell in home.pack.cells)
    extra_kwh = home.live(1) - usual_kwh
    daily_ah = max(cell.bled_ah for cell in home.pack.cells) - bled_ah
    home.run_until(lambda: home.bleed.stretches, 30 * DAY)
    job, left = home.forecast, home.pack.imbalance
    days = home.model.mah(left) / 1000 / daily_ah if home.run and left > 1 else None
    home.live(2)
    row(
        "A run by the switch, and what it says of the rest",
        columns(case, home)
        | {
            "Days, said/true": days and f"{job.hours / 24:.1f}/{days:.1f}",
            "kWh, said/true": days
            and f"{job.grid_kwh(Mode.RUN):.0f}/{days * extra_kwh:.0f}",
        },
    )
    rate = home.bleed.rate_ma
    assert rate.low <= case.bleed_ma <= rate.high
    assert home.held >= 0.95
    if days:
        assert job.hours / 24 == pytest.approx(days, rel=1 / 3)
        assert job.grid_kwh(Mode.RUN) == pytest.approx(days * extra_kwh, rel=1 / 3)


@pytest.mark.parametrize("case", NOT_BLEEDING, ids=named)
def test_automatic_balancing_stops_if_nothing_bleeds(row, case):
    home = Home(case, strategy=Strategy.FAST, policy=Policy.ALWAYS, hours_per_day=24)
    home.run_until(lambda: home.run and home.finding(1).imbalance.high, 3 * DAY)
    first = home.finding(1).imbalance
    home.run_until(lambda: home.run is None, 30 * DAY)
    hours = home.bleed.window_h
    home.live(9)
    row("No bleeding", columns(case, home) | {"Stopped after, h": round(hours)})
    ended = [event.reason for event in home.events if isinstance(event, RunEnded)]
    assert (ended, home.run) == (["no_gain"], None)
    assert hours <= 250
    assert home.held >= 0.95
    figures = [shown.percent for _, shown in home.moments if shown.percent]
    assert min(figures) >= first.low


@pytest.mark.parametrize(
    "case", [Case("e_v3", 50, 1), Case("e_v3", 50, 0.1, fade=20)], ids=named
)
def test_a_level_pack_gets_no_automatic_run_in_a_year(row, case):
    home = Home(case, policy=Policy.ALWAYS)
    for index, cell in enumerate(home.pack.cells if case.fade else ()):
        cell.lose_lithium(index * 7 % 16 / 4)
    home.live(YEAR_DAYS)
    runs = sum(isinstance(event, RunStarted) for event in home.events)
    deltas = [reading.delta_mv for reading in home.readings]
    row(
        f"{YEAR_DAYS} days with automatic balancing allowed",
        {"Fade, %": case.fade, "Readings": len(deltas), "Most, mV": max(deltas)}
        | {"Runs": runs, "Bounds hold": f"{home.held:.0%}"},
    )
    assert len(deltas) > YEAR_DAYS / 2
    assert runs == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_watched_pack_is_balanced_through_its_inverter(row, seed):
    """The pack, its BMS and its inverter are drawn, and every day is sunny."""
    day = draw_day(seed)
    kinds = [
        kind._replace(behind=8 * kind.behind / day.pack.imbalance)
        for kind in day.pack.kinds
    ]
    day = replace(
        day,
        pack=replace(day.pack, kinds=tuple(kinds)),
        bms=replace(day.bms, troubles=(), period_s=max(day.bms.period_s, 15)),
        weather=sunny(),
        start_soc=60,
    )
    # Eight percent take 53 hours of bleeding.
    bleed_a, days = 0.0015 * day.pack.capacity_ah, 12
    watcher, outcome, moments = balance(day, bleed_a, days)
    known = [(truth, shown) for truth, shown in moments if shown.high]
    held = sum(shown.low <= truth <= shown.high for truth, shown in known) / len(known)
    rate = watcher.report.ledger(1).bleed.rate_ma
    row(
        f"A watched pack that is 8 % out, after {days} days",
        {
            "Cells": f"{day.pack.cells} as {day.bms.shape}",
            "Inverter ignores": day.inverter.ignores,
            "Out, %": f"{moments[-1][0]:.1f}",
            "Run is on": watcher.work is not None,
            "Highest cell, V": f"{outcome.highest_v:.3f}",
            "Bleeds, mA": round(1000 * bleed_a),
            "Measured, mA": rate
            and f"{rate.value:.0f} ({rate.low:.0f}-{rate.high:.0f})",
            "Bounds hold": f"{held:.0%}",
            "Writes a day": round(outcome.most_writes / days),
        },
    )
    assert moments[-1][0] < 3
    assert outcome.highest_v <= 3.65
