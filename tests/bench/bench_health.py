"""The cell model against packs that follow PyBaMM (SPMe, Prada2013).

The packs have 4-32 cells, 0-30 % of fade, 0-3 % of scatter, 0-12 % of imbalance and
5-40 °C. They get noise, hysteresis, gaps, a drifting current sensor and shallow days.
Some show only their extremes, steps of 10 mV, or a value every five minutes.

The advice is judged at the end, so a faded pack can get `balance` on the way there.
These seeds tuned only the mark for a weak cell among few cells. The first run installs
PyBaMM into .venv-pybamm, and caches its curves.
"""

import math
import os

import numpy as np
import pytest

from custom_components.marstek_balance.lib.health.events import (
    AdviceTurned,
    ReadingJudged,
)
from tests.support.cell_logs import Watched

from .health.cells import String, curves
from .health.packs import Home

# The model was tuned on seeds under 13,000.
FIRST_SEED = int(os.environ.get("FIRST_SEED", 20_000))
# A cell that is named for its capacity must lack this much of the median's.
TRULY_WEAK = 5


def watch(home):
    return Watched(home.cells, home.ah, extremes=home.extremes, coarse=home.step_mv > 1)


def lived(seed, cycles=3, **fixed):
    home = Home(FIRST_SEED + seed, **fixed)
    return home, watch(home).play(home.ordinary_days(cycles)).report()


def test_the_curves_follow_pybamm(row):
    none = np.zeros(1)
    string = String(none + 1, none, none, none, none, none, celsius=15)
    off_mv = 1000 * (
        string.run(curves()["check_rates"])[1][:, 0] - curves()["check_volts"]
    )
    rms_mv = math.sqrt(np.square(off_mv).mean())
    row("The cached curves against a restless run", {"mV, rms": f"{rms_mv:.1f}"})
    assert rms_mv < 1


def judged(seed):
    home, report = lived(seed)
    truth, found, advice = home.truth(), report.finding(1), report.assessment.advice
    won, left = found.imbalance, found.health and found.health.percent
    known = won.high is not None
    short = truth.short[found.cell - 1] if found.cell else truth.short.max()
    true_blame = report.culprit.cause == "weak_cell" and short >= TRULY_WEAK
    return {
        "imbalance held": known and won.low <= round(truth.imbalance, 2) <= won.high,
        "health held": bool(left) and left.low <= truth.state_of_health <= left.high,
        "health unknown": not left,
        "balance under 2 %": advice == "balance" and truth.imbalance < 2,
        "no balance over 5 %": truth.imbalance > 5 and found.verdict == "balanced",
        "ask_dealer": advice == "ask_dealer",
        "wrong ask_dealer": advice == "ask_dealer" and not true_blame,
        "imbalance width": won.high - won.low if known else math.nan,
        "health width": left.high - left.low if left else math.nan,
    }


def test_random_packs(row):
    packs = [judged(seed) for seed in range(300)]
    of = {key: np.array([each[key] for each in packs]) for key in packs[0]}
    widths = {key: of.pop(key) for key in ("imbalance width", "health width")}
    count = {key: int(values.sum()) for key, values in of.items()}
    row("300 packs after three cycles", count)
    for key, values in widths.items():
        shown = np.nanpercentile(values, (50, 90, 100)).round(1)
        row(
            "Bounds",
            {"Of": key} | dict(zip(("Median", "90 %", "Most"), shown, strict=True)),
        )
    assert min(count["imbalance held"], count["health held"]) >= 285
    assert count["balance under 2 %"] <= 6 and count["wrong ask_dealer"] <= 3
    assert np.nanmedian(widths["health width"]) <= 8.2
    assert max(map(np.nanmax, widths.values())) <= 15


def test_a_cell_that_is_eight_percent_short(row):
    packs = [
        lived(1000 + seed, short=8, imbalance=seed % 5 / 10, extremes=False)
        for seed in range(50)
    ]
    named = sum(report.culprit.cell == home.faulty + 1 for home, report in packs)
    row("A cell that is going bad", {"Fault": "8 % short", "Named": f"{named} of 50"})
    assert named >= 45


def test_a_cell_that_discharges_itself(row):
    named = 0
    for seed in range(2000, 2030):
        home = Home(FIRST_SEED + seed, leak=0.3, extremes=False)
        watched = watch(home).play(home.ordinary_days(0))
        for _ in range(10):
            culprit = watched.play(home.ordinary_day()).report().culprit
            if (culprit.cause, culprit.cell) == ("self_discharge", home.faulty + 1):
                named += 1
                break
    row("A cell that is going bad", {"Fault": "0.3 % a day", "Named": f"{named} of 30"})
    assert named >= 27


@pytest.mark.parametrize("extremes", [False, True])
def test_a_healthy_year(row, extremes):
    """The BMS keeps the cells level, and the room goes from 8 to 32 °C."""
    steady = {"fade": 2, "scatter": 0.5, "imbalance": 1, "step_mv": 1, "period_s": 120}
    home = Home(FIRST_SEED + extremes, cells=16, extremes=extremes, **steady)
    home.string.leak_per_day *= 0
    # A charge that ends at 3.5 V in one cell is no full charge, and is told so.
    home.top_v = 3.58
    watched, advices, raised = watch(home).play(home.ordinary_days(1)), set(), set()
    for day in range(365):
        summer = math.sin(2 * math.pi * day / 365)
        home.string.celsius = 20 + 12 * summer
        report = watched.play(home.ordinary_day(shallow=0.4 + 0.3 * summer)).report()
        advices.add(report.assessment.advice.value)
        for event in watched.analyzer.alerts(report):
            if isinstance(event, AdviceTurned):
                raised |= set(event.due)
            elif isinstance(event, ReadingJudged):
                # The colour of a reading is told once, whatever the cells' health.
                raised |= event.alerts.keys() - {"imbalance"}
    loss = report.finding(1).health.yearly_loss
    columns = {"Extremes only": extremes, "Advice": ", ".join(sorted(advices))}
    columns |= {"Alerts": len(raised), "Loss in a year": f"{loss.low} to {loss.high}"}
    row("A healthy year", columns)
    assert advices == {"nothing_to_do"} and not raised and loss.low < 0 < loss.high
