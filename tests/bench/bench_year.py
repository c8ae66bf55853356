"""A year of life through care and health alone."""

from dataclasses import asdict

import pytest

from custom_components.marstek_balance.config.options import Schedule
from custom_components.marstek_balance.health.alerts import due_alerts
from custom_components.marstek_balance.health.bands import BANDS
from tests.support.direct import Direct
from tests.support.life import Tops, live_in_a_house
from tests.support.rig import DAY

DAYS = 365


def size(direct):
    return len(repr((asdict(direct.state), dict(direct.ledgers))))


@pytest.mark.parametrize("model", ["e_v3"])
def test_year(row, model):
    settings = {"schedule": Schedule.WEEKDAY, "run_limit_hours": 8}
    direct = Direct(model, settings=settings)
    live_in_a_house(direct.venus, seed=1)
    tops, sizes, errors, verdicts = Tops(direct.venus), [], [], set()
    for day in range(DAYS):
        if day % 90 == 45:
            direct.start_run()
        while direct.venus.time < (day + 1) * DAY:
            direct.step()
            tops.look()
        errors.append(tops.worst_soc_error)
        tops.worst_soc_error = 0
        sizes.append(size(direct))
        verdicts.add(direct.finding(1).verdict)
    readings = [each for each in direct.readings if not each.from_balancing]
    raised, alerts = {}, 0
    for count in range(1, len(readings) + 1):
        raised |= (due := due_alerts(readings[:count], BANDS["standard"], raised))
        alerts += len(due)
    row(
        "A year",
        {
            "Model": model,
            "Full charges": tops.count,
            "Readings": len(readings),
            "Worst SOC error, first quarter": f"{max(errors[:90]):.1f}",
            "Last quarter": f"{max(errors[-90:]):.1f}",
            "Alerts": alerts,
            "Largest state, kB": round(max(sizes) / 1000),
        },
    )
    assert tops.count - 4 <= len(readings) <= tops.count
    assert max(errors[-90:]) <= max(errors[:90]) + 1
    assert alerts <= 2 * 53
    assert max(sizes[-90:]) <= 1.2 * max(sizes[:90])
    assert "cell_suspect" not in verdicts
    assert direct.venus.stats.eeprom_writes == 0
