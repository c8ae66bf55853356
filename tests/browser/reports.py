"""Batteries that are hard to fit on two pages."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from custom_components.marstek_balance.lib.battery.snapshot import Alarm
from custom_components.marstek_balance.lib.dealer.figures import Identity
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.cell_model.evidence import Resistance
from custom_components.marstek_balance.lib.logs.answer import analyze
from custom_components.marstek_balance.lib.logs.options import Options
from custom_components.marstek_balance.lib.venus.alarms import NAMES
from custom_components.marstek_balance.lib.venus.models import MODELS
from demo.life import Life
from demo.past import live
from demo.scenarios.advice import usual_venus
from simulator import OTHER_MAKES, Venus
from tests.support.sample_log import SAMPLE

from .batteries import MARKUP

NOW = datetime(2026, 9, 30, 17, 5, tzinfo=UTC)


def of_log(folder, cells, capacity_ah=100):
    """Report on the sample, with some of its cells or each of them twice."""
    _, *rows = (line.split(",") for line in SAMPLE.read_text().splitlines())
    lines = [
        ["time,current_a,soc,temp_c", *(f"cell_{n + 1}_v" for n in range(len(cells)))]
    ]
    lines += [[*row[:4], *(row[3 + cell] for cell in cells)] for row in rows]
    path = folder / "battery.csv"
    path.write_text("\n".join(map(",".join, lines)))
    answer = analyze([path], Options(capacity_ah=capacity_ah))
    return answer.report, answer.identity


def of_venus(key, venus=None, months=1, name="Garage"):
    past = venus and live(venus, Life(months, yearly_fade=4), NOW)
    kept = (past.memory, past.history) if past else ()
    report = Analyzer(MODELS[key], NOW, None, *kept).report(NOW)
    period = report.first_seen, NOW
    return report, Identity(
        name=name, period=period, mac="020000000012", firmware="148"
    )


def crowded(report, identity, packs):
    """Add all that takes room: the widest name, every fault, and thirty years."""
    ledger = report.ledger(1)
    (month,) = ledger.cells.months
    months = tuple(
        replace(month, time=month.time - timedelta(days=30 * n), ah=month.ah + n / 30)
        for n in reversed(range(360))
    )
    resistance = Resistance((0.0, 0.1, -0.1, 12.5) * (report.model.cells // 4), 100)
    cells = replace(ledger.cells, months=months, resistance=resistance)
    numbers = range(1, packs + 1)
    report = replace(
        report,
        ledgers=dict.fromkeys(numbers, replace(ledger, cells=cells)),
        findings=dict.fromkeys(numbers, report.finding(1)),
        faults=frozenset(Alarm(name, 1) for name in NAMES),
    )
    return report, replace(
        identity, name="W" * 500, mac="020000000012", firmware="W" * 500
    )


def hard_cases(folder):
    """Return each case's report and identity."""
    sound = [cell for cell in range(1, 17) if cell != 11]
    thirty_two = of_log(folder, [*range(1, 17), *sound, 1])
    eve = {"soc": 97, "curve": OTHER_MAKES["eve"]}
    stack = Venus("d", packs=3, imbalance=(0.5, 9, 2), **eve)
    return {
        "4-cells": of_log(folder, (9, 10, 11, 12)),
        "16-cells": of_log(folder, range(1, 17)),
        "32-cells": thirty_two,
        "unrated": of_log(folder, sound, capacity_ah=None),
        "packs": of_venus("d", stack, name=MARKUP),
        "extremes": of_venus("e_v1_v2", Venus("e_v2", imbalance=8, **eve)),
        "year": of_venus("e_v3", usual_venus(5, imbalance=0.6, fade=25), months=12),
        "nothing": of_venus("e_v3", name="The battery behind the garage " * 9),
        "crowded": crowded(*thirty_two, packs=1),
        "crowded-packs": crowded(*thirty_two, packs=12),
    }
