"""A year of life through the library alone.

A Venus E v3 is wired straight to control and health, and gets a run each quarter.
"""

from dataclasses import asdict

import pytest

from custom_components.marstek_balance.lib.health.alerts import (
    due_alerts,
    follow_findings,
)
from custom_components.marstek_balance.lib.health.bands import BANDS
from custom_components.marstek_balance.lib.settings import AlertRule, Schedule
from simulator import Scatter
from tests.support.direct import Direct
from tests.support.life import Tops, live_in_a_house
from tests.support.rig import DAY

DAYS = 365


class Alerts:
    """Follows the alerts as the reporter does."""

    def __init__(self, direct):
        self.told = []
        self._direct, self._raised, self._advised, self._seen = direct, {}, {}, None

    def look(self):
        direct = self._direct
        measured = direct.ledgers[1].fit
        before, self._seen = (
            self._seen,
            (len(direct.readings), measured and measured.time),
        )
        if before in (None, self._seen):
            return
        finding = direct.finding(1)
        self._advised, due = follow_findings([finding], self._advised)
        self.told += due
        if before[0] != self._seen[0]:
            rule, bands = AlertRule.WHEN_IT_MATTERS, BANDS["standard"]
            due = due_alerts(direct.readings, bands, self._raised, rule, finding)
            self._raised |= due
            self.told += due


def size(direct):
    return len(repr((asdict(direct.state), dict(direct.ledgers))))


@pytest.mark.parametrize(
    ("imbalance", "verdict"),
    [(1.5, "balanced"), (8, "out_of_balance")],
    ids=["healthy", "costly"],
)
def test_year(row, imbalance, verdict):
    settings = {"schedule": Schedule.WEEKDAY, "run_limit_hours": 8}
    direct = Direct("e_v3", imbalance=imbalance, settings=settings, scatter=Scatter())
    alerts = Alerts(direct)
    live_in_a_house(direct.venus, seed=1)
    tops, sizes, errors, verdicts = Tops(direct.venus), [], [], set()
    for day in range(DAYS):
        if day % 90 == 45:
            direct.start_run()
        while direct.venus.time < (day + 1) * DAY:
            direct.step()
            tops.look()
            alerts.look()
        errors.append(tops.worst_soc_error)
        tops.worst_soc_error = 0
        sizes.append(size(direct))
        verdicts.add(direct.finding(1).verdict)
    readings = [each for each in direct.readings if not each.from_balancing]
    row(
        "A year",
        {
            "Imbalance at first": f"{imbalance} %",
            "Verdict at last": direct.finding(1).verdict.value,
            "Full charges": tops.count,
            "Readings": len(readings),
            "Worst SOC error, first quarter": f"{max(errors[:90]):.1f}",
            "Last quarter": f"{max(errors[-90:]):.1f}",
            "Alerts": len(alerts.told),
            "Largest state, kB": round(max(sizes) / 1000),
        },
    )
    assert tops.count - 4 <= len(readings) <= tops.count
    assert max(errors[-90:]) <= max(errors[:90]) + 1
    assert len(alerts.told) <= 2
    assert max(sizes[-90:]) <= 1.2 * max(sizes[:90])
    assert verdicts - {"too_little_evidence"} == {verdict}
    assert direct.venus.stats.eeprom_writes == 0
