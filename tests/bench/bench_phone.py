"""A healthy pack's year, with the phone blueprint as it comes.

The link drops for up to ten minutes each day, and Home Assistant restarts each week.
PHONE_DAYS shortens the year.
"""

import asyncio
import os
from random import Random

from pytest_homeassistant_custom_component.common import async_capture_events

from simulator import Scatter
from tests.notifications.test_blueprint import phone_for
from tests.support.life import live_in_a_house
from tests.support.rig import DAY, DOMAIN, MINUTE

DAYS = int(os.environ.get("PHONE_DAYS", "365"))


async def test_the_phone_stays_silent_for_a_healthy_pack(rig, hass, row):
    random, battery = Random(1), await rig.battery(imbalance=1.5, scatter=Scatter())
    live_in_a_house(battery.venus, seed=1)
    sent = await phone_for(battery)
    readings = async_capture_events(hass, f"{DOMAIN}_reading")
    drops = in_custody = restarts = 0
    for day in range(DAYS):
        end = hass.loop.time() + DAY
        await asyncio.sleep(random.uniform(0, 0.5 * DAY))
        # Every third drop waits for a taper, if there is one.
        while day % 3 == 0 and hass.loop.time() < end - 0.2 * DAY:
            if battery.venus.remote:
                break
            await asyncio.sleep(2 * MINUTE)
        drops, in_custody = drops + 1, in_custody + battery.venus.remote
        await battery.server.set_reachable(False)
        await asyncio.sleep(random.uniform(10, 10 * MINUTE))
        await battery.server.set_reachable(True)
        if day % 7 == 3:
            restarts += 1
            await battery.restart(down_for=2 * MINUTE)
        await asyncio.sleep(end - hass.loop.time())
    counts = {"Days": DAYS, "Readings": len(readings), "Link drops": drops}
    counts |= {"Of these in a taper": in_custody, "Restarts": restarts}
    row("The phone", counts | {"Messages": len(sent)})
    assert readings and in_custody
    assert [call.data["message"] for call in sent] == []
