"""A month of each model's life, through Home Assistant and sockets.

There are sun, clouds and a house, a weekly full charge and one run. Full charges are
counted per pack, by the simulator's truth. The SOC error is the reported SOC's worst
distance from the truth, beside that of a twin with no integration. A model takes 10 to
20 minutes.
"""

import asyncio
import gc
from random import Random
from unittest.mock import patch

from homeassistant.components import persistent_notification
from homeassistant.helpers import storage
import pytest

from simulator import Firmware
from tests.support.life import SCHEDULE, Tops, live_in_a_house, soc_error_left_alone
from tests.support.publisher import Publisher, rows_of, simulated
from tests.support.rig import DAY, HOUR, MINUTE, MODELS

DAYS, RUN_ON_DAY, RUN_HOURS = 30, 11, 8


async def troubles(battery, random):
    """Drop the network every half hour, and now and then do worse."""
    server = battery.server
    server.faults.stall_every_s = 5 * MINUTE
    while True:
        await asyncio.sleep(random.uniform(25, 35) * MINUTE)
        luck = random.random()
        if luck < 1 / 150:
            battery.venus.reboot()
            continue
        await server.set_reachable(False)
        await asyncio.sleep(random.uniform(1, 90) * MINUTE if luck > 199 / 200 else 3)
        await server.set_reachable(True)


def live_objects():
    gc.collect()
    return len(gc.get_objects())


@pytest.mark.parametrize(
    ("model", "imbalance"), [*((each, 1.5) for each in MODELS), ("e_v3", 8)]
)
async def test_soak(rig, hass, row, caplog, model, imbalance):
    caplog.set_level("ERROR")
    packs, seed = {"a": 3, "d": 2}.get(model, 1), MODELS.index(model)
    firmware = Firmware(two_minute_dips=bool(seed % 2))
    options = SCHEDULE | {"run_limit_hours": RUN_HOURS}
    battery = await rig.battery(
        model,
        packs=packs,
        seed=seed,
        imbalance=imbalance,
        firmware=firmware,
        options=options,
    )
    venus, notified, saves, objects = battery.venus, [], [0], []
    live_in_a_house(venus, seed)
    tops = Tops(venus)
    persistent_notification.async_register_callback(
        hass,
        lambda kind, shown: notified.extend(each["title"] for each in shown.values()),
    )
    really_write = storage.write_utf8_file_atomic

    def write(*args, **kwargs):
        saves[0] += 1
        really_write(*args, **kwargs)

    trouble = asyncio.create_task(troubles(battery, Random(seed)))
    with patch.object(storage, "write_utf8_file_atomic", write):
        for minute in range(DAYS * DAY // MINUTE):
            await asyncio.sleep(MINUTE)
            tops.look()
            since_run_s = minute * MINUTE - RUN_ON_DAY * DAY - 12 * HOUR
            waiting = since_run_s >= 0 and not (battery.run or battery.run_ending)
            if waiting and battery.status == "monitoring":
                await battery.switch("active_balance", True)
            if minute % (24 * 60) == 3 * 60:
                assert not venus.remote
                venus.stats.writes.clear()
                objects.append(live_objects())
    trouble.cancel()
    readings = [each for each in battery.readings if not each.from_balancing]
    alone = soc_error_left_alone(
        model, DAYS, seed=seed, packs=packs, imbalance=imbalance, firmware=firmware
    )
    row(
        "A month",
        {
            "Model": f"{model} x{packs}",
            "Imbalance": f"{imbalance} %",
            "Advice": battery.state("advice"),
            "Full charges": tops.count,
            "Readings": len(readings),
            "Points from the run": len(battery.readings) - len(readings),
            "Worst SOC error": f"{tops.worst_soc_error:.1f}",
            "Left alone": f"{alone:.1f}",
            "Notifications": len(notified),
            "Disk writes a day": round(saves[0] / DAYS),
            "Store, kB": round(sum(map(len, battery.disk().values())) / 1000),
            "Objects gained since day 15": objects[-1] - objects[14],
            "EEPROM writes": venus.stats.eeprom_writes,
            "Run ended": battery.run_ending,
        },
    )
    assert 0.8 * tops.count <= len(readings) <= tops.count
    assert len(battery.readings) - len(readings) <= packs
    assert tops.worst_soc_error < alone + 2
    assert len(notified) <= 15, notified
    assert saves[0] / DAYS < 100
    assert objects[-1] - objects[14] < 2000
    assert (venus.stats.eeprom_writes, battery.issues) == (0, set())
    assert not caplog.records
    assert (battery.state("advice") == "balance") == (imbalance > 3)


@pytest.mark.parametrize(
    ("days", "imbalance", "advice"),
    [
        (DAYS, 1.5, "nothing_to_do"),
        (DAYS, 8, "balance"),
        pytest.param(365, 8, "balance", id="year"),
    ],
)
async def test_soak_through_entities(rig, hass, row, caplog, days, imbalance, advice):
    caplog.set_level("ERROR")
    venus, publisher = simulated(soc=50, imbalance=imbalance), Publisher(hass)
    live_in_a_house(venus, seed=1)
    site, tops, objects = venus.sync().site, Tops(venus), []
    weather = {"sun_w": site.sun_w, "house_w": site.house_w}
    battery = await publisher.watch(rows_of(venus, 30, 30, **weather)[0])
    for hour in range(days * 24):
        await publisher.play(
            rows_of(venus, HOUR, 30, **weather, until=lambda _: tops.look())
        )
        await asyncio.sleep(29)
        if hour % (15 * 24) == 15 * 24 - 1:
            objects.append(live_objects())
    row(
        "Through entities",
        {
            "Days": days,
            "Imbalance": f"{imbalance} %",
            "Advice": battery.state("advice"),
            "Measured": f"{battery.state('imbalance')} %",
            "Full charges": tops.count,
            "Readings": len(battery.readings),
            "Store, kB": round(sum(map(len, battery.disk().values())) / 1000),
            "Objects gained since day 15": objects[-1] - objects[0],
        },
    )
    assert 0.8 * tops.count <= len(battery.readings) <= tops.count
    assert (battery.state("advice"), battery.issues) == (advice, set())
    assert objects[-1] - objects[0] < 2000
    assert not caplog.records
